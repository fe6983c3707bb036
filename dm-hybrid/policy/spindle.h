/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the target believes about the disk: whether it spins, what is on its
 * way to it, and whether it is owed a flush.
 *
 * Each request to the disk is queued, issued and done, in that order.
 */
#ifndef DM_HYBRID_SPINDLE_H
#define DM_HYBRID_SPINDLE_H

#include "spindown.h"
#include "stats.h"

struct hy_cache;

/* For this long after the disk has answered, it is taken to spin still. */
#define HY_FRESH_TIME		HY_SECOND

enum hy_spin {
	HY_SPIN_UNKNOWN,
	HY_SPIN_STOPPED,
	HY_SPIN_STARTING,
	HY_SPIN_SPINNING,
};

enum hy_need {
	HY_BACKGROUND,		/* nobody waits for it */
	HY_CONVENIENT,		/* foreground, but flash would have done as well */
	HY_NEEDED,		/* foreground; only this restarts the idle time */
};

struct hy_spindle {
	enum hy_spin spin;
	bool can_probe, can_stop;	/* kept up to date by the caller */
	bool sleep_wanted, wake_wanted;
	bool probe_wanted;

	u32 foreground, background;	/* queued or issued */
	u32 issued;
	u64 foreground_sectors;

	hy_ms_t used;			/* the idle time counts from here */
	hy_ms_t foreground_done;
	hy_ms_t known;			/* the last evidence of the state */
	hy_ms_t probed;
	hy_ms_t metered;
	hy_ms_t started;		/* the last wake */
	bool started_outside;		/* and nothing has used the disk since */

	/* The request that may be waking a disk that cannot be asked. */
	struct hy_wake suspect;

	/* A self-test, which a stop would abort. The caller keeps the first two up to date. */
	bool may_have_begun_test;
	bool stops_unasked;		/* the kernel is counting down to a stop of its own */
	bool testing;
	hy_ms_t test_began, test_checked;

	/* Crash rule 5: writes completed on the disk, and those of them flushed. */
	u64 owed, paid;

	struct hy_spindown spindown;
};

void hy_spindle_init(struct hy_spindle *spindle, hy_ms_t now);

void hy_spindle_queue(struct hy_cache *cache, hy_ms_t now, enum hy_need need, u32 sectors);
void hy_spindle_issue(struct hy_cache *cache, hy_ms_t now, const struct hy_origin *origin);
void hy_spindle_done(struct hy_cache *cache, hy_ms_t now, enum hy_need need, u32 sectors);

/* Whether to probe before issuing, so that a wake is not missed. */
bool hy_spindle_in_doubt(const struct hy_spindle *spindle, hy_ms_t now);

/* News from a probe, runtime PM or the power message. */
void hy_spindle_observe(struct hy_cache *cache, hy_ms_t now, enum hy_spin spin);

/* The disk did not obey HY_ACTION_STOP. */
void hy_spindle_stop_failed(struct hy_cache *cache, hy_ms_t now);

/* The outcome of HY_ACTION_CHECK_TEST. */
void hy_spindle_note_test(struct hy_spindle *spindle, hy_ms_t now, bool running);

/* Someone else has read or written the disk, or asked for it to spin. */
void hy_spindle_used(struct hy_spindle *spindle, hy_ms_t now);

/* Brings the time in each power state up to @now, and returns the present one. */
enum hy_power hy_spindle_meter(struct hy_cache *cache, hy_ms_t now);
u64 hy_spindle_modelled_joules(const struct hy_cache *cache);

static inline bool hy_spindle_surely_spins(const struct hy_spindle *spindle, hy_ms_t now)
{
	return spindle->spin == HY_SPIN_SPINNING && now - spindle->known <= HY_FRESH_TIME;
}

static inline bool hy_spindle_owes(const struct hy_spindle *spindle)
{
	return spindle->paid < spindle->owed;
}

#endif
