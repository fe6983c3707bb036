// SPDX-License-Identifier: GPL-2.0
/* hybridctl doctor: gathering the facts for its checks. */

#include <fnmatch.h>
#include <linux/string.h>
#include <mntent.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <time.h>
#include <unistd.h>

#include "hybridctl/create.h"
#include "hybridctl/doctor.h"
#include "hybridctl/drive.h"
#include "hybridctl/record.h"
#include "lib/command.h"
#include "lib/hybrid.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"
#include "lib/text.h"
#include "lib/volume.h"

/*
 * Reads /proc, and looks up no path but those in /dev.
 */

/* The start of a file, padded with zeroes. A process may have gone, which leaves it empty. */
static size_t peek(const char *folder, const char *name, char *text, size_t size)
{
	char path[PATH_MAX];
	size_t length = 0;
	FILE *file;

	memset(text, 0, size);
	scnprintf(path, sizeof(path), "%s/%s", folder, name);
	file = fopen(path, "re");
	if (file) {
		length = fread(text, 1, size - 1, file);
		fclose(file);
	}
	return length;
}

/* watch writes its mount point in the lock that it holds, whatever path it was given. */
static void note_if_watch(struct system *system, const char *process)
{
	struct fields links = {};
	const struct field *link;
	char text[PATH_MAX];
	ssize_t length = peek(process, "cmdline", text, sizeof(text));

	if (!memmem(text, length, "\0watch", sizeof("\0watch")))
		return;
	scnprintf(text, sizeof(text), "%s/fd/*", process);
	settings_find("", text, &links);
	for_each_field(link, &links) {
		length = readlink(link->key, text, sizeof(text) - 1);
		if (length <= 0)
			continue;
		text[length] = '\0';
		if (fnmatch(RUN_FOLDER "/*.lock", text, 0))
			continue;
		peek("/proc", link->key + strlen("/proc/"), text, sizeof(text));
		fields_set(&system->watched, text, "");
	}
	fields_clear(&links);
}

static void read_processes(struct system *system)
{
	struct fields processes = {};
	const struct field *process;
	char name[32];

	settings_find("", "/proc/[0-9]*", &processes);
	for_each_field(process, &processes) {
		peek(process->key, "comm", name, sizeof(name));
		*strchrnul(name, '\n') = '\0';
		fields_set(&system->machine.processes, name, "");
		if (!strncmp(name, "hybridctl", strlen("hybridctl")))
			note_if_watch(system, process->key);
	}
	fields_clear(&processes);
}

/* The list of swap areas is close enough to that of mounts to share its reader. */
static void read_uses(struct system *system, bool swap)
{
	FILE *table = setmntent(swap ? "/proc/swaps" : "/proc/self/mounts", "re");
	const struct mntent *entry;
	struct stat node;

	if (!table)
		return;
	while ((entry = getmntent(table))) {
		if (strncmp(entry->mnt_fsname, "/dev/", strlen("/dev/")) ||
		    stat(entry->mnt_fsname, &node) || !S_ISBLK(node.st_mode))
			continue;
		system->uses = need(reallocarray(system->uses, system->count + 1, sizeof(struct use)));
		system->uses[system->count++] = (struct use) {
			.device = node.st_rdev,
			.path = swap ? NULL : need(strdup(entry->mnt_dir)),
			.type = need(strdup(entry->mnt_type)),
			.options = need(strdup(entry->mnt_opts)),
		};
	}
	endmntent(table);
}

void system_read(struct system *system)
{
	read_processes(system);
	read_uses(system, false);
	read_uses(system, true);
	system->machine.has_battery = power_source() != NO_BATTERY;
}

void system_clear(struct system *system)
{
	struct use *use;

	for_each_use(use, system) {
		free(use->path);
		free(use->type);
		free(use->options);
	}
	free(system->uses);
	fields_clear(&system->watched);
	fields_clear(&system->machine.processes);
}

/*
 * Whether what is saved for the next boot agrees with what is running.
 */

static void check_lines(const char *name, struct findings *findings)
{
	struct fields record = {}, faults = {};
	const struct field *fault;
	char path[PATH_MAX];

	config_path(name, path);
	config_load(path, key_judge, &record, &faults);
	for_each_field(fault, &faults) {
		found(findings, LEVEL_RISK, "bad-line", "Line %s of %s is passed over: %s.", fault->key,
		      path, fault->value);
		suggest(findings, "Correct or remove that line.");
	}
	for_each_field(fault, &record) {
		if (!key_is_unknown_setting(fault->key))
			continue;
		found(findings, LEVEL_HINT, "bad-line", "%s has %s, which is no setting in this release.",
		      path, fault->key);
		suggest(findings, "hybridctl set --save %s %s=", shell_word(name).text, fault->key);
	}
	fields_clear(&record);
	fields_clear(&faults);
}

static void check_saved(const struct hybrid *hybrid, const struct fields *record,
			struct findings *findings)
{
	check_lines(hybrid->name.kernel, findings);
	if (!fields_find(record, RECORD_UUID)) {
		found(findings, LEVEL_RISK, "not-saved",
		      "The pair is not saved, so the next boot will show the bare disk, without its dirty data.");
		suggest(findings, "Unmount it, then: hybridctl stop %1$s && hybridctl start %1$s %2$s %3$s",
			shell_word(hybrid->name.text).text, shell_word(hybrid->disk_path).text,
			shell_word(hybrid_flash_name(hybrid)).text);
	} else if (fields_is(record, RECORD_START, "off")) {
		found(findings, LEVEL_HINT, "not-at-boot", "The pair is not started at boot.");
		suggest(findings, "hybridctl set --save %s " RECORD_START "=on",
			shell_word(hybrid->name.text).text);
	}
}

static bool is_running(const struct snapshots *snapshots, const char *name)
{
	const struct snapshot *snapshot;

	for_each_snapshot(snapshot, snapshots)
		if (!strcmp(snapshot->hybrid.name.kernel, name))
			return true;
	return false;
}

static void check_stopped_pair(const char *name, struct findings *findings)
{
	char text[MAPPER_NAME_BYTES];
	struct fields record = {};

	strscpy(text, name, sizeof(text));
	findings->device = unescape(text);
	check_lines(name, findings);
	if (record_load(name, &record) && !record_is_pending(&record) &&
	    !record_is_uncached(&record)) {
		found(findings, LEVEL_HINT, "stopped",
		      "The pair is saved but not running. Its disk may lack data that is on the flash.");
		suggest(findings, "Leave the bare disk alone, and run: hybridctl start %s",
			shell_word(text).text);
	}
	findings->device = NULL;
	fields_clear(&record);
}

static void check_stopped(const struct snapshots *running, struct findings *findings)
{
	struct fields names = {};
	const struct field *name;

	record_list(&names);
	for_each_field(name, &names)
		if (!is_running(running, name->key))
			check_stopped_pair(name->key, findings);
	fields_clear(&names);
}

/*
 * Gathers the facts from /proc, /sys, /run and device-mapper, and hands them to the checks.
 */

static int count_wakes(struct checkup *checkup)
{
	u64 now = time(NULL);
	struct wake wake;
	char *log, *rest;

	if (wakes_read(&checkup->snapshot->hybrid, &log))
		return FAILED;
	for (rest = log; wakes_next(&rest, &wake);) {
		if (wake.time + HY_DAY / HY_SECOND < now || !strcmp(wake.cause, "request"))
			continue;
		checkup->outside_wakes += !strcmp(wake.cause, "outside");
		if (wake.process)
			fields_set_number(&checkup->wakers, wake.process,
					  fields_number(&checkup->wakers, wake.process) + 1);
	}
	free(log);
	return 0;
}

static bool is_cached(dev_t device)
{
	return mapper_is_of_type(device, HYBRID_TARGET);
}

/* What reaches the drive through a cache, ours or another, is not a neighbour. */
static void find_neighbours(const struct system *system, dev_t number, struct drive *drive)
{
	char node[PATH_MAX], text[PATH_MAX];
	const struct use *use;

	for_each_use(use, system) {
		if (!is_stacked_on(use->device, number) || find_beneath(use->device, is_cached))
			continue;
		sysfs_node(use->device, node);
		scnprintf(text, sizeof(text), "%s%s", use->path ? "mounted on " : "in use as swap",
			  use->path ?: "");
		fields_set(&drive->neighbours, node, text);
	}
}

static void note_reach(const struct snapshot *snapshot, dev_t number, struct drive *drive)
{
	const struct fields *state = sysfs_drive(snapshot->hybrid.disk) == number ? &snapshot->hybrid.status : NULL;

	for_each_disk(disk, &snapshot->disks)
		if (device_number(fields_text(disk, "device")) == number)
			state = disk;
	drive->hidden = !state;
	/* An SSD among the disks of an array needs neither. */
	if (snapshot->disks.count > 1 && !sysfs_number(number, "queue/rotational"))
		return;
	drive->unstoppable = !state || fields_is(state, "stop", "none");
	drive->unaskable = !state || fields_is(state, "probe", "none");
}

static void examine_drive(const struct system *system, const struct checkup *checkup, dev_t number,
			  struct findings *findings)
{
	char text[SYSFS_TEXT_BYTES];
	struct drive drive = {};

	note_reach(checkup->snapshot, number, &drive);
	sysfs_node(number, drive.path);
	drive.uncounted = sysfs_text(number, "queue/iostats", text) && !strcmp(text, "0");
	drive.unflushed = sysfs_is_usb(number) && write_cache_may_be_hidden(number);
	sysfs_text(number, "device/power/control", text);
	/* A negative delay means never. */
	if (!strcmp(text, "auto") && sysfs_text(number, "device/power/autosuspend_delay_ms", text) &&
	    isdigit((u8)*text))
		drive.autosuspend_seconds = max(strtoull(text, NULL, 10) / 1000, 1ULL);
	sysfs_udev(number, &drive.udev);
	find_neighbours(system, number, &drive);

	check_drive(checkup, &drive, findings);
	check_polling(checkup, &drive, findings);
	check_timers(checkup, &drive, findings);
	fields_clear(&drive.udev);
	fields_clear(&drive.neighbours);
}

static void examine_drives(const struct system *system, const struct checkup *checkup,
			   struct findings *findings)
{
	for_each_device(each, sysfs_devices())
		if (is_stacked_on(checkup->snapshot->hybrid.disk, each) &&
		    !devices_first(devices_beneath(each)))
			examine_drive(system, checkup, each, findings);
}

/* As watch would find, but without a look at the file system, which could wake the disk. */
static bool is_opaque(const struct use *use)
{
	dev_t *devices = strcmp(use->type, "btrfs") ? NULL : devices_of_path(use->path);
	bool opaque = devices && devices[0] && devices[1];
	struct stack *stack = NULL;

	report_hold();
	opaque |= !!stack_read(use->device, 0, use->path, &stack);
	report_discard();
	stack_free(stack);
	free(devices);
	return opaque;
}

static void examine_mounts(const struct system *system, const struct checkup *checkup,
			   struct findings *findings)
{
	const struct use *use, *other;

	for_each_use(use, system) {
		struct mount mount = { .path = use->path, .type = use->type, .options = use->options };

		if (!use->path ||
		    !is_stacked_on(use->device, checkup->snapshot->hybrid.mapping.number))
			continue;
		for_each_use(other, system) {
			if (other->device != use->device || !other->path)
				continue;
			mount.repeated |= other < use;
			mount.watched |= !!fields_find(&system->watched, other->path);
		}
		mount.opaque = is_opaque(use);
		check_mount(checkup, &mount, findings);
	}
}

static bool holds_swap(const struct system *system, dev_t device)
{
	const struct use *use;

	for_each_use(use, system)
		if (!use->path && is_stacked_on(use->device, device))
			return true;
	return false;
}

static const char *loader_partition_on(dev_t device)
{
	struct fields udev = {};
	const char *kind = NULL;

	for_each_device(each, devices_above(device)) {
		sysfs_udev(each, &udev);
		kind = kind ?: loader_partition_kind(fields_text(&udev, "ID_PART_ENTRY_TYPE"));
		fields_clear(&udev);
	}
	return kind;
}

static void examine_layout(struct checkup *checkup, const struct fields *record,
			   struct findings *findings)
{
	const struct hybrid *hybrid = &checkup->snapshot->hybrid;
	dev_t device = hybrid->mapping.number, twin = mirror_running_twin(device, hybrid->flash);
	struct flash_state file = {};

	checkup->loader_reads = loader_folder_on(device, checkup->machine->root) ?:
				loader_partition_on(device);
	if (twin)
		sysfs_node(twin, checkup->twin);
	if (flash_file_examine(fields_text(record, RECORD_FLASH_FILE), &file)) {
		checkup->file_unowned = file.unowned.count;
		checkup->file_mirrored = file.mirrored;
	}
	extents_clear(&file.unowned);
	check_layout(checkup, findings);
}

static int examine_device(const struct system *system, const struct snapshot *snapshot,
			  struct findings *findings)
{
	const struct hybrid *hybrid = &snapshot->hybrid;
	struct checkup checkup = { .machine = &system->machine, .snapshot = snapshot };
	bool loaded = cache_is_loaded(hybrid);
	int result = loaded ? count_wakes(&checkup) : 0;
	struct fields record = {};

	if (system->machine.root)
		record_load(hybrid->name.kernel, &record);
	checkup.saved = !system->machine.root || fields_find(&record, RECORD_UUID);
	checkup.watch_declined = fields_is(&record, RECORD_WATCH, "off");
	checkup.usb_flash = loaded && find_beneath(hybrid->flash, sysfs_is_usb);
	checkup.swap_over_file = loaded && find_beneath(hybrid->flash, sysfs_is_loop) &&
				 holds_swap(system, hybrid->mapping.number);
	findings->device = hybrid->name.text;
	check_target(&checkup, findings);
	if (loaded) {
		examine_layout(&checkup, &record, findings);
		examine_drives(system, &checkup, findings);
		examine_mounts(system, &checkup, findings);
	}
	if (loaded && system->machine.root)
		check_saved(hybrid, &record, findings);
	findings->device = NULL;
	fields_clear(&record);
	fields_clear(&checkup.wakers);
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
			if (!strcmp(use->path, folders[i]) && shares_a_drive(use->device, disk))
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

/*
 * hybridctl doctor: finds what keeps the disk awake or at risk.
 */

static void say_drives(const struct snapshot *snapshot)
{
	if (!disks_are_news(&snapshot->hybrid, &snapshot->disks))
		return;
	say("The drives of %s:", snapshot->hybrid.name.text);
	for_each_disk(disk, &snapshot->disks)
		disk_say("  ", disk);
	putchar('\n');
}

static void sum_up(const struct findings *findings, size_t devices)
{
	size_t faults = findings_faults(findings);

	if (!devices)
		say("No hybrid device is running, so only the machine was checked.");
	if (findings->count)
		say("%s and %s.", count_phrase(faults, "fault").text,
		    count_phrase(findings->count - faults, "hint").text);
	else
		say("Nothing found.");
}

/* Fails as status does if there is no such device. */
static int find_device(const char *text, struct device_name *name)
{
	struct snapshots one = {};
	int result = snapshots_take(&one, text);

	if (!result)
		*name = one.items->hybrid.name;
	snapshots_clear(&one);
	return result;
}

static int doctor(const struct arguments *arguments)
{
	struct snapshots snapshots = {};
	struct findings findings = {};
	const struct snapshot *snapshot;
	struct device_name name;
	int result = arguments->count ? find_device(arguments->words[0], &name) : 0;

	/* All of them, since the disk of any may hold the files that the checks read. */
	result = result ?: snapshots_take(&snapshots, NULL);
	if (result)
		goto out;
	result = examine(&snapshots, arguments->count ? &name : NULL, &findings);
	if (arguments->options & OPTION_JSON) {
		findings_print_json(&findings);
	} else {
		for_each_snapshot(snapshot, &snapshots)
			if (!arguments->count || !strcmp(name.text, snapshot->hybrid.name.text))
				say_drives(snapshot);
		findings_print_text(&findings);
		sum_up(&findings, snapshots.count);
	}
	if (findings_faults(&findings))
		result = FAILED;
out:
	findings_clear(&findings);
	snapshots_clear(&snapshots);
	return result;
}

const struct command doctor_command = {
	.name = "doctor",
	.synopsis = "[NAME] [--json]",
	.summary = "find what keeps the disk awake or at risk",
	.help = "Checks one hybrid device, or all, and the machine around them: SMART polling,\n"
		"rival timers, other users of the drive, mount options, the module for the newest\n"
		"kernel and more. It gives the fix for each finding, changes nothing, and never\n"
		"wakes a disk. The exit status is 1 if it finds more than hints.\n\n"
		"  --json  print an array of findings\n",
	.max_words = 1,
	.options = OPTION_JSON,
	.run = doctor,
};
