// SPDX-License-Identifier: GPL-2.0
/* Shutdown: every disk is left whole, and a sleeping one asleep. */

#include <fcntl.h>
#include <glob.h>
#include <linux/major.h>
#include <linux/raid/md_u.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "hybridctl/boot.h"
#include "hybridctl/pair.h"
#include "hybridctl/record.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"

/*
 * On its way down the kernel flushes every drive that has a write cache, and a flush
 * wakes many. A drive that has slept since its last write has nothing to flush, so
 * the kernel is told that it has no cache. The drive itself is told nothing.
 */

#define NO_CACHE	"temporary write through"

struct drive_writes {
	char drive[32];
	char sectors[32];
};

static bool count_writes(dev_t drive, struct drive_writes *writes)
{
	char text[SYSFS_TEXT_BYTES];

	scnprintf(writes->drive, sizeof(writes->drive), "%u:%u", major(drive), minor(drive));
	return sysfs_number(drive, "queue/iostats") && sysfs_text(drive, "stat", text) &&
	       sscanf(text, "%*s %*s %*s %*s %*s %*s %31s", writes->sectors) == 1;
}

/* Of a disk that it can neither ask nor stop, the target only guesses. */
static bool is_known_asleep(const struct hybrid *hybrid)
{
	return fields_is(&hybrid->status, "power", "standby") &&
	       !(fields_is(&hybrid->status, "probe", "none") &&
		 fields_is(&hybrid->status, "stop", "none"));
}

/* Notes whether its disk sleeps. */
static int shutdown_note_device(struct hybrid *hybrid)
{
	struct drive_writes writes;

	if (is_known_asleep(hybrid) && count_writes(sysfs_drive(hybrid->disk), &writes))
		note_write(NOTE_ASLEEP, writes.drive, writes.sectors);
	return 0;
}

static int note_recorded(const char *name, struct fields *record, void *context)
{
	if (!sysfs_mapped(name))
		return 0;
	note_write(NOTE_TRIED, name, TRY_AGAIN);
	return sysfs_is_hybrid(sysfs_mapped(name)) ? with_hybrid(name, shutdown_note_device) : 0;
}

int shutdown_note_pairs(const struct arguments *arguments)
{
	return record_for_each(note_recorded, NULL);
}

static bool is_unused(dev_t drive)
{
	char path[PATH_MAX];
	int fd;

	sysfs_node(drive, path);
	fd = open(path, O_RDONLY | O_EXCL | O_NONBLOCK | O_CLOEXEC);
	return fd >= 0 && !close(fd);
}

static void forgo_flush(const char *drive)
{
	char pattern[PATH_MAX];
	glob_t paths;
	FILE *file;

	scnprintf(pattern, sizeof(pattern), "/sys/dev/block/%s/device/scsi_disk/*/cache_type", drive);
	if (glob(pattern, 0, NULL, &paths))
		return;
	file = fopen(paths.gl_pathv[0], "we");
	if (file) {
		fputs(NO_CACHE, file);
		fclose(file);
	}
	globfree(&paths);
}

int shutdown_spare_drives(void)
{
	struct drive_writes writes;

	for_each_device(each, sysfs_devices())
		if (count_writes(each, &writes) &&
		    note_is(NOTE_ASLEEP, writes.drive, writes.sectors) && is_unused(each))
			forgo_flush(writes.drive);
	return 0;
}

/*
 * Pairs are drained as late as can be, after their file systems' last writes: a write
 * that passes the cache by takes its block out of it, and the next start is to be warm.
 */

#define LEASE_FOR_GOOD	"drain 86400"

/* systemd gives an unmount 90 s, and its last programs as much. */
#define UNMOUNT_MS	100000
#define FINISH_MS	60000
#define LOOP_MS		5000

static void stop_array(dev_t array)
{
	char path[PATH_MAX];
	int fd;

	sysfs_node(array, path);
	fd = open(path, O_RDONLY | O_EXCL | O_CLOEXEC);
	if (fd < 0)
		return;
	ioctl(fd, STOP_ARRAY, NULL);
	close(fd);
}

/* As systemd would, but too late for the file system that holds a flash file. */
static void remove_unused_above(dev_t device)
{
	char text[SYSFS_TEXT_BYTES];

	for_each_device(each, devices_above(device)) {
		remove_unused_above(each);
		if (sysfs_text(each, "dm/name", text))
			mapper_remove(text, false);
		else if (sysfs_text(each, "md/level", text))
			stop_array(each);
	}
}

/* Leaves the device open as @ours, or LVM's blkdeactivate could remove it during the drain. */
static int uncover(struct hybrid *hybrid, u64 patience_ms, struct block_device *ours)
{
	u64 deadline = now_ms() + patience_ms;
	bool file = sysfs_is_loop(hybrid->flash);

	if (!file)
		layers_lower(hybrid->mapping.number);
	block_peek(ours, hybrid->mapping.number);
	for (;; poll_pause()) {
		if (file)
			remove_unused_above(hybrid->mapping.number);
		if (hybrid_refresh(hybrid))
			return FAILED;
		if (hybrid->mapping.open_count <= 1 || now_ms() >= deadline)
			return 0;
	}
}

/* The loop device goes with its last opener, which may be udev. */
static void await_loop(dev_t flash)
{
	u64 deadline = now_ms() + LOOP_MS;
	char file[SYSFS_TEXT_BYTES];

	while (sysfs_number(flash, "loop/autoclear") && sysfs_text(flash, "loop/backing_file", file) &&
	       now_ms() < deadline)
		poll_pause();
}

/* A failed device refuses, and takes no writes anyway. */
static int begin_drain(struct hybrid *hybrid)
{
	if (!mark_is_holding(hybrid->name.kernel))
		mark_hold(hybrid->name.kernel, fields_text(&hybrid->tunables, "write_policy"));
	if (hybrid_mode_is(hybrid, "rw"))
		mapper_message(hybrid->name.kernel, LEASE_FOR_GOOD, NULL);
	return 0;
}

/* A pass that failed has ended the first lease, and a mark needs one that lasts. */
static int renew_for_good(struct hybrid *hybrid)
{
	if (!drain_left_disk_whole(hybrid) || !hybrid_mode_is(hybrid, "rw"))
		return 0;
	return hybrid_request(hybrid, LEASE_FOR_GOOD) ?: hybrid_refresh(hybrid);
}

static int stop_device(const char *name, u64 patience_ms, u64 deadline_ms)
{
	struct block_device ours;
	struct hybrid hybrid;
	int result = hybrid_open(&hybrid, name);
	bool removed;

	if (result)
		return result;
	result = uncover(&hybrid, patience_ms, &ours) ?: begin_drain(&hybrid);
	if (!result && !hybrid_is_clean(&hybrid))
		say("Writing the dirty data of %s to its disk.", hybrid.name.text);
	result = result ?: drain_to_stop(&hybrid, deadline_ms) ?: renew_for_good(&hybrid);
	block_close(&ours);
	if (!result) {
		shutdown_note_device(&hybrid);
		mark_drained(&hybrid);
		removed = hybrid.mapping.open_count <= 1 &&
			  (!mapper_remove(name, true) || !sysfs_mapped(name));
		if (removed) {
			mark_hold(name, "");
			await_loop(hybrid.flash);
		}
		drain_say_what_remains(&hybrid, removed ? "Stopped" : "Flushed");
	}
	hybrid_close(&hybrid);
	return result;
}

static int reclaim(const char *name, struct fields *record, void *context)
{
	return assemble_for_drain(name, record);
}

int shutdown_stop_all(const struct arguments *arguments)
{
	u64 deadline = now_ms() + DRAIN_PATIENCE_MS;
	struct fields names = {};
	const struct field *name;
	int result;

	if (!boot_confirms("going-down"))
		return 0;
	record_for_each(reclaim, NULL);
	sync();
	result = hybrid_list(&names);
	/* The disks work side by side. */
	for_each_field(name, &names)
		with_hybrid(name->key, begin_drain);
	for_each_field(name, &names)
		result = stop_device(name->key, 0, deadline) ?: result;
	fields_clear(&names);
	return result;
}

static u64 mount_of(const char *path)
{
	struct statx file;

	return statx(AT_FDCWD, path, 0, STATX_MNT_ID, &file) ? 0 : file.stx_mnt_id;
}

struct departure {
	u64 mount, deadline_ms;
};

static int stop_if_on(const char *name, struct fields *record, void *context)
{
	const struct departure *departure = context;
	int attempt, result = FAILED;

	if (mount_of(fields_text(record, RECORD_FLASH_FILE)) != departure->mount)
		return 0;
	/* blkdeactivate runs meanwhile, and may get in between these two. */
	for (attempt = 0; result && attempt < 2; attempt++) {
		assemble_for_drain(name, record);
		result = sysfs_is_hybrid(sysfs_mapped(name)) ?
			 stop_device(name, UNMOUNT_MS, departure->deadline_ms) : 0;
	}
	return result;
}

int shutdown_stop_on(const struct arguments *arguments)
{
	const char *mount_point = arguments->words[0];
	struct departure departure = { mount_of(mount_point), now_ms() + DRAIN_PATIENCE_MS };

	if (!departure.mount)
		return fail("%s: %m", mount_point);
	return boot_confirms("going-down") ? record_for_each(stop_if_on, &departure) : 0;
}

int shutdown_finish(void)
{
	u64 deadline = now_ms() + FINISH_MS;
	struct fields names = {};
	const struct field *name;
	struct hybrid hybrid;
	int result = hybrid_list(&names);

	for_each_field(name, &names) {
		if (hybrid_open(&hybrid, name->key))
			continue;
		if (!drain_to_stop(&hybrid, deadline) && !drain_left_disk_whole(&hybrid))
			drain_say_what_remains(&hybrid, "Flushed");
		hybrid_close(&hybrid);
	}
	fields_clear(&names);
	return result;
}
