// SPDX-License-Identifier: GPL-2.0
/*
 * imagine FORM [GROUP.KEY=VALUE]...: prints a form of status, or doctor's
 * findings, for a healthy device with these facts changed. The files that doctor
 * reads are those below ./root. The word "and" begins another device.
 */
#include <linux/string.h>

#include "hybridctl/doctor.h"
#include "hybridctl/status.h"

static const char * const healthy[] = {
	"device.name=home", "status.mode=rw", "status.power=standby", "status.probe=ata",
	"status.stop=ata", "status.slots=32768", "status.dirty=0", "status.spindown_after=14",
	"set.spindown=auto", "set.wake_budget=100", "set.dirty_max_age=86400", "set.idle_mw=1400",
	"set.write_policy=nvcache", "set.power_probe=on", "set.file_policy=nvcache",
	"mount.path=/home", "mount.type=ext4", "mount.options=rw,noatime", "mount.watched=1",
	"machine.root=root",
};

static struct snapshot devices[2], *device = devices;
static struct machine machine;
static struct checkup checkup = { .machine = &machine, .snapshot = devices };
static struct drive drive = { .path = "/dev/sda" };
static struct fields others;

static void add_half_hour(const char *text)
{
	struct half_hour *part = &device->day[device->half_hours++];

	assert(sscanf(text, "%llu=%llu,%llu,%llu,%llu", &part->start, &part->ms[HY_SPELL_ASLEEP],
		      &part->ms[HY_SPELL_SPINNING], &part->ms[HY_SPELL_UNKNOWN], &part->wakes) == 5);
}

static void take(const char *fact)
{
	const struct {
		const char *prefix;
		struct fields *fields;
	} groups[] = {
		{ "status.", &device->hybrid.status },
		{ "set.", &device->hybrid.tunables },
		{ "stats.", &device->stats },
		{ "process.", &machine.processes },
		{ "waker.", &checkup.wakers },
		{ "udev.", &drive.udev },
		{ "neighbour.", &drive.neighbours },
		{ "", &others },
	}, *group = groups;

	while (strncmp(fact, group->prefix, strlen(group->prefix)))
		group++;
	if (!strncmp(fact, "day.", strlen("day.")))
		add_half_hour(fact + strlen("day."));
	else
		assert(fields_assign(group->fields, fact + strlen(group->prefix)));
	strscpy(device->hybrid.name.text, fields_text(&others, "device.name"), MAPPER_NAME_BYTES);
	strscpy(device->hybrid.flash_file, fields_text(&others, "device.flash_file"), PATH_MAX);
	strscpy(device->degraded[1], fields_text(&others, "device.degraded_flash"), PATH_MAX);
	device->files = fields_number(&others, "device.files");
	device->ready_files = fields_number(&others, "device.ready_files");
	device->hybrid.mapping.suspended = fields_number(&others, "device.suspended");
}

static void begin_device(void)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(healthy); i++)
		take(healthy[i]);
	strscpy(device->hybrid.disk_path, "/dev/sda1", PATH_MAX);
	strscpy(device->hybrid.flash_path, "/dev/sdb1", PATH_MAX);
}

static void doctor(void)
{
	struct findings findings = {};
	struct mount mount = {
		.path = fields_text(&others, "mount.path"),
		.type = fields_text(&others, "mount.type"),
		.options = fields_text(&others, "mount.options"),
		.watched = fields_number(&others, "mount.watched"),
		.opaque = fields_number(&others, "mount.opaque"),
		.repeated = fields_number(&others, "mount.repeated"),
	};

	if (!fields_is(&others, "machine.root", ""))
		machine.root = fields_text(&others, "machine.root");
	machine.has_battery = fields_number(&others, "machine.battery");
	checkup.outside_wakes = fields_number(&others, "device.outside_wakes");
	checkup.usb_flash = fields_number(&others, "device.usb_flash");
	checkup.swap_over_file = fields_number(&others, "device.swap_over_file");
	checkup.file_unowned = fields_number(&others, "device.file_borrows");
	checkup.file_mirrored = fields_number(&others, "device.file_mirrored");
	checkup.loader_reads = fields_find(&others, "device.loader_reads");
	strscpy(checkup.twin, fields_text(&others, "device.twin"), sizeof(checkup.twin));
	checkup.watch_declined = fields_number(&others, "device.watch_declined");
	checkup.saved = !fields_number(&others, "device.unsaved");
	drive.hidden = fields_number(&others, "drive.hidden");
	drive.unstoppable = fields_is(&device->hybrid.status, "stop", "none");
	drive.unaskable = fields_is(&device->hybrid.status, "probe", "none");
	drive.unflushed = fields_number(&others, "drive.unflushed");
	drive.uncounted = fields_number(&others, "drive.uncounted");
	drive.autosuspend_seconds = fields_number(&others, "drive.autosuspend");

	check_target(&checkup, &findings);
	check_layout(&checkup, &findings);
	check_drive(&checkup, &drive, &findings);
	check_polling(&checkup, &drive, &findings);
	check_timers(&checkup, &drive, &findings);
	check_mount(&checkup, &mount, &findings);
	check_kernel(&machine, &findings);
	findings_print_text(&findings);
	findings_clear(&findings);
}

int main(int argc, char **argv)
{
	int i;

	begin_device();
	for (i = 2; i < argc; i++) {
		if (strcmp(argv[i], "and")) {
			take(argv[i]);
			continue;
		}
		assert(++device < devices + ARRAY_SIZE(devices));
		begin_device();
	}
	if (!strcmp(argv[1], "doctor"))
		doctor();
	else if (!strcmp(argv[1], "text"))
		status_print_text(device);
	else if (!strcmp(argv[1], "timeline"))
		status_print_timeline(device);
	else if (!strcmp(argv[1], "json"))
		status_print_json(device);
	else
		status_print_prometheus(&(struct snapshots) { devices, device - devices + 1 });
	return 0;
}
