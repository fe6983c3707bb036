// SPDX-License-Identifier: GPL-2.0
/* doctor's findings, and its checks of the pair itself. */

#include <string.h>

#include "dm-hybrid/core/common/settings.h"
#include "hybridctl/doctor.h"
#include "lib/output.h"

/*
 * Collects findings, and prints them.
 */

#define for_each_finding(each, all) \
	for ((each) = (all)->items; \
	     (each) && (each) != (all)->items + (all)->count; (each)++)

static const char * const level_names[LEVELS] = {
	[LEVEL_RISK] = "risk",
	[LEVEL_AWAKE] = "awake",
	[LEVEL_HINT] = "hint",
};

static __printf(1, 0) char *sentence(const char *format, va_list arguments)
{
	char *text;

	return need(vasprintf(&text, format, arguments) < 0 ? NULL : text);
}

void found(struct findings *findings, enum level level, const char *id, const char *format, ...)
{
	va_list arguments;

	findings->items = need(reallocarray(findings->items, findings->count + 1,
					    sizeof(*findings->items)));
	va_start(arguments, format);
	findings->items[findings->count++] = (struct finding) {
		.level = level,
		.id = id,
		.device = findings->device ? need(strdup(findings->device)) : NULL,
		.problem = sentence(format, arguments),
	};
	va_end(arguments);
}

void suggest(struct findings *findings, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	findings->items[findings->count - 1].fix = sentence(format, arguments);
	va_end(arguments);
}

size_t findings_faults(const struct findings *findings)
{
	const struct finding *finding;
	size_t count = 0;

	for_each_finding(finding, findings)
		count += finding->level != LEVEL_HINT;
	return count;
}

static void print_each(const struct findings *findings, void (*print)(const struct finding *finding))
{
	const struct finding *finding;
	enum level level;

	for (level = 0; level < LEVELS; level++)
		for_each_finding(finding, findings)
			if (finding->level == level)
				print(finding);
}

static void print_text(const struct finding *finding)
{
	say("%-5s  %s%s%s [%s]", level_names[finding->level], finding->device ?: "",
	    finding->device ? ": " : "", finding->problem, finding->id);
	say("       Fix: %s", finding->fix);
	putchar('\n');
}

void findings_print_text(const struct findings *findings)
{
	print_each(findings, print_text);
}

static void print_json(const struct finding *finding)
{
	json_open(NULL, '{');
	json_string("id", finding->id);
	json_string("level", level_names[finding->level]);
	json_string("device", finding->device);
	json_string("problem", finding->problem);
	json_string("fix", finding->fix);
	json_close('}');
}

void findings_print_json(const struct findings *findings)
{
	json_open(NULL, '[');
	print_each(findings, print_json);
	json_close(']');
}

void findings_clear(struct findings *findings)
{
	struct finding *finding;

	for_each_finding(finding, findings) {
		free(finding->device);
		free(finding->problem);
		free(finding->fix);
	}
	free(findings->items);
	*findings = (struct findings) {};
}

/*
 * What the target's own status, counters and tunables show.
 */

/* Write-back of a full cache may take this long. */
#define OVERDUE_SECONDS		(6 * 3600)
/* Fewer wakes than this in a day are no pattern. */
#define MANY_WAKES		5
/* A process is named once it takes this part of the budget. */
#define BUDGET_PARTS		4

/* Stopping the device discards the only other list of what was dirty. */
static void suggest_for_dead_flash(const char *name, struct findings *findings)
{
	suggest(findings, "Unmount it. If the flash only came loose, stop and start the device. If it is dead, do not stop or reboot, but run: hybridctl recover %s --accept-loss",
		name);
}

static void check_mode(const struct hybrid *hybrid, const char *name, struct findings *findings)
{
	if (hybrid_mode_is(hybrid, "failed")) {
		found(findings, LEVEL_RISK, "failed",
		      "The cache has failed, and writes are refused. \"dmesg | grep hybrid\" has the cause.");
		if (fields_is(&hybrid->status, "fault", "flash"))
			suggest_for_dead_flash(name, findings);
		else
			suggest(findings, "Unmount it and mend that. Then: hybridctl stop %1$s && hybridctl start %1$s",
				name);
	} else if (hybrid_mode_is(hybrid, "retired")) {
		found(findings, LEVEL_RISK, "half-detached", "A detach or a move was cut short.");
		suggest(findings, "Run that command again, or: hybridctl detach %s", name);
	} else if (hybrid->mapping.suspended) {
		found(findings, LEVEL_RISK, "suspended", "The device is suspended, and its I/O waits.");
		suggest(findings, "If a detach was cut short, run it again. Otherwise: dmsetup resume %s",
			name);
	}
}

/* The same command for each drive of the disk. The caller frees it. */
static char *command_per_drive(const struct snapshot *snapshot, const char *command)
{
	size_t size;
	char *text;
	FILE *line = need(open_memstream(&text, &size));

	for_each_disk(disk, &snapshot->disks)
		fprintf(line, "%s%s %s", disk == snapshot->disks.items ? "" : "; ", command, fields_text(disk, "path"));
	if (!snapshot->disks.count)
		fprintf(line, "%s %s", command, shell_word(snapshot->hybrid.disk_path).text);
	fclose(line);
	return need(text);
}

static void check_arrays(const struct snapshot *snapshot, struct findings *findings)
{
	static const char * const roles[] = { "disk", "flash" }, * const ids[] = { "disk-degraded", "flash-degraded" };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(roles); i++) {
		if (!snapshot->degraded[i][0])
			continue;
		found(findings, LEVEL_RISK, ids[i], "%s, the array that is its %s, is degraded.", snapshot->degraded[i],
		      roles[i]);
		suggest(findings, "Unless \"mdadm --detail %1$s\" shows a rebuild, give it a new drive: mdadm %1$s --add DRIVE",
			snapshot->degraded[i]);
	}
}

static void check_errors(const struct snapshot *snapshot, const char *name,
			 struct findings *findings)
{
	const struct hybrid *hybrid = &snapshot->hybrid;
	u64 disk = fields_number(&snapshot->stats, "disk_errors");
	u64 flash = fields_number(&snapshot->stats, "flash_errors");
	char *smart = command_per_drive(snapshot, "smartctl -a");

	if (fields_is(&hybrid->status, "disk", "missing")) {
		found(findings, LEVEL_RISK, "disk-missing", "The disk is gone. Dirty data is kept on flash.");
		suggest(findings, "Unmount, and plug it in. Then: hybridctl stop %1$s && hybridctl start %1$s",
			name);
	} else if (disk) {
		found(findings, LEVEL_RISK, "disk-errors", "The disk has failed %s.",
		      count_phrase(disk, "request").text);
		suggest(findings, "Back up now. Then check the cable, and run: %s", smart);
	}
	if (fields_is(&hybrid->status, "flash", "missing")) {
		found(findings, LEVEL_RISK, "flash-missing", "The flash is gone, and the dirty data with it.");
		suggest_for_dead_flash(name, findings);
	} else if (flash) {
		found(findings, LEVEL_RISK, "flash-errors", "The flash has failed %s.",
		      count_phrase(flash, "request").text);
		suggest(findings, "Move off it while you can: hybridctl replace %1$s NEW_FLASH, or hybridctl detach %1$s",
			name);
	}
	free(smart);
}

static void check_swap(const struct checkup *checkup, struct findings *findings)
{
	if (!checkup->swap_over_file)
		return;
	found(findings, LEVEL_RISK, "swap-over-file",
	      "It holds swap while its flash is a file, which can hang the machine when RAM runs out.");
	suggest(findings, "Run swapoff for it, and move the swap to the SSD.");
}

static void check_write_back(const struct hybrid *hybrid, const char *name, struct findings *findings)
{
	u64 max_age = fields_number(&hybrid->tunables, "dirty_max_age");
	u64 age = fields_number(&hybrid->status, "dirty_age");

	if (!hybrid_is_clean(hybrid) && ((max_age && age > max_age + OVERDUE_SECONDS) ||
					 fields_is(&hybrid->status, "writeback", "stuck") ||
					 fields_is(&hybrid->status, "drain", "failed"))) {
		found(findings, LEVEL_RISK, "write-back-stuck",
		      "Write-back is not getting through: %s is only on flash, the oldest for %s.",
		      size_phrase(fields_number(&hybrid->status, "dirty_kib")).text,
		      duration_phrase(age).text);
		suggest(findings, "See whether the disk works, with \"dmesg\". Then run: hybridctl drain %s",
			name);
	}
}

static void check_dirty(const struct checkup *checkup, const char *name, struct findings *findings)
{
	const struct hybrid *hybrid = &checkup->snapshot->hybrid;

	if (fields_is(&hybrid->tunables, "write_policy", "through") && hybrid_is_clean(hybrid))
		return;
	if (!fields_number(&hybrid->tunables, "dirty_max_age")) {
		found(findings, LEVEL_HINT, "no-age-limit",
		      "dirty_max_age is 0, so data may stay only on flash for ever.");
		suggest(findings, "hybridctl set --save %s dirty_max_age=1d", name);
	}
	if (checkup->usb_flash) {
		found(findings, LEVEL_RISK, "usb-flash",
		      "The flash is on USB, where a loose plug takes the newest data with it.");
		suggest(findings, "Use an internal SSD, or: hybridctl set --save %s write_policy=through",
			name);
	}
}

static void check_tunables(const struct checkup *checkup, const char *name,
			   struct findings *findings)
{
	const struct fields *tunables = &checkup->snapshot->hybrid.tunables;
	u64 spindown = fields_number(tunables, "spindown");

	if (fields_is(tunables, "spindown", "off")) {
		found(findings, LEVEL_HINT, "spindown-off",
		      "spindown is off, so the disk sleeps only if something else stops it.");
		suggest(findings, "hybridctl set --save %s spindown=auto", name);
	} else if (spindown && spindown < HY_SPINDOWN_SAFE_SECONDS) {
		found(findings, LEVEL_RISK, "spindown-short",
		      "A fixed spindown of %s ignores wake_budget, and can wear the disk out.",
		      duration_phrase(spindown).text);
		suggest(findings, "hybridctl set --save %s spindown=auto", name);
	}
	if (fields_is(tunables, "write_policy", "through") ||
	    fields_is(tunables, "write_policy", "read_only")) {
		found(findings, LEVEL_HINT, "write-policy",
		      "With write_policy %s, every write wakes the disk.",
		      fields_text(tunables, "write_policy"));
		suggest(findings, "If you trust the flash with recent writes: hybridctl set --save %s write_policy=nvcache",
			name);
	}
}

static void check_budget(const struct hybrid *hybrid, const char *name, struct findings *findings)
{
	if (fields_is(&hybrid->status, "stop", "none") || !budget_is_spent(hybrid))
		return;
	found(findings, LEVEL_AWAKE, "budget-spent", "The day's budget of %s is spent, so the disk is left spinning.",
	      count_phrase(fields_number(&hybrid->tunables, "wake_budget"), "wake").text);
	suggest(findings, "Pin what is read often. To see what that is: hybridctl why %s", name);
}

static void check_wakes(const struct checkup *checkup, const char *name, struct findings *findings)
{
	const struct snapshot *snapshot = checkup->snapshot;
	const struct hybrid *hybrid = &snapshot->hybrid;
	u64 budget = fields_number(&hybrid->tunables, "wake_budget");
	u64 wakes = fields_number(&snapshot->stats, "wakes");
	u64 unexplained = wakes - min(wakes, fields_number(&snapshot->stats, "stops"));
	const struct field *waker;

	for_each_field(waker, &checkup->wakers) {
		if (fields_number(&checkup->wakers, waker->key) <
		    max_t(u64, MANY_WAKES, budget / BUDGET_PARTS))
			continue;
		found(findings, LEVEL_AWAKE, "frequent-waker", "%s woke the disk %s times in the last day.",
		      waker->key, waker->value);
		suggest(findings, "Pin its files, or warm the folders that it scans. To see which: hybridctl why %s",
			name);
	}
	if (checkup->outside_wakes >= MANY_WAKES) {
		found(findings, LEVEL_AWAKE, "outside-wakes",
		      "Something went around dm-hybrid, and woke the disk %llu times in the last day.",
		      checkup->outside_wakes);
		suggest(findings, "Look for a monitor, a sensor applet or an LVM scan that runs at the times in: hybridctl why %s",
			name);
	}
	/* The drive's timer cannot be read without risking a wake, but its work shows. */
	if (target_stops_disk(checkup) && unexplained >= MANY_WAKES && 4 * unexplained > wakes) {
		char *command = command_per_drive(snapshot, "hdparm -B 128 -S 0");

		found(findings, LEVEL_RISK, "other-stopper",
		      "Something else, most likely the drive's own timer, made %llu of the last %llu stops. It ignores wake_budget.",
		      unexplained, wakes);
		suggest(findings, "While the disk spins: %s", command);
		free(command);
	}
}

bool target_stops_disk(const struct checkup *checkup)
{
	const struct hybrid *hybrid = &checkup->snapshot->hybrid;

	return !fields_is(&hybrid->status, "stop", "none") &&
	       !fields_is(&hybrid->tunables, "spindown", "off");
}

void check_health(const struct snapshot *snapshot, struct findings *findings)
{
	const struct hybrid *hybrid = &snapshot->hybrid;
	struct shell_word name = shell_word(hybrid->name.text);

	check_mode(hybrid, name.text, findings);
	if (!cache_is_loaded(hybrid))
		return;
	check_errors(snapshot, name.text, findings);
	check_arrays(snapshot, findings);
	check_write_back(hybrid, name.text, findings);
	check_budget(hybrid, name.text, findings);
}

void check_target(const struct checkup *checkup, struct findings *findings)
{
	const struct hybrid *hybrid = &checkup->snapshot->hybrid;
	struct shell_word name = shell_word(hybrid->name.text);

	if (hybrid_mode_is(hybrid, MODE_FALLBACK)) {
		found(findings, LEVEL_AWAKE, "fallback",
		      "%s is used without its cache: %s.", hybrid->disk_path,
		      fields_text(&hybrid->status, "why"));
		suggest(findings, "%s: hybridctl attach %s FLASH",
			fields_is(&hybrid->status, "cache", "bypassed") ?
			"Reboot once the flash works again. To replace it" :
			"Once \"modprobe dm-hybrid\" works", name.text);
		return;
	}
	check_health(checkup->snapshot, findings);
	if (!cache_is_loaded(hybrid))
		return;
	check_swap(checkup, findings);
	check_dirty(checkup, name.text, findings);
	check_tunables(checkup, name.text, findings);
	check_wakes(checkup, name.text, findings);
}

/*
 * Layouts that create refuses, but that can come about later.
 */

static void check_flash_file(const struct checkup *checkup, const char *name,
			     struct findings *findings)
{
	if (checkup->file_mirrored) {
		found(findings, LEVEL_RISK, "flash-file-mirrored",
		      "Its flash is a file on a btrfs RAID, which cannot tell a stale copy of that file from a good one.");
		suggest(findings, "Move to a partition: hybridctl replace %s PARTITION",
			name);
	}
	if (checkup->file_unowned) {
		found(findings, LEVEL_RISK, "flash-file-shared",
		      "Its flash file shares blocks with a copy or a snapshot, or has holes, so a write can run out of space.");
		suggest(findings, "Remove the copy. Or unmount it, then: hybridctl stop %1$s && hybridctl start %1$s",
			name);
	}
}

void check_layout(const struct checkup *checkup, struct findings *findings)
{
	struct shell_word name = shell_word(checkup->snapshot->hybrid.name.text);

	if (checkup->loader_reads) {
		found(findings, LEVEL_RISK, "under-boot",
		      "It holds %s, which is read at boot from the bare disk, without the newest writes.",
		      checkup->loader_reads);
		suggest(findings, "Move that to a partition with no cache, or run: hybridctl detach %s",
			name.text);
	}
	if (checkup->twin[0]) {
		found(findings, LEVEL_RISK, "mirror-on-one-ssd",
		      "It is mirrored with %s, and the failure of one SSD would take both.", checkup->twin);
		suggest(findings, "Put one cache above the mirror, or give it another SSD: hybridctl replace %s NEW_FLASH",
			name.text);
	}
	check_flash_file(checkup, name.text, findings);
}

/*
 * Others on the same drive, and between it and the pair.
 */

static void check_reach(const struct hybrid *hybrid, const struct drive *drive, struct findings *findings)
{
	if (drive->unstoppable) {
		found(findings, LEVEL_AWAKE, "cannot-stop",
		      "dm-hybrid cannot stop %s: it is behind a loop device or a bridge that refuses, or is no hard disk.",
		      drive->path);
		suggest(findings, "If it is a hard disk, give it a timer of its own: hdparm -S 120 %s", drive->path);
	}
	if (drive->unaskable && fields_is(&hybrid->tunables, "power_probe", "on")) {
		found(findings, LEVEL_HINT, "cannot-ask",
		      "%s cannot be asked whether it spins, so others' wakes go unseen, and may leave it spinning.",
		      drive->path);
		suggest(findings, "Use SATA, or a bridge that passes ATA commands on. Or have what else stops it run: dmsetup message %s 0 power standby",
			shell_word(hybrid->name.kernel).text);
	}
}

void check_drive(const struct checkup *checkup, const struct drive *drive, struct findings *findings)
{
	const struct field *neighbour;

	check_reach(&checkup->snapshot->hybrid, drive, findings);
	for_each_field(neighbour, &drive->neighbours) {
		found(findings, LEVEL_AWAKE, "shared-drive",
		      "%s, on the same drive, is %s. Each use of it wakes the disk.", neighbour->key,
		      neighbour->value);
		suggest(findings, "Move it to the SSD, use it only when you need it, or give it a cache too.");
	}
	if (drive->hidden && drive->unflushed) {
		found(findings, LEVEL_RISK, "hidden-cache",
		      "The kernel never flushes %s, and dm-hybrid cannot through a loop device. A power cut can lose what was written back.",
		      drive->path);
		suggest(findings, "Put the pair directly on the drive. Or turn the drive's cache off: hdparm -W 0 %s",
			drive->path);
	}
	if (!drive->hidden && drive->uncounted) {
		found(findings, LEVEL_AWAKE, "iostats-off",
		      "The I/O counters of %s are off. dm-hybrid cannot see who else uses it, and so never stops it.",
		      drive->path);
		suggest(findings, "echo 1 >/sys/block/%s/queue/iostats", basename(drive->path));
	}
}
