// SPDX-License-Identifier: GPL-2.0
/* What the kernel knows of the disk without asking it: runtime PM and I/O counters. */
#include <linux/part_stat.h>
#include <linux/pm_runtime.h>
#include <scsi/scsi_device.h>

#include "../compat.h"
#include "drive.h"

bool hy_drive_is_missing(const struct hy_drive *drive)
{
	return test_bit(GD_DEAD, &drive->bdev->bd_disk->state) ||
	       (drive->sdev && !scsi_device_online(drive->sdev));
}

bool hy_drive_runtime_suspended(const struct hy_drive *drive)
{
	return drive->sdev && pm_runtime_suspended(&drive->sdev->sdev_gendev);
}

static bool stops_when_suspended(const struct hy_drive *drive)
{
	return drive->sdev && hy_sdev_stops_when_suspended(drive->sdev);
}

/*
 * Runtime PM flushes a disk before it suspends it, which wakes some drives. So
 * where it is on, it must be the one to stop the disk. Where it is off, it holds
 * a reference that makes this fail.
 */
int hy_drive_runtime_stop(struct hy_drive *drive)
{
	int result;

	if (!stops_when_suspended(drive))
		return -EOPNOTSUPP;
	result = pm_runtime_suspend(&drive->sdev->sdev_gendev);
	if (result >= 0)
		return 0;
	return result == -EBUSY ? result : -EOPNOTSUPP;
}

void hy_drive_keep_resumed(struct hy_drive *drive, bool keep)
{
	if (drive->sdev && keep)
		pm_runtime_get_sync(&drive->sdev->sdev_gendev);
	else if (drive->sdev)
		pm_runtime_put_autosuspend(&drive->sdev->sdev_gendev);
}

static bool has_grown(unsigned long *last, unsigned long now)
{
	bool grown = (long)(now - *last) > 0;

	*last = now;
	return grown;
}

/* Sectors, because merging changes the number of requests. */
static bool used_by_others(struct hy_drive *drive)
{
	struct block_device *whole = bdev_whole(drive->bdev);
	bool read = has_grown(&drive->foreign_reads,
			      part_stat_read(whole, sectors[STAT_READ]) - drive->own_reads);
	bool written = has_grown(&drive->foreign_writes,
				 part_stat_read(whole, sectors[STAT_WRITE]) +
				 part_stat_read(whole, sectors[STAT_DISCARD]) - drive->own_writes);

	if (written)
		set_bit(0, &drive->foreign_unflushed);
	return read || written;
}

struct hy_disk_facts hy_drive_facts(struct hy_drive *drive, bool idle)
{
	struct hy_disk_facts facts = { .missing = hy_drive_is_missing(drive) };

	if (!idle)
		return facts;
	facts.can_probe = hy_drive_can_probe(drive);
	facts.can_stop = hy_drive_stop_method(drive) != HY_STOP_NONE;
	facts.used_by_others = used_by_others(drive);
	facts.shows_others = blk_queue_io_stat(bdev_get_queue(drive->bdev));
	facts.suspended = hy_drive_runtime_suspended(drive);
	facts.stops_when_suspended = stops_when_suspended(drive);
	facts.will_suspend = drive->sdev &&
			     pm_runtime_autosuspend_expiration(&drive->sdev->sdev_gendev);
	facts.may_have_begun_test = hy_drive_may_have_begun_test(drive);
	return facts;
}
