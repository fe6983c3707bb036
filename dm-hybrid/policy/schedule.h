/* SPDX-License-Identifier: GPL-2.0 */
/* The disk's day: wake, burst, owed flush, stop. */
#ifndef DM_HYBRID_SCHEDULE_H
#define DM_HYBRID_SCHEDULE_H

#include "time.h"

struct hy_cache;

/* At most this much of a long run of writes is at the disk, so reads and flushes get between. */
#define HY_BULK_SECTORS	8192

enum hy_action {
	HY_ACTION_NONE,
	HY_ACTION_PROBE,	/* ask the disk, and tell hy_spindle_observe() */
	HY_ACTION_FLUSH,	/* flush the disk, and raise paid to what was owed before */
	HY_ACTION_AGAIN,	/* nothing, but let others have the lock before asking again */
	HY_ACTION_RANK,		/* rank the files, as ranking.h shows */
	HY_ACTION_PREFETCH,	/* hy_admit_ahead(), or else hy_cache_abandon_fills() */
	HY_ACTION_WRITEBACK,	/* run one burst, as writeback.h shows */
	HY_ACTION_START,	/* read from the disk, as HY_NEEDED */
	HY_ACTION_CHECK_TEST,	/* ask of a self-test, and tell hy_spindle_note_test() */
	HY_ACTION_STOP,		/* the spindle counts as stopped already */
};

/*
 * The next thing to do, which the caller then must do. With HY_ACTION_NONE,
 * ask again at *due, or sooner if the disk finishes a request or a setting
 * changes. Requests that flash serves can also bring work forward, but none
 * that minds a few seconds' delay.
 */
enum hy_action hy_schedule_next(struct hy_cache *cache, hy_ms_t now, hy_ms_t *due);

/* Whether a burst of write-back may go on. */
bool hy_schedule_may_copy(struct hy_cache *cache, hy_ms_t now);

/* The idle time after which the disk would be stopped, or HY_NEVER. */
hy_ms_t hy_schedule_timeout(struct hy_cache *cache, hy_ms_t now);

#endif
