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

bool hy_drive_stops_when_suspended(const struct hy_drive *drive)
{
	return drive->sdev && hy_sdev_stops_when_suspended(drive->sdev);
}

bool hy_drive_will_autosuspend(const struct hy_drive *drive)
{
	return drive->sdev && pm_runtime_autosuspend_expiration(&drive->sdev->sdev_gendev);
}

/*
 * Runtime PM flushes a disk before it suspends it, which wakes some drives. So
 * where it is on, it must be the one to stop the disk. Where it is off, it holds
 * a reference that makes this fail.
 */
int hy_drive_runtime_stop(struct hy_drive *drive)
{
	int result;

	if (!hy_drive_stops_when_suspended(drive))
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

bool hy_drive_shows_others(const struct hy_drive *drive)
{
	return blk_queue_io_stat(bdev_get_queue(drive->bdev));
}

static bool has_grown(unsigned long *last, unsigned long now)
{
	bool grown = (long)(now - *last) > 0;

	*last = now;
	return grown;
}

/* Sectors, because merging changes the number of requests. */
bool hy_drive_used_by_others(struct hy_drive *drive, unsigned long own_reads,
			     unsigned long own_writes)
{
	struct block_device *whole = bdev_whole(drive->bdev);
	bool read = has_grown(&drive->foreign_reads,
			      part_stat_read(whole, sectors[STAT_READ]) - own_reads);
	bool written = has_grown(&drive->foreign_writes,
				 part_stat_read(whole, sectors[STAT_WRITE]) +
				 part_stat_read(whole, sectors[STAT_DISCARD]) - own_writes);

	if (written)
		set_bit(0, &drive->foreign_unflushed);
	return read || written;
}
