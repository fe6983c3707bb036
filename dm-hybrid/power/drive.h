/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The means to learn and change the disk's power state. When to use them is up
 * to policy/schedule.c.
 */
#ifndef DM_HYBRID_DRIVE_H
#define DM_HYBRID_DRIVE_H

#include <linux/blkdev.h>

#include "../policy/spindle.h"

enum hy_stop_method {
	HY_STOP_NONE,
	HY_STOP_SCSI,
	HY_STOP_ATA,
};

struct hy_drive {
	struct block_device *bdev;
	struct scsi_device *sdev;	/* NULL under dm, md and other drivers */
	bool refuses_ata_stop, refuses_scsi_stop;
	bool probe_answered;
	bool probe_proven;		/* it has reported standby, and left the disk so */
	bool probe_given_up;		/* it gets no answer or a wrong one, or wakes the disk */
	u8 unanswered_probes, slow_probes, failed_stops;
	bool needs_start;

	/* The disk's own counters, less the target's share, when last looked at. */
	unsigned long foreign_reads, foreign_writes;
	unsigned long foreign_unflushed;	/* bit 0 */
};

static inline bool hy_drive_can_probe(const struct hy_drive *drive)
{
	return !drive->probe_given_up;
}

/* command.c. These three do not block. */
void hy_drive_init(struct hy_drive *drive, struct block_device *bdev);
enum hy_stop_method hy_drive_stop_method(const struct hy_drive *drive);

/* The WWID or serial number, or an empty string. */
void hy_drive_identity(const struct hy_drive *drive, char *text, size_t size);

/* These block, one at a time. The probe and the stop wake no disk, but a bad bridge may. */
enum hy_spin hy_drive_probe(struct hy_drive *drive);
bool hy_drive_stop(struct hy_drive *drive, bool may_probe);

/* Call before I/O: a disk stopped by a SCSI command does not start by itself. */
void hy_drive_prepare(struct hy_drive *drive);

/* watch.c. Only the last two block, or send anything to the disk. */
bool hy_drive_is_missing(const struct hy_drive *drive);
bool hy_drive_runtime_suspended(const struct hy_drive *drive);
bool hy_drive_stops_when_suspended(const struct hy_drive *drive);

/* With queue/iostats off, nothing shows that someone else is using the disk. */
bool hy_drive_shows_others(const struct hy_drive *drive);

/*
 * Whether someone else has read or written the disk since the last call, given
 * the sectors that the target has. None of the target's may be in flight.
 */
bool hy_drive_used_by_others(struct hy_drive *drive, unsigned long own_reads,
			     unsigned long own_writes);

/* Lets runtime PM stop the disk now. -EOPNOTSUPP if it is not set up to do so later. */
int hy_drive_runtime_stop(struct hy_drive *drive);

/* Resumes the device and keeps runtime PM from suspending it, or undoes that. */
void hy_drive_keep_resumed(struct hy_drive *drive, bool keep);

#endif
