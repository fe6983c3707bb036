// SPDX-License-Identifier: GPL-2.0
/*
 * On its way down the kernel flushes every drive that has a write cache, and a flush
 * wakes many. A drive that has slept since its last write has nothing to flush, so
 * the kernel is told that it has no cache. The drive itself is told nothing.
 */
#include <fcntl.h>
#include <glob.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "boot/notes.h"
#include "boot/shutdown.h"
#include "device/sysfs.h"
#include "output/report.h"
#include "pair/record.h"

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

int shutdown_note_device(struct hybrid *hybrid)
{
	struct drive_writes writes;

	if (is_known_asleep(hybrid) && count_writes(sysfs_drive(hybrid->disk), &writes))
		note_write(NOTE_ASLEEP, writes.drive, writes.sectors);
	return 0;
}

static int note_recorded(const char *name, struct fields *record, void *context)
{
	(void)record;
	(void)context;
	if (!sysfs_mapped(name))
		return 0;
	note_write(NOTE_TRIED, name, TRY_AGAIN);
	return sysfs_is_hybrid(sysfs_mapped(name)) ? with_hybrid(name, shutdown_note_device) : 0;
}

int shutdown_note_pairs(void)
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
	dev_t *devices = sysfs_devices();
	struct drive_writes writes;
	const dev_t *each;

	for (each = devices; *each; each++)
		if (count_writes(*each, &writes) &&
		    note_is(NOTE_ASLEEP, writes.drive, writes.sectors) && is_unused(*each))
			forgo_flush(writes.drive);
	free(devices);
	return 0;
}
