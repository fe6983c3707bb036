/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A task is a list of steps that the copying worker takes one after the other, such as those
 * of a start. One runs at a time, and its end is signalled as progress.
 */
#ifndef DM_HYBRID_TASK_H
#define DM_HYBRID_TASK_H

#include "common/op.h"
#include "format/state.h"

struct hy_core;

/* The blocks that a start may compare: more than a disk reads in the time for that. */
#define HY_MOST_COMPARED	(2048 * HY_RUN_BLOCKS)

/* A step returns this to be called again, once what it waits for may have happened. */
#define HY_STEP_MORE	1

struct hy_step {
	int (*run)(struct hy_core *core, hy_ms_t now);		/* or else 0, or an error */
	bool (*is_needed)(const struct hy_core *core);		/* always, if NULL */
	const char *failure;					/* is logged after an error */
};

/* What became of the clean data when the device started. */
enum hy_start {
	HY_START_NEW,
	HY_START_WARM,
	HY_START_PARTIAL,	/* some had no witness, and could not be compared in time */
	HY_START_CHANGED,	/* the disk was used without the cache */
};

struct hy_task {
	const struct hy_step *step;	/* NULL once it has ended */
	int result;
	void **pages;			/* write-back's */

	/* What the caller knows. */
	sector_t flash_sectors;
	char disk_id[HY_DISK_ID_BYTES];
	bool held;			/* the disk has been this device's since the last stop */
	hy_block_t *compared;		/* room for HY_MOST_COMPARED */

	/* What hy_task_examine has read. */
	struct hy_label label;
	struct hy_super copies[HY_SUPER_COPIES];
	enum hy_verdict verdict;	/* HY_FORMAT_BLANK says only that there is no cache */
	bool needs_repair;		/* one copy is damaged or behind */
	bool seen_blank;		/* the edges need not be read again */
	sector_t foreign;		/* where hy_task_check_blank has found data */

	/* What a start has found. */
	u32 damaged;			/* sectors of the table that had a good copy */
	bool copies_differ;		/* the table and its spare */
	struct hy_volume witnessed[HY_VOLUMES];
	bool differs, dropped;

	/* The present step's own, which begin as zeroes. */
	struct hy_op op;
	u32 ops;			/* that it has issued */
	u32 stage, index, count;
	u64 position;
	hy_slot_t slot;
	hy_ms_t deadline;
	int errors[2];
	bool in_use;			/* the page of the table */
	bool wants_second;		/* the first copy of its checksums will not do */
	struct hy_mending mending;
};

/* blank.c. Reads the label and the superblocks. */
extern const struct hy_step hy_task_examine[];

/* After HY_FORMAT_BLANK: fails with -EEXIST if somebody else's data is there. */
extern const struct hy_step hy_task_check_blank[];

/* Writes a new cache around the live superblock. A crash leaves it whole, or the flash blank. */
extern const struct hy_step hy_task_format[];

/* Makes the flash blank. A crash leaves that, or the cache whole. */
extern const struct hy_step hy_task_retire[];

/* start.c. Fills an empty index. Fails with -EINVAL if the cache must not be used. */
extern const struct hy_step hy_task_load[];

/* stop.c. Leaves the flash so that another table can load it. */
extern const struct hy_step hy_task_stop[];

/* Makes durable every write that has ended. */
extern const struct hy_step hy_task_settle[];

/* Records the usage, and whether the system is hibernating. */
extern const struct hy_step hy_task_mark[];

/* task.c */
void hy_task_begin(struct hy_core *core, const struct hy_step *steps);
void hy_task_work(struct hy_core *core, hy_ms_t now);

/* These start an operation for a step, with data at the start of pages, and return HY_STEP_MORE. */
int hy_step_issue(struct hy_core *core, enum hy_op_kind kind, enum hy_device device,
		  sector_t sector, u32 count);
int hy_step_read_disk(struct hy_core *core, sector_t sector, u32 count, hy_ms_t now);
int hy_step_compute(struct hy_core *core, int (*compute)(struct hy_op *op));
int hy_step_pause(struct hy_core *core);

/* Steps that several tasks take. */
int hy_step_flush_flash(struct hy_core *core, hy_ms_t now);
int hy_step_flush_disk(struct hy_core *core, hy_ms_t now);
int hy_step_commit(struct hy_core *core, hy_ms_t now);
bool hy_table_has_changed(const struct hy_core *core);
int hy_step_update_super(struct hy_core *core, hy_ms_t now);
int hy_step_empty_spare(struct hy_core *core, hy_ms_t now);
int hy_step_record_disk(struct hy_core *core, hy_ms_t now);
int hy_step_read_head(struct hy_core *core, hy_ms_t now);
int hy_step_check_witnesses(struct hy_core *core, hy_ms_t now);
int hy_step_compare(struct hy_core *core, hy_ms_t now);

#define HY_CANNOT_READ_DISK	"cannot flush or read the disk"
#define HY_CANNOT_READ_FLASH	"cannot read the flash"
#define HY_CANNOT_WRITE_FLASH	"cannot write to the flash"

#endif
