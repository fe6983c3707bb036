/* SPDX-License-Identifier: GPL-2.0 */
/* One instance of the target. Documentation/design.md follows requests through it. */
#ifndef DM_HYBRID_H
#define DM_HYBRID_H

#include <linux/device-mapper.h>
#include <linux/major.h>
#include <linux/rbtree.h>
#include <linux/timekeeping.h>

#include "compat.h"
#include "policy/cache.h"
#include "power/drive.h"
#include "sleep/sleep.h"
#include "store/store.h"
#include "store/usage.h"
#include "store/witness.h"

#define DM_MSG_PREFIX "hybrid"

enum hy_mode {
	HY_MODE_INACTIVE,	/* the cache is not loaded yet */
	HY_MODE_RW,
	HY_MODE_FAILED,		/* crash rule 7 */
	HY_MODE_RETIRED,
};

/* Why the mode is failed, from the mildest to the worst. */
enum hy_fault {
	HY_FAULT_NONE,
	HY_FAULT_DISK,		/* a flush of it; the table is still committed */
	HY_FAULT_FLASH,
	HY_FAULT_INDEX,		/* it may show older data, so reads fail too */
};

enum hy_health {
	HY_HEALTH_OK,
	HY_HEALTH_ERRORS,
	HY_HEALTH_MISSING,
};

/* What became of the clean data when the device started. */
enum hy_start {
	HY_START_NEW,
	HY_START_WARM,
	HY_START_PARTIAL,	/* some had no witness, and could not be compared in time */
	HY_START_CHANGED,	/* the disk was used without the cache */
};

/* io/flush.c: the commit worker, which never waits for the disk. */
struct hy_committer {
	struct workqueue_struct *queue;
	struct work_struct work;
	struct delayed_work timer;
	struct bio_list waiters;	/* for a commit that has not begun */
	bool wanted, armed, running;
	u32 flushes;			/* of the flash, in flight beside the commits */
	wait_queue_head_t flushes_done;
	u32 rounds;			/* commits ended */
};

/* io/disk.c: the worker that alone sends anything to the disk, and may block on it. */
struct hy_disk {
	struct workqueue_struct *queue;
	struct delayed_work work;
	struct list_head pending;	/* of struct hy_disk_io */
	struct list_head bulk;		/* long runs of writes, which go after those */
	u32 bulk_sectors;		/* of them, issued and not done */
	struct bio_list flush_waiters;	/* for a flush that has not begun */
	bool flush_wanted;
	struct rb_root_cached writes;	/* that bypass flash, while in flight */
	unsigned long sectors_read, sectors_written;
	bool runtime_suspended;

	/* These are the worker's own. */
	struct hy_drive drive;
	struct page **head;		/* for hy_disk_transfer() */
	struct bio_set splits;		/* of writes that run into a witness */
};

#define HY_LEARNED_WITNESSES	8

/* io/witness.c: what the superblock is to hold. */
struct hy_witnessing {
	struct hy_volume volumes[HY_VOLUMES];
	sector_t learned[HY_LEARNED_WITNESSES];
	u32 nr_learned;
	bool changed, log_moved;
	hy_ms_t log_written;
	bool unread;			/* some wait for the disk to spin; the worker's own */
};

/* io/fill.c */
struct hy_fills {
	struct work_struct work;
	struct list_head all;
	u32 count, blocks;
	wait_queue_head_t emptied;
	struct bio_set bios;
};

/* io/trim.c */
struct hy_trimmer {
	struct delayed_work work;
	unsigned long until;		/* jiffies */
	u32 left;			/* stale slots, when its time ran out */
	bool failed;
};

/* io/writeback.c: its memory is reserved, so it runs when there is no other. */
struct hy_copier {
	struct workqueue_struct *queue;
	struct work_struct work;
	struct page **pages;
	struct bio_set bios;
	u32 failures;			/* blocks in a row that this pass has not copied */
	u32 skip;			/* blocks to leave untried */
};

/* buffer/: what lasts while buffers come and go. */
struct hy_buffering {
	struct mutex change;		/* for making and unmaking one; guards holds */
	unsigned int holds;
	struct hy_shrinker shrinker;
	struct work_struct work;
	struct delayed_work timer;
	struct bio_set bios;
	wait_queue_head_t progress;
	struct bio_list waiters;	/* flushes, for a sweep that has not begun */
	struct bio_list covered;	/* by the running one */
	bool sweep_wanted;
	u32 loads, migrations;		/* in flight */
};

struct hybrid {
	struct dm_target *ti;
	struct dm_dev *disk_dev, *flash_dev;
	struct hy_drive flash_drive;
	struct list_head registered;
	bool has_run;			/* it has been resumed, so the device may have users */
	u32 sector_bytes;
	void *map_memory;
	struct hy_store store;

	/* Serialises suspend, resume and the messages that depend on them. */
	struct mutex control;
	bool resuming;			/* between preresume and resume */
	struct hy_sysfs *sysfs;
	struct work_struct event;
	struct hy_sleep sleep;

	/* Retries, fills and migrations, which wait for flash only. */
	struct workqueue_struct *flash_queue;
	struct work_struct retry;

	/* Guards all that follows, work items apart. Taken in interrupts too. */
	spinlock_t lock;
	enum hy_mode mode;
	bool running;			/* between resume and postsuspend */
	enum hy_fault fault;
	enum hy_health disk_health, flash_health;	/* as of the last event */
	pid_t keeper;			/* a process whose reads all count as metadata */
	unsigned long tick;		/* the jiffy in which a hit last read the clock */
	hy_ms_t tick_time;
	struct bio_list parked;
	struct hy_committer committer;
	struct hy_disk disk;
	enum hy_start start;
	struct hy_witnessing witnessing;
	struct hy_fills fills;
	struct hy_trimmer trimmer;
	struct hy_copier copier;
	struct hy_buffering buffering;
	struct hy_cache cache;
};

/* Counts through system sleep, as the age of dirty data does. */
static inline hy_ms_t hy_now(void)
{
	return ktime_to_ms(ktime_get_coarse_boottime());
}

/* The Unix time at which hy_now() read zero. */
static inline s64 hy_epoch(void)
{
	return ktime_get_real_seconds() - hy_seconds(hy_now());
}

static inline const char *hy_name(const struct hybrid *h)
{
	return dm_table_device_name(h->ti->table);
}

static inline bool hy_is_open(const struct hybrid *h)
{
	return disk_openers(dm_disk(dm_table_get_md(h->ti->table)));
}

static inline bool hy_is_loop(const struct dm_dev *dev)
{
	return dev->bdev->bd_disk->major == LOOP_MAJOR;
}

/* Lets others have the lock in the middle of a long walk. */
static inline void hy_relock(struct hybrid *h) __must_hold(&h->lock)
{
	spin_unlock_irq(&h->lock);
	cond_resched();
	spin_lock_irq(&h->lock);
}

/* registry.c */
const char *hy_register(struct hybrid *h);
void hy_unregister(struct hybrid *h);

/* Whether the table that @h is to replace has another cache, or another flash, in use. */
bool hy_replaces_other_cache(struct hybrid *h, const u8 *uuid);

/*
 * Whether that table has failed, so that acknowledged writes may be lost, and the
 * device is still in use.
 */
bool hy_replaces_unsaved_writes(struct hybrid *h);

/* Whether @h, or the table that it is to replace, has been in service. */
bool hy_has_served(struct hybrid *h);

/* Takes over what the replaced table knew. False if there is none with the same devices. */
bool hy_inherit(struct hybrid *h);

/* After that, takes its index too, in place of one from the flash. False if it has none. */
bool hy_inherit_index(struct hybrid *h);
void hy_inherit_sysfs(struct hybrid *h);

/*
 * load.c. Both return an error after logging its cause. That would leave the device
 * suspended, so where it may have users hy_load() latches a fault instead.
 */
int hy_examine(struct hybrid *h);
int hy_load(struct hybrid *h);

/* Replaces the index of a device that runs, but is doing nothing, with what the flash holds now. */
int hy_load_again(struct hybrid *h);

/* target.c. Waits for write-back, fills and trims, once no more of them can start. */
void hy_finish_background(struct hybrid *h);

#endif
