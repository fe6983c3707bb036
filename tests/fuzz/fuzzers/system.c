// SPDX-License-Identifier: GPL-2.0
/*
 * What hybridctl is told by the kernel, by watch and by other programs' files, all
 * of which machine.c makes out of the input.
 */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "hybridctl/boot.h"
#include "hybridctl/create.h"
#include "hybridctl/doctor.h"
#include "hybridctl/pair.h"
#include "hybridctl/recovery.h"
#include "hybridctl/status.h"
#include "input.h"
#include "lib/hybrid.h"
#include "lib/sysfs.h"
#include "machine.h"
#include "watch/tracker.h"
#include "watch/watch.h"

/* It keeps its log open for good, so only its parser can be given a new one. */
#include "lib/mapper.c"

#define MOST_EXTENTS	16

static void read_replies(const struct hybrid *hybrid)
{
	struct pair pair = { .name = hybrid->name };
	struct listing listing = {};
	struct extents dirty = {};
	struct wake wake;
	char *log, *rest;

	if (!wakes_read(hybrid, &log)) {
		for (rest = log; wakes_next(&rest, &wake);)
			assert(*wake.cause);
		free(log);
	}
	assert(!listing_read(&listing, hybrid) || !listing.count);
	free(listing.items);
	running_take_over(&pair, &dirty);
	extents_clear(&dirty);
	memory_check(&pair);
	profile_apply_all(hybrid->name.kernel, &(struct fields) {});
}

static void read_settings(const struct snapshot *snapshot)
{
	struct machine machine = { .root = "", .has_battery = true };
	const struct checkup checkup = { .machine = &machine, .snapshot = snapshot };
	const struct mount mount = { .path = "/home", .type = "ext4", .options = "rw" };
	struct drive drive = { .path = "/dev/sda" };
	struct findings findings = {};

	fields_set(&machine.processes, "smartd", "");
	settings_read("", "/run/udev/data", &drive.udev);
	check_target(&checkup, &findings);
	check_polling(&checkup, &drive, &findings);
	check_timers(&checkup, &drive, &findings);
	check_mount(&checkup, &mount, &findings);
	check_kernel(&machine, &findings);
	findings_print_json(&findings);
	findings_clear(&findings);
	fields_clear(&drive.udev);
	fields_clear(&machine.processes);
}

static void read_device(void)
{
	struct snapshots snapshots = {};

	if (!snapshots_take(&snapshots, "home")) {
		status_print_text(snapshots.items);
		status_print_timeline(snapshots.items);
		status_print_json(snapshots.items);
		status_print_prometheus(&snapshots);
		read_replies(&snapshots.items->hybrid);
		read_settings(snapshots.items);
	}
	snapshots_clear(&snapshots);
}

/* The mount table, the tables of device-mapper, and a file's extents. */
static void read_layout(void)
{
	struct extents extents = {};
	struct volume volume;
	u64 cached, pinned;

	if (volume_open(&volume, "/home"))
		return;
	file_extents(&volume, volume.root_fd, 0, MOST_EXTENTS, &extents);
	assert(extents.count <= MOST_EXTENTS);
	extents_cached(&volume, &extents, &cached, &pinned);
	extents_clear(&extents);
	volume_close(&volume);
}

static void read_streams(void)
{
	struct tracing tracing = { .pipe = open("trace_pipe", O_RDONLY) };
	FILE *reply = fopen("watch", "re");

	if (tracing.pipe >= 0) {
		tracing_copy(&tracing, stdout);
		close(tracing.pipe);
	}
	if (reply) {
		struct known_files *names = known_create();

		names_parse(reply, names);
		known_destroy(names);
		fclose(reply);
	}
	log_fd = open("/dev/kmsg", O_RDONLY);
	if (log_fd >= 0) {
		kernel_log_show();
		close(log_fd);
		log_fd = -1;
	}
}

static void read_event(const u8 *data, size_t size)
{
	void *aligned = memcpy(malloc(size), data, size);
	struct file_event event = { .name = "" };

	events_parse_handles(aligned, size, &event);
	assert(strlen(event.name) <= size);
	free(aligned);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	char text[SYSFS_TEXT_BYTES];
	struct system system = {};

	machine_make(data, size);
	read_device();
	read_layout();
	read_streams();
	sysfs_identity(1, text);
	sysfs_is_desktop_sized(1);
	boot_has_option("noresume");
	system_read(&system);
	system_clear(&system);
	shutdown_spare_drives();
	machine_clear();
	read_event(data, size);
	return 0;
}
