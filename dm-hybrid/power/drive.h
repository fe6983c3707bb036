/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The means to learn and change the disk's power state. When to use them is up
 * to the core.
 */
#ifndef DM_HYBRID_DRIVE_H
#define DM_HYBRID_DRIVE_H

#include <linux/blkdev.h>

#include "../core/spindle/disk.h"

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
	bool probes_by_scsi;		/* in place of that one */
	u8 unanswered_probes, slow_probes, failed_stops;
	bool needs_start;
	struct list_head restartable;	/* listed while allow_restart is ours to restore */

	bool refuses_scsi_flush, flushes_by_ata, has_no_cache;

	bool asked_of_test, hangs_on_smart, held_for_test;
	atomic_t own_commands;		/* beyond what the disk's counters show */
	u32 foreign_commands;		/* when it was last asked */

	unsigned long own_reads, own_writes;	/* sectors that the target has sent */

	/* The disk's own counters, less the target's share, when last looked at. */
	unsigned long foreign_reads, foreign_writes;
	unsigned long foreign_unflushed;	/* bit 0 */
};

static inline bool hy_drive_can_probe(const struct hy_drive *drive)
{
	return !drive->probe_given_up || drive->probes_by_scsi;
}

/* command.c. Neither blocks. */
void hy_drive_init(struct hy_drive *drive, struct block_device *bdev);

/* The WWID or serial number, or an empty string. */
void hy_drive_identity(const struct hy_drive *drive, char *text, size_t size);

/* spin.c */
enum hy_stop_method hy_drive_stop_method(const struct hy_drive *drive);

/* These block, one at a time. The probe and the stop wake no disk, but a bad bridge may. */
enum hy_spin hy_drive_probe(struct hy_drive *drive);
bool hy_drive_stop(struct hy_drive *drive, bool may_probe);

/* Call before I/O: a disk stopped by a SCSI command does not start by itself. @start insists. */
void hy_drive_prepare(struct hy_drive *drive, bool start);

/* Takes over what another table knows of the same disk. Both must still call hy_drive_exit(). */
void hy_drive_inherit(struct hy_drive *drive, const struct hy_drive *old);

/* Leaves the disk usable by others, and asleep if it can. Takes a zeroed @drive too. */
void hy_drive_exit(struct hy_drive *drive);

/* flush.c. Use this in place of blkdev_issue_flush(). Flushes may run beside each other. */
int hy_drive_flush(struct hy_drive *drive);

/* Whether a flush bio may not be enough, and what must then follow one. Only the latter blocks. */
bool hy_drive_may_hide_cache(const struct hy_drive *drive);
int hy_drive_flush_hidden(struct hy_drive *drive);

/* self_test.c. Whether someone has sent a command since the disk was last asked. Does not block. */
bool hy_drive_may_have_begun_test(const struct hy_drive *drive);

/* 1, 0 or -EAGAIN. Asking would wake an ATA disk. */
int hy_drive_runs_test(struct hy_drive *drive);

/* Keeps runtime PM from stopping the disk, or lets it again. Blocks. */
void hy_drive_hold_for_test(struct hy_drive *drive, bool hold);

/* facts.c. Only the last two block, or send anything to the disk. */
bool hy_drive_is_missing(const struct hy_drive *drive);
bool hy_drive_runtime_suspended(const struct hy_drive *drive);

/* All of them only if @idle, which says that nothing of the target's is at the disk. */
struct hy_disk_facts hy_drive_facts(struct hy_drive *drive, bool idle);

/* Lets runtime PM stop the disk now. -EOPNOTSUPP if it is not set up to do so later. */
int hy_drive_runtime_stop(struct hy_drive *drive);

/* Resumes the device and keeps runtime PM from suspending it, or undoes that. */
void hy_drive_keep_resumed(struct hy_drive *drive, bool keep);

#endif
