/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Stands in for io/engine.h and the kernel, so that the module's own parsers and
 * handlers of messages run over a real core, with no workers behind it.
 */
#ifndef FUZZ_TARGET_H
#define FUZZ_TARGET_H

#define DM_HYBRID_ENGINE_H

#include <linux/kernel.h>
#include <linux/string.h>

#include "dm-hybrid/core/core.h"

struct mutex {
	bool held;
};

struct work_struct {
};

struct dm_dev {
	struct {
		struct {
			int major;
		} *bd_disk;
	} *bdev;
};

struct dm_target {
	sector_t len;
	void *private;
};

struct hy_engine {
	struct dm_target *ti;
	struct mutex lock;
	int metadata_reader;
	struct {
		bool can_stop;
	} disk;
	struct hy_core core;
};

static inline void set_held(struct mutex *lock, bool held)
{
	assert(lock->held != held);
	lock->held = held;
}

/* Formats a line for the log, so that the sanitizers see its arguments. */
__printf(1, 2) void log_line(const char *format, ...);

#define status_type_t			int
#define mutex_lock(lock)		set_held(lock, true)
#define mutex_unlock(lock)		set_held(lock, false)
#define flush_work(...)			((void)0)
#define dm_table_get_md(...)		NULL
#define READ_ONCE(value)		(value)
#define bdev_nr_sectors(...)		0
#define disk_openers(...)		0
#define DIV_ROUND_UP_ULL		DIV_ROUND_UP
#define DMERR				log_line
#define DMERR_LIMIT			log_line
#define DMWARN				log_line
#define kstrtouint			kstrtou32
#define kzalloc(bytes, ...)		calloc(1, bytes)
#define vzalloc(bytes)			calloc(1, bytes)
#define kfree				free
#define kvfree				free
#define memalloc_noio_save()		0
#define memalloc_noio_restore(flags)	((void)(flags))
#define fatal_signal_pending(...)	false
#define task_tgid_nr(...)		1

#define hy_name(...)			"fuzz"
#define hy_now()			HY_HOUR
#define hy_lock(engine)			mutex_lock(&(engine)->lock)
#define hy_unlock(engine)		mutex_unlock(&(engine)->lock)
#define hy_relock(engine)		assert((engine)->lock.held)
#define hy_sense(engine)		assert((engine)->lock.held)
#define hy_wait(engine, condition)	assert((engine)->lock.held && (condition))
#define hy_buffer_drop_clean(engine)	assert(!(engine)->lock.held)
#define hy_buffer_remake(...)		0
#define hy_buffer_most_mib()		1024UL
#define hy_run_task(...)		0
#define hy_stack_tell_spin(...)		((void)0)

#endif
