/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the target believes about the disk: whether it spins, what is on its
 * way to it, whether it is owed a flush, and when to stop it.
 *
 * Each request to the disk is queued, issued and done, in that order.
 */
#ifndef DM_HYBRID_SPINDLE_H
#define DM_HYBRID_SPINDLE_H

#include "../common/op.h"
#include "../common/settings.h"

#define HY_TIMEOUT_CHOICES	20

struct hy_spindown {
	/* What each timeout would have cost over the recent gaps. */
	struct {
		u32 idle_ms;
		u32 stops;
		u32 waits;	/* those of the stops that ended with a person waiting */
	} hindsight[HY_TIMEOUT_CHOICES];
	u32 waited_ms[2];	/* the last gaps that a person ended, the latest first */
	s32 trust;		/* in staying for a person: the times that it paid, less the others */
	struct hy_daily wakes, waits;
};

/* Learns from the time between two uses of the disk. */
void hy_spindown_note_gap(struct hy_spindown *spindown, const struct hy_settings *settings, hy_ms_t gap,
			  bool person);
void hy_spindown_forget(struct hy_spindown *spindown);

/* The idle time that costs as much energy as a wake. */
hy_ms_t hy_break_even(const struct hy_settings *settings);

/* HY_NEVER if the disk is not to be stopped. */
hy_ms_t hy_spindown_timeout(struct hy_spindown *spindown, const struct hy_settings *settings,
			    hy_ms_t now);

/* For this long after the disk has answered, it is taken to spin still. */
#define HY_FRESH_TIME		HY_SECOND
/* After this long without a miss, flash holds what a busy spell needs. */
#define HY_MISS_MEMORY		HY_MINUTE

enum hy_spin {
	HY_SPIN_UNKNOWN,
	HY_SPIN_STOPPED,
	HY_SPIN_STARTING,
	HY_SPIN_SPINNING,
};

struct hy_spindle {
	const struct hy_settings *settings;
	struct hy_stats *stats;

	enum hy_spin spin;
	bool can_probe, can_stop;	/* as hy_disk_sense() last found */
	bool partly_asleep;		/* likewise */
	bool ready_to_stop;		/* as far as this pair goes */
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
	hy_ms_t shared;			/* the last that was another pair's */
	bool started_outside;		/* and nothing has used the disk since */

	/* The request that may be waking a disk that cannot be asked. */
	struct hy_wake suspect;

	/* A self-test, which a stop would abort. */
	bool may_have_begun_test;
	bool stops_unasked;		/* the kernel is counting down to a stop of its own */
	bool testing;
	hy_ms_t test_began, test_checked;

	/* Crash rule 5: writes completed on the disk, and those of them flushed. */
	u64 owed, paid;

	/* In a busy spell, latency counts for more than it does at rest. */
	hy_ms_t sampled;
	u64 requests;			/* counted until then */
	hy_ms_t busy;			/* the last request of the latest spell */

	struct hy_spindown spindown;
};

void hy_spindle_init(struct hy_spindle *spindle, hy_ms_t now);

void hy_spindle_queue(struct hy_spindle *spindle, hy_ms_t now, const struct hy_op *op);
void hy_spindle_issue(struct hy_spindle *spindle, hy_ms_t now, const struct hy_origin *origin);
void hy_spindle_done(struct hy_spindle *spindle, hy_ms_t now, enum hy_need need, u32 sectors);

/* Whether to probe before issuing, so that a wake is not missed. */
bool hy_spindle_in_doubt(const struct hy_spindle *spindle, hy_ms_t now);

/* News from a probe, runtime PM or the power message. */
void hy_spindle_observe(struct hy_spindle *spindle, hy_ms_t now, enum hy_spin spin);

/* Another pair on the same drive has woken or stopped it. */
void hy_spindle_follow_neighbour(struct hy_spindle *spindle, hy_ms_t now, enum hy_spin spin);

/* The disk did not obey HY_OP_STOP. */
void hy_spindle_stop_failed(struct hy_spindle *spindle, hy_ms_t now);

/* The outcome of HY_OP_ASK_TEST. */
void hy_spindle_note_test(struct hy_spindle *spindle, hy_ms_t now, bool running);

/* Someone else has read or written the disk, or asked for it to spin. */
void hy_spindle_used(struct hy_spindle *spindle, hy_ms_t now);

/* Brings the time in each power state up to @now, and returns the present one. */
enum hy_power hy_spindle_meter(struct hy_spindle *spindle, hy_ms_t now);
u64 hy_spindle_modelled_joules(const struct hy_spindle *spindle);

static inline bool hy_spindle_surely_spins(const struct hy_spindle *spindle, hy_ms_t now)
{
	return spindle->spin == HY_SPIN_SPINNING && now - spindle->known <= HY_FRESH_TIME;
}

static inline bool hy_spindle_owes(const struct hy_spindle *spindle)
{
	return spindle->paid < spindle->owed;
}

/* Whether the foreground has left the disk alone for @time. If not yet, may lower *@due. */
bool hy_spindle_quiet_for(const struct hy_spindle *spindle, hy_ms_t time, hy_ms_t now, hy_ms_t *due);

/* Looks for a busy spell in the counters, so that a hit pays nothing. Call every few seconds. */
void hy_spindle_sample(struct hy_spindle *spindle, hy_ms_t last_request, hy_ms_t now);

/* The time until which a busy spell keeps a spinning disk from being stopped. */
hy_ms_t hy_spindle_busy_until(const struct hy_spindle *spindle);

/* The idle time after which the disk would be stopped, and when that is; or HY_NEVER. */
hy_ms_t hy_spindle_timeout(struct hy_spindle *spindle, hy_ms_t now);
hy_ms_t hy_spindle_stop_time(struct hy_spindle *spindle, hy_ms_t now);

#endif
