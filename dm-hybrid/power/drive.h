/* SPDX-License-Identifier: GPL-2.0 */
/* One physical drive. All the targets that lie on it share this, and so one idea of its state. */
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
	struct list_head link;
	struct block_device *bdev;	/* the whole of it */
	struct scsi_device *sdev;	/* NULL under other drivers */

	/* Held over each command but a flush, and guards what those have found. */
	struct mutex commands;
	bool refuses_ata_stop, refuses_scsi_stop;
	bool probe_answered;
	bool probe_proven;		/* it has reported standby, and left the disk so */
	bool probe_given_up;		/* it gets no answer or a wrong one, or wakes the disk */
	bool probes_by_scsi;		/* in place of that one */
	u8 unanswered_probes, slow_probes, failed_stops;
	bool needs_start;
	bool made_restartable;		/* allow_restart is ours to restore */
	bool asked_of_test, hangs_on_smart, held_for_test;
	u32 foreign_commands;		/* when it was last asked */

	bool refuses_scsi_flush, flushes_by_ata, has_no_cache;
	atomic_t own_commands;		/* beyond what the disk's counters show */
	unsigned long foreign_unflushed;	/* bit 0 */

	/* Under hy_drives_lock. */
	struct list_head members;
	enum hy_spin spin;
	bool by_target;			/* that last changed through one of ours */
	u64 wakes, stops;
	time64_t woken;
	unsigned long sectors[2];	/* its counters of reads and writes, when last looked at */
	long unexplained[2];		/* of those, by any target's requests */
	u32 foreign_uses;
	u64 settled, quiet;		/* jiffies: when md's late writes end, and others' use may have */
};

extern spinlock_t hy_drives_lock;

static inline bool hy_drive_can_probe(const struct hy_drive *drive)
{
	return !drive->probe_given_up || drive->probes_by_scsi;
}

/* command.c. The WWID or serial number, or an empty string. Does not block. */
void hy_drive_identity(const struct hy_drive *drive, char *text, size_t size);

/* spin.c. Does not block. */
enum hy_stop_method hy_drive_stop_method(const struct hy_drive *drive);

/* These need drive->commands. The probe and the stop wake no disk, but a bad bridge may. */
enum hy_spin hy_drive_probe(struct hy_drive *drive);
bool hy_drive_stop(struct hy_drive *drive, bool may_probe);
bool hy_drive_start(struct hy_drive *drive);

/* Leaves the disk usable by others, and asleep if it can. */
void hy_drive_exit(struct hy_drive *drive);

/* flush.c. Use this in place of blkdev_issue_flush(). Flushes may run beside each other. */
int hy_drive_flush(struct hy_drive *drive);

/* Whether a flush bio may not be enough, and what must then follow one. Only the latter blocks. */
bool hy_drive_may_hide_cache(const struct hy_drive *drive);
int hy_drive_flush_hidden(struct hy_drive *drive);

/* self_test.c. Whether someone has sent a command since the disk was last asked. Does not block. */
bool hy_drive_may_have_begun_test(const struct hy_drive *drive);

/* 1, 0 or -EAGAIN. Asking would wake an ATA disk. This and the next need drive->commands. */
int hy_drive_runs_test(struct hy_drive *drive);

/* Keeps runtime PM from stopping the disk, or lets it again. */
void hy_drive_hold_for_test(struct hy_drive *drive, bool hold);

/* facts.c. Only the last two block, or send anything to the disk. */
bool hy_drive_is_missing(const struct hy_drive *drive);
bool hy_drive_runtime_suspended(const struct hy_drive *drive);

/* These two need hy_drives_lock. The second goes by its counters and runtime PM. */
void hy_drive_note_spin(struct hy_drive *drive, enum hy_spin spin, bool by_target);
void hy_drive_look(struct hy_drive *drive);

/* Lets runtime PM stop the disk now. -EOPNOTSUPP if it is not set up to do so later. */
int hy_drive_runtime_stop(struct hy_drive *drive);

/* Resumes the device and keeps runtime PM from suspending it, or undoes that. */
void hy_drive_keep_resumed(struct hy_drive *drive, bool keep);

#endif
