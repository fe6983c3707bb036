/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Stands in for hybrid.h, io.h and buffer.h, so that the module's own parsers and
 * handlers of messages run over a real cache, with no I/O behind it.
 */
#ifndef FUZZ_TARGET_H
#define FUZZ_TARGET_H

#define DM_HYBRID_H
#define DM_HYBRID_IO_H
#define DM_HYBRID_BUFFER_H

#include <linux/kernel.h>
#include <linux/string.h>

#include "dm-hybrid/policy/cache.h"
#include "dm-hybrid/store/format.h"

enum hy_mode { HY_MODE_INACTIVE, HY_MODE_RW, HY_MODE_FAILED, HY_MODE_RETIRED };
enum hy_fault { HY_FAULT_NONE, HY_FAULT_INDEX };

struct dm_target {
	sector_t len;
	void *private;
};

struct hybrid {
	struct dm_target *ti;
	bool lock, control;	/* whether each is held */
	enum hy_mode mode;
	enum hy_fault fault;
	bool running, resuming;
	int keeper;
	struct {
		struct hy_volume volumes[HY_VOLUMES];
		bool changed;
	} witnessing;
	struct hy_cache cache;
};

static inline void set_held(bool *lock, bool held)
{
	assert(*lock != held);
	*lock = held;
}

/* Formats a line for the log, so that the sanitizers see its arguments. */
__printf(1, 2) void log_line(const char *format, ...);

#define status_type_t			int
#define spin_lock_irq(lock)		set_held(lock, true)
#define spin_unlock_irq(lock)		set_held(lock, false)
#define mutex_lock(lock)		set_held(lock, true)
#define mutex_unlock(lock)		set_held(lock, false)
#define READ_ONCE(value)		(value)
#define DIV_ROUND_UP_ULL		DIV_ROUND_UP
#define DMERR				log_line
#define DMERR_LIMIT			log_line
#define DMWARN				log_line
#define DMEMIT(...)			(sz += scnprintf(result + sz, maxlen - sz, __VA_ARGS__))
#define kstrtouint			kstrtou32
#define kzalloc(bytes, ...)		calloc(1, bytes)
#define vzalloc(bytes)			calloc(1, bytes)
#define kfree				free
#define kvfree				free
#define memalloc_noio_save()		0
#define memalloc_noio_restore(flags)	((void)(flags))
#define cond_resched()			((void)0)
#define fsleep(...)			abort()
#define fatal_signal_pending(...)	false
#define task_tgid_nr(...)		1

#define hy_name(...)			"fuzz"
#define hy_now()			(3600 * HY_SECOND)
#define hy_relock(h)			assert((h)->lock)
#define hy_disk_kick(h)			assert((h)->lock)
#define hy_wake_parked(h)		assert((h)->lock)
#define hy_commit_soon(h)		assert((h)->lock)
#define hy_commit_when_due(h)		assert((h)->lock)
#define hy_fills_cancel(h, ...)		assert((h)->lock)
#define hy_sense_doubt(h)		assert((h)->lock)
#define hy_sense_poll(h, ...)		assert((h)->lock)
#define hy_sense_observe(h, ...)	assert((h)->lock)
#define hy_fail(h, ...)			assert((h)->lock)
#define hy_drop_clean(h)		assert(!(h)->lock)
#define hy_buffer_drop_clean(h)		assert(!(h)->lock)
#define hy_sleep_rouse(h)		assert(!(h)->lock)
#define hy_sleep_await_reload(...)	((void)0)
#define hy_buffer_remake(...)		0
#define hy_buffer_fits(...)		true
#define hy_store_retire(...)		0
#define hy_drive_stop_method(...)	1
#define HY_STOP_NONE			0

#endif
