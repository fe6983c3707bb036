/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Runs the core in the kernel: gives it a lock, a clock and threads, and carries out its
 * operations. Nothing here decides anything.
 */
#ifndef DM_HYBRID_ENGINE_H
#define DM_HYBRID_ENGINE_H

#include <linux/bio.h>
#include <linux/device-mapper.h>
#include <linux/timekeeping.h>

#include "../compat.h"
#include "../core/core.h"
#include "../power/stack.h"
#include "gate.h"

#define DM_MSG_PREFIX "hybrid"

/* For memory that can be done without: it waits little, and touches no reserve. */
#define HY_OPTIONAL_GFP	(GFP_NOIO | __GFP_NORETRY | __GFP_NOMEMALLOC | __GFP_NOWARN)

/* Each has its own thread and reserve, so none waits for another when memory is short. */
struct hy_thread {
	struct hy_engine *engine;
	struct workqueue_struct *queue;
	struct delayed_work work;
	struct bio_set bios;
};

struct hy_engine {
	struct dm_target *ti;
	struct hy_stack flash, disk;	/* only the disk's worker sends the disk anything */
	struct dm_bufio_client *table;
	void *pages[HY_CORE_PAGES];
	void *reserve;			/* for write-back */
	struct page *idle_copies[16];	/* for writes, which take and return them without the lock */
	struct hy_thread threads[HY_WORKERS];
	struct work_struct event;
	wait_queue_head_t progress;
	struct hy_gate gate;

	struct mutex buffer_change;	/* for making and unmaking it; guards the next */
	unsigned int buffer_holds;
	struct hy_shrinker shrinker;

	/* Guards all that follows. Only hy_lock() and hy_unlock() touch it. */
	spinlock_t lock;
	unsigned long irq_flags;
	u32 hits;			/* in flight: they start only while awake, and pass no gate */
	pid_t metadata_reader;		/* a process whose reads all count as metadata */
	unsigned long tick;		/* the jiffy in which a hit last read the clock */
	hy_ms_t tick_time;
	u64 wakes_traced;
	struct hy_core core;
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

static inline const char *hy_name(const struct hy_engine *engine)
{
	return dm_table_device_name(engine->ti->table);
}

static inline struct hy_stack *hy_stack_of(struct hy_engine *engine, const struct hy_op *op)
{
	return op->device == HY_DISK ? &engine->disk : &engine->flash;
}

/* engine.c. For hy_unlock() alone. */
void hy_act_on_signals(struct hy_engine *engine, u32 signals);

static __always_inline void hy_lock(struct hy_engine *engine) __acquires(&engine->lock)
{
	unsigned long flags;

	spin_lock_irqsave(&engine->lock, flags);
	engine->irq_flags = flags;
}

/* Does all waking. That comes first, since whoever has the lock next may free the engine. */
static __always_inline void hy_unlock(struct hy_engine *engine) __releases(&engine->lock)
{
	u32 signals = hy_take_signals(&engine->core.work);

	if (signals)
		hy_act_on_signals(engine, signals);
	spin_unlock_irqrestore(&engine->lock, engine->irq_flags);
}

/* Lets others have the lock in the middle of a long walk. */
static inline void hy_relock(struct hy_engine *engine) __must_hold(&engine->lock)
{
	hy_unlock(engine);
	cond_resched();
	hy_lock(engine);
}

/* With the lock held, for a @condition whose coming is signalled as progress. */
#define hy_wait(owner, condition) ({ \
	struct hy_engine *__engine = (owner); \
	wait_event_cmd(__engine->progress, condition, hy_unlock(__engine), hy_lock(__engine)); \
})

/* @engine is zeroes. After the first, which cannot fail, the last must be called. */
void hy_engine_init(struct hy_engine *engine, struct dm_target *ti);
int hy_engine_open(struct hy_engine *engine, struct block_device *disk, struct block_device *flash);
int hy_engine_reserve(struct hy_engine *engine, u32 nr_slots);
void hy_engine_exit(struct hy_engine *engine);

/* One at a time. Unless the device runs, every worker is asleep when it returns. */
int hy_run_task(struct hy_engine *engine, const struct hy_step *steps);

/* Tells the core what can be seen of the drives. With the lock held. */
void hy_sense(struct hy_engine *engine);

/* ops.c. Carries out @op, and returns the next, if any. A request's own steps need no @thread. */
struct hy_op *hy_carry_out(struct hy_engine *engine, struct hy_thread *thread, struct hy_op *op);

/* With the lock held, for whatever the core has just returned. Returns what is left to do. */
struct hy_op *hy_carry_out_locked(struct hy_engine *engine, struct hy_op *op);

/* @pages start as NULL. The second is needed even after the first has failed. */
int hy_alloc_pages(void **pages, u32 count, gfp_t gfp);
void hy_free_pages(void **pages, u32 count);

/* table.c */
int hy_table_open(struct hy_engine *engine);
void hy_table_close(struct hy_engine *engine);
int hy_table_transfer(struct hy_engine *engine, const struct hy_op *op);

/* Drops what a load that failed was reading ahead, since the flash may have changed. */
void hy_table_forget(struct hy_engine *engine);

/* buffer.c. The DRAM buffer starts out held. */
int hy_buffer_init(struct hy_engine *engine);

/* Nothing else can reach @buffer, if there is one. */
void hy_buffer_destroy(struct hy_buffer *buffer);

/*
 * Empties the buffer to flash, without a flush, and does without one until each hold has been
 * released. A failed cache keeps what it could not write. These block, but never for the disk.
 */
void hy_buffer_hold(struct hy_engine *engine);
void hy_buffer_release(struct hy_engine *engine);
int hy_buffer_remake(struct hy_engine *engine);
void hy_buffer_drop_clean(struct hy_engine *engine);

/* The largest buffer_mib for this machine. */
unsigned long hy_buffer_most_mib(void);

/* Gives it the frames that it wants, if there is memory. With the lock held. */
void hy_buffer_stock(struct hy_buffer *buffer);

#endif
