// SPDX-License-Identifier: GPL-2.0
/* Gathers the facts from /proc, /sys, /run and device-mapper, and hands them to the checks. */
#include <string.h>
#include <sys/sysmacros.h>
#include <time.h>

#include "boot/loader.h"
#include "device/flash_file.h"
#include "device/lineage.h"
#include "device/sysfs.h"
#include "device/wakes.h"
#include "device/write_cache.h"
#include "doctor/doctor.h"
#include "doctor/settings.h"
#include "doctor/system.h"
#include "output/report.h"
#include "pair/mirror.h"
#include "pair/record.h"

static int count_wakes(struct patient *patient)
{
	u64 now = time(NULL);
	struct wake wake;
	char *log, *rest;

	if (wakes_read(&patient->snapshot->hybrid, &log))
		return FAILED;
	for (rest = log; wakes_next(&rest, &wake);) {
		if (wake.time + HY_DAY / HY_SECOND < now || !strcmp(wake.cause, "request"))
			continue;
		patient->outside_wakes += !strcmp(wake.cause, "outside");
		if (wake.process)
			fields_set_number(&patient->wakers, wake.process,
					  fields_number(&patient->wakers, wake.process) + 1);
	}
	free(log);
	return 0;
}

static bool is_cached(dev_t device)
{
	char name[SYSFS_TEXT_BYTES];
	struct mapping mapping;

	return sysfs_text(device, "dm/name", name) && !mapper_query(name, MAPPER_STATUS, &mapping) &&
	       !strcmp(mapping.type, HYBRID_TARGET);
}

/* What reaches the drive through a cache, ours or another, is not a neighbour. */
static void find_neighbours(const struct system *system, dev_t number, struct drive *drive)
{
	char node[PATH_MAX], text[PATH_MAX];
	const struct use *use;

	for_each_use(use, system) {
		if (!lineage_rests_on(use->device, number) || lineage_find(use->device, is_cached))
			continue;
		sysfs_node(use->device, node);
		scnprintf(text, sizeof(text), "%s%s", use->path ? "mounted on " : "in use as swap",
			  use->path ?: "");
		fields_set(&drive->neighbours, node, text);
	}
}

static void read_udev(dev_t device, struct fields *properties)
{
	char path[PATH_MAX];

	scnprintf(path, sizeof(path), "/run/udev/data/b%u:%u", major(device), minor(device));
	settings_read("", path, properties);
}

static void examine_drive(const struct system *system, const struct patient *patient, dev_t number,
			  struct findings *findings)
{
	struct drive drive = { .direct = sysfs_drive(patient->snapshot->hybrid.disk) == number };
	char text[SYSFS_TEXT_BYTES];

	sysfs_node(number, drive.path);
	drive.uncounted = sysfs_text(number, "queue/iostats", text) && !strcmp(text, "0");
	drive.unflushed = sysfs_is_usb(number) && write_cache_may_be_hidden(number);
	sysfs_text(number, "device/power/control", text);
	/* A negative delay means never. */
	if (!strcmp(text, "auto") && sysfs_text(number, "device/power/autosuspend_delay_ms", text) &&
	    isdigit((u8)*text))
		drive.autosuspend_seconds = max(strtoull(text, NULL, 10) / 1000, 1ULL);
	read_udev(number, &drive.udev);
	find_neighbours(system, number, &drive);

	check_sharing(&drive, findings);
	check_polling(patient, &drive, findings);
	check_timers(patient, &drive, findings);
	fields_clear(&drive.udev);
	fields_clear(&drive.neighbours);
}

static void examine_drives(const struct system *system, const struct patient *patient,
			   struct findings *findings)
{
	dev_t *devices = sysfs_devices(), *each, *beneath;

	for (each = devices; *each; each++) {
		if (!lineage_rests_on(patient->snapshot->hybrid.disk, *each))
			continue;
		beneath = lineage_beneath(*each);
		if (!*beneath)
			examine_drive(system, patient, *each, findings);
		free(beneath);
	}
	free(devices);
}

static void examine_mounts(const struct system *system, const struct patient *patient,
			   struct findings *findings)
{
	const struct use *use, *other;

	for_each_use(use, system) {
		struct mount mount = { .path = use->path, .type = use->type, .options = use->options };

		if (!use->path ||
		    !lineage_rests_on(use->device, patient->snapshot->hybrid.mapping.number))
			continue;
		for_each_use(other, system) {
			if (other->device != use->device || !other->path)
				continue;
			mount.repeated |= other < use;
			mount.watched |= !!fields_find(&system->watched, other->path);
		}
		check_mount(patient, &mount, findings);
	}
}

static bool holds_swap(const struct system *system, dev_t device)
{
	const struct use *use;

	for_each_use(use, system)
		if (!use->path && lineage_rests_on(use->device, device))
			return true;
	return false;
}

static const char *loader_partition_on(dev_t device)
{
	dev_t *above = lineage_above(device), *each;
	struct fields udev = {};
	const char *kind = NULL;

	for (each = above; *each && !kind; each++) {
		read_udev(*each, &udev);
		kind = loader_partition_kind(fields_text(&udev, "E:ID_PART_ENTRY_TYPE"));
		fields_clear(&udev);
	}
	free(above);
	return kind;
}

static void examine_layout(struct patient *patient, const struct fields *record,
			   struct findings *findings)
{
	const struct hybrid *hybrid = &patient->snapshot->hybrid;
	dev_t device = hybrid->mapping.number, twin = mirror_running_twin(device, hybrid->flash);
	struct flash_state file = {};

	patient->loader_reads = loader_folder_on(device, patient->machine->root) ?:
				loader_partition_on(device);
	if (twin)
		sysfs_node(twin, patient->twin);
	if (flash_file_examine(fields_text(record, RECORD_FLASH_FILE), &file)) {
		patient->file_borrows = file.borrowed.count;
		patient->file_mirrored = file.mirrored;
	}
	extents_clear(&file.borrowed);
	check_layout(patient, findings);
}

static int examine_device(const struct system *system, const struct snapshot *snapshot,
			  struct findings *findings)
{
	const struct hybrid *hybrid = &snapshot->hybrid;
	struct patient patient = { .machine = &system->machine, .snapshot = snapshot };
	bool loaded = cache_is_loaded(hybrid);
	int result = loaded ? count_wakes(&patient) : 0;
	struct fields record = {};

	if (system->machine.root)
		record_load(hybrid->name.kernel, &record);
	patient.watch_declined = fields_is(&record, RECORD_WATCH, "off");
	patient.usb_flash = loaded && lineage_find(hybrid->flash, sysfs_is_usb);
	patient.swap_over_file = loaded && lineage_find(hybrid->flash, sysfs_is_loop) &&
				 holds_swap(system, hybrid->mapping.number);
	findings->device = hybrid->name.text;
	check_target(&patient, findings);
	if (loaded) {
		examine_layout(&patient, &record, findings);
		examine_drives(system, &patient, findings);
		examine_mounts(system, &patient, findings);
	}
	if (loaded && system->machine.root)
		check_saved(hybrid, &record, findings);
	findings->device = NULL;
	fields_clear(&record);
	fields_clear(&patient.wakers);
	return result;
}

/* Even looking for a file that is not there can read the disk. */
static bool settings_are_on(const struct system *system, dev_t disk)
{
	static const char * const folders[] = { "/", "/etc", "/lib", "/usr" };
	const struct use *use;
	size_t i;

	for_each_use(use, system)
		for (i = 0; use->path && i < ARRAY_SIZE(folders); i++)
			if (!strcmp(use->path, folders[i]) && lineage_shares_drive(use->device, disk))
				return true;
	return false;
}

static bool may_read_settings(const struct system *system, const struct snapshots *snapshots,
			      struct findings *findings)
{
	const struct snapshot *snapshot;

	for_each_snapshot(snapshot, snapshots) {
		const struct hybrid *hybrid = &snapshot->hybrid;

		if (!cache_is_loaded(hybrid) || fields_is(&hybrid->status, "power", "active") ||
		    fields_is(&hybrid->status, "power", "idle") || !settings_are_on(system, hybrid->disk))
			continue;
		found(findings, LEVEL_HINT, "not-checked",
		      "No configuration file was checked, since reading one might wake the disk of %s.",
		      hybrid->name.text);
		suggest(findings, "hybridctl wake %s && hybridctl doctor",
			shell_word(hybrid->name.text).text);
		return false;
	}
	return true;
}

int examine(const struct snapshots *snapshots, const struct device_name *only,
	    struct findings *findings)
{
	const struct snapshot *snapshot;
	struct system system = {};
	int result = 0;

	system_read(&system);
	if (may_read_settings(&system, snapshots, findings))
		system.machine.root = "";
	for_each_snapshot(snapshot, snapshots)
		if ((!only || !strcmp(only->text, snapshot->hybrid.name.text)) &&
		    examine_device(&system, snapshot, findings))
			result = FAILED;
	if (!only && system.machine.root)
		check_stopped(snapshots, findings);
	check_kernel(&system.machine, findings);
	system_clear(&system);
	return result;
}
