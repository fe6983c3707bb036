// SPDX-License-Identifier: GPL-2.0
/*
 * Flushes a drive's write cache. sd takes a drive that shows no caching page, as
 * in many USB cases, to have none, and the block layer then drops its flushes.
 * Nothing tells that guess from knowledge, so every such drive is flushed by command.
 */
#include <linux/delay.h>

#include "command.h"

/* As sd allows its own. */
#define FLUSH_TIMEOUT	(60 * HZ)
#define FLUSH_TRIES	30

static int send_flush(struct hy_drive *drive, struct hy_command *flush)
{
	unsigned int tries = 0;

	flush->timeout = FLUSH_TIMEOUT;
	for (;;) {
		int error = hy_execute(drive, flush);

		/* The SCSI layer starts a disk that another has stopped, but repeats no command. */
		if (!error || (error != -EAGAIN && flush->header.sense_key != NOT_READY) ||
		    ++tries == FLUSH_TRIES)
			return error;
		ssleep(1);
	}
}

static int flush_by_scsi(struct hy_drive *drive)
{
	struct hy_command flush = { .cdb = { SYNCHRONIZE_CACHE } };

	return drive->refuses_scsi_flush ? -EOPNOTSUPP : send_flush(drive, &flush);
}

static int flush_by_ata(struct hy_drive *drive)
{
	struct hy_command flush = { .cdb = { ATA_16, ATA16_NO_DATA, [14] = ATA_CMD_FLUSH } };
	int error = hy_may_speak_ata(drive) ? send_flush(drive, &flush) : -EOPNOTSUPP;

	drive->refuses_scsi_flush = true;
	drive->flushes_by_ata |= !error;
	/* A bridge that has never carried out an ATA command may refuse one in any way. */
	return drive->flushes_by_ata || drive->probe_answered ? error : -EOPNOTSUPP;
}

bool hy_drive_may_hide_cache(const struct hy_drive *drive)
{
	return drive->sdev && !bdev_write_cache(drive->bdev) && !READ_ONCE(drive->has_no_cache);
}

int hy_drive_flush_hidden(struct hy_drive *drive)
{
	int error;

	if (!hy_drive_may_hide_cache(drive))
		return 0;
	error = flush_by_scsi(drive);
	if (error == -EOPNOTSUPP)
		error = flush_by_ata(drive);
	if (error != -EOPNOTSUPP)
		return error ? -EIO : 0;

	/* SBC requires the command of every drive that has a volatile cache. */
	WRITE_ONCE(drive->has_no_cache, true);
	sdev_printk(KERN_NOTICE, drive->sdev,
		    "dm-hybrid: the drive knows no flush, and is taken to have no write cache\n");
	return 0;
}

int hy_drive_flush(struct hy_drive *drive)
{
	if (!bdev_write_cache(drive->bdev))
		return hy_drive_flush_hidden(drive);
	/* The disk's counters show this as a write as well as a flush. */
	atomic_dec(&drive->own_commands);
	return blkdev_issue_flush(drive->bdev);
}
