// SPDX-License-Identifier: GPL-2.0
/* Decides when background work runs, and when the disk is asked, flushed and stopped. */
#include <linux/kernel.h>

#include "core.h"

#define PROBE_INTERVAL		HY_MINUTE
#define PROBE_RETRY		HY_SECOND
/* How old the evidence may be that background work will not wake the disk. */
#define BACKGROUND_FRESH	50
/* A disk that cannot be asked counts as spinning for this long after it answered. */
#define JUST_AFTER		(5 * HY_SECOND)

/* Times for which the foreground must have left the disk alone. */
#define QUIET_FOR_FLUSH		500
#define QUIET_FOR_STOP		HY_SECOND

/* Fills on their way to flash, and the time after a request for which more may start. */
#define PREFETCH_FILLS		4
#define PREFETCH_TIME		HY_MINUTE

static enum hy_action probe(struct hy_spindle *spindle, hy_ms_t now)
{
	spindle->probed = now;
	spindle->probe_wanted = false;
	return HY_ACTION_PROBE;
}

/* hdparm or the drive's own timer may have stopped the disk since it last answered. */
static bool must_ask_first(const struct hy_spindle *spindle, hy_ms_t now)
{
	return spindle->can_probe && !spindle->issued && now - spindle->known > BACKGROUND_FRESH;
}

static enum hy_action ask_first(struct hy_spindle *spindle, hy_ms_t now, hy_ms_t *due)
{
	/* Only a probe that went unanswered delays the next. */
	if (spindle->known >= spindle->probed || hy_reached(spindle->probed + PROBE_RETRY, now, due))
		return probe(spindle, now);
	return HY_ACTION_NONE;
}

static enum hy_search search(struct hy_core *core, hy_ms_t now)
{
	enum hy_search result = hy_prefetch_search(&core->reads, now);

	if (result != HY_SEARCH_DONE || core->spindle.spin != HY_SPIN_SPINNING)
		return result;
	hy_wear_evict(&core->reads.wear, &core->cache);
	if (!core->reads.wear.nr_moves)
		return HY_SEARCH_DONE;
	if (hy_wear_ready(&core->reads.wear, &core->cache.map))
		return HY_SEARCH_FOUND;
	hy_cache_commit_soon(&core->cache);
	return HY_SEARCH_AGAIN;
}

/* The hoard neither puts off the stop, nor takes the time of write-back. */
static bool has_time_to_spare(struct hy_core *core, enum hy_urgency urgency, hy_ms_t now)
{
	const struct hy_writeback *writeback = &core->writeback;

	return core->spindle.spin == HY_SPIN_SPINNING && now < hy_spindle_stop_time(&core->spindle, now) &&
	       (urgency == HY_URGENCY_NONE ||
		(writeback->pass == HY_URGENCY_NONE && now < hy_writeback_pass_time(writeback, urgency)));
}

/* Sets *@busy if there is prefetch to come, which goes before write-back and the stop. */
static enum hy_action next_prefetch(struct hy_core *core, hy_ms_t now, hy_ms_t *due, bool *busy)
{
	struct hy_reads *reads = &core->reads;
	struct hy_spindle *spindle = &core->spindle;
	bool may_wake = hy_prefetch_may_wake(reads);
	bool pinning = core->files && core->files->pins.count;
	bool hoarding = core->files && core->files->hoard.count;
	bool fetching = core->files && core->files->fetches.count;
	enum hy_search result;
	enum hy_cause cause;
	enum hy_urgency urgency = hy_writeback_urgency(&core->writeback, now, &cause);
	bool forced = urgency == HY_URGENCY_FORCED;

	/* Catching up is soon done, and must not cost the wake its prefetch. */
	if (forced && cause == HY_CAUSE_WRITE)
		return HY_ACTION_NONE;
	if (spindle->sleep_wanted ||
	    (now - core->cache.last_request > PREFETCH_TIME && !pinning && !hoarding && !fetching) ||
	    !hy_reached(reads->paused_until, now, due) || forced ||
	    (spindle->spin != HY_SPIN_SPINNING && !spindle->issued && !may_wake &&
	     now - reads->last_miss > HY_SECOND)) {
		hy_prefetch_abandon(reads);
		return HY_ACTION_NONE;
	}
	/* One read at a time, so that the foreground never waits for more. */
	*busy = reads->in_flight;
	if ((spindle->spin != HY_SPIN_SPINNING && !may_wake) ||
	    spindle->background || core->writeback.bursting ||
	    reads->in_flight == PREFETCH_FILLS ||
	    !hy_spindle_quiet_for(spindle, HY_QUIET_TIME, now, due))
		return HY_ACTION_NONE;

	/* A pin's fill would leave the blocks that another has taken, and they unpinned. */
	if (pinning && reads->in_flight > reads->pins_in_flight)
		return HY_ACTION_NONE;

	reads->time_to_spare = hoarding && has_time_to_spare(core, urgency, now);
	result = search(core, now);
	if (result == HY_SEARCH_DONE) {
		reads->streams.running_dry = false;
		return HY_ACTION_NONE;
	}
	*busy = true;
	if (result == HY_SEARCH_RANK)
		return HY_ACTION_RANK;
	if (result == HY_SEARCH_AGAIN && !core->reads.wear.nr_moves)
		return HY_ACTION_AGAIN;
	if (result == HY_SEARCH_AGAIN) {
		*due = now;
		return HY_ACTION_NONE;
	}
	/* The search may have finished the pins that allowed a wake. */
	if (!hy_prefetch_may_wake(reads) && spindle->spin != HY_SPIN_SPINNING)
		return HY_ACTION_AGAIN;
	if (!hy_prefetch_may_wake(reads) && must_ask_first(spindle, now))
		return ask_first(spindle, now, due);
	return HY_ACTION_PREFETCH;
}

static enum hy_action next_writeback(struct hy_core *core, hy_ms_t now, hy_ms_t *due)
{
	struct hy_writeback *writeback = &core->writeback;
	enum hy_cause cause;
	enum hy_urgency urgency = hy_writeback_urgency(&core->writeback, now, &cause);

	/* A task needs the same worker, and wakes this one when it ends. */
	if (writeback->bursting || (core->task.step && list_empty(&core->work.stalled)) ||
	    !hy_writeback_may_copy(writeback, now, due))
		return HY_ACTION_NONE;
	/* Catching up costs a large copy some seeks, so it is put off until the copy has run dry. */
	if (urgency == HY_URGENCY_FORCED && cause == HY_CAUSE_WRITE && !list_empty(&core->disk.bulk))
		return HY_ACTION_NONE;
	if (writeback->pass == HY_URGENCY_NONE &&
	    !hy_reached(hy_writeback_pass_time(writeback, urgency), now, due))
		return HY_ACTION_NONE;
	if (urgency != HY_URGENCY_FORCED && must_ask_first(&core->spindle, now))
		return ask_first(&core->spindle, now, due);

	hy_writeback_begin_burst(writeback, now, urgency, cause);
	return HY_ACTION_WRITEBACK;
}

static bool test_check_is_due(const struct hy_spindle *spindle, hy_ms_t now, hy_ms_t *due)
{
	if (spindle->issued)
		return false;
	if (spindle->testing)
		return hy_reached(spindle->test_checked + PROBE_INTERVAL, now, due);
	if (!spindle->may_have_begun_test || spindle->spin == HY_SPIN_STOPPED)
		return false;
	/*
	 * Asking restarts the drive's own timer, so it is left until a stop is in sight. But
	 * by then a disk that cannot be probed may be asleep unseen, and asking would wake it.
	 */
	if (!spindle->stops_unasked && (spindle->can_probe || !hy_spindle_surely_spins(spindle, now)))
		return false;
	return hy_spindle_quiet_for(spindle, QUIET_FOR_FLUSH, now, due) &&
	       hy_reached(spindle->test_checked + PROBE_RETRY, now, due);
}

static enum hy_action next_stop(struct hy_core *core, hy_ms_t now, hy_ms_t *due)
{
	struct hy_spindle *spindle = &core->spindle;
	enum hy_cause cause;

	if (test_check_is_due(spindle, now, due))
		return HY_ACTION_CHECK_TEST;
	if (spindle->spin == HY_SPIN_STOPPED) {
		spindle->sleep_wanted = false;
		spindle->ready_to_stop = true;
		return HY_ACTION_NONE;
	}
	/* The budget comes back, and the timeout shortens, as wakes age. */
	if (hy_daily_sum(&spindle->spindown.wakes, now))
		hy_reached(spindle->spindown.wakes.part_end, now, due);

	if (spindle->testing || spindle->background || core->writeback.bursting ||
	    hy_spindle_owes(spindle) ||
	    hy_writeback_urgency(&core->writeback, now, &cause) == HY_URGENCY_FORCED ||
	    !hy_spindle_quiet_for(spindle, QUIET_FOR_STOP, now, due) ||
	    !hy_reached(hy_spindle_stop_time(spindle, now), now, due))
		return HY_ACTION_NONE;
	spindle->ready_to_stop = true;
	if (core->disk.facts.wanted_by_others)
		return HY_ACTION_NONE;
	if (must_ask_first(spindle, now))
		return ask_first(spindle, now, due);
	if (spindle->may_have_begun_test && now - spindle->test_checked > HY_FRESH_TIME)
		return HY_ACTION_CHECK_TEST;

	hy_spindle_observe(spindle, now, HY_SPIN_STOPPED);
	spindle->probed = now;
	core->stats.stops++;
	return HY_ACTION_STOP;
}

static enum hy_action next_probe(struct hy_core *core, hy_ms_t now, hy_ms_t *due)
{
	struct hy_spindle *spindle = &core->spindle;

	if (spindle->issued)
		return HY_ACTION_NONE;
	if (!spindle->can_probe) {
		if (spindle->spin == HY_SPIN_SPINNING &&
		    hy_reached(spindle->known + JUST_AFTER, now, due))
			hy_spindle_observe(spindle, now, HY_SPIN_UNKNOWN);
		return HY_ACTION_NONE;
	}
	if (spindle->probe_wanted && hy_spindle_in_doubt(spindle, now))
		return ask_first(spindle, now, due);
	spindle->probe_wanted = false;
	if (hy_reached(max(spindle->probed, spindle->known) + PROBE_INTERVAL, now, due))
		return probe(spindle, now);
	return HY_ACTION_NONE;
}

enum hy_action hy_schedule_next(struct hy_core *core, hy_ms_t now, hy_ms_t *due)
{
	struct hy_spindle *spindle = &core->spindle;
	struct hy_writeback *writeback = &core->writeback;
	bool prefetching = false;
	enum hy_action action;

	*due = HY_NEVER;
	spindle->ready_to_stop = false;
	/* So that flash writes count against the day on which they were made. */
	hy_stats_flash_today(&core->stats, now);
	hy_slru_tick(&core->cache.slru, now);
	hy_spindle_sample(spindle, core->cache.last_request, now);
	if (spindle->wake_wanted) {
		spindle->wake_wanted = false;
		return HY_ACTION_START;
	}
	/* Crash rule 5: pay while the disk surely spins, or a later flush would wake it. */
	if (hy_spindle_owes(spindle) && hy_spindle_quiet_for(spindle, QUIET_FOR_FLUSH, now, due))
		return HY_ACTION_FLUSH;

	if (!core->cache.map.nr_dirty) {
		hy_writeback_all_clean(writeback, now);
		hy_supers_flag(&core->supers, HY_SUPER_RECOVERING, false);
	} else if (hy_reached(writeback->retry_at, now, due) && core->settings.dirty_max_age) {
		hy_reached(((hy_ms_t)hy_cache_oldest_dirty(&core->cache) + core->settings.dirty_max_age) *
			   HY_SECOND, now, due);
	}

	action = next_probe(core, now, due);
	if (action == HY_ACTION_NONE)
		action = next_prefetch(core, now, due, &prefetching);
	if (action == HY_ACTION_NONE && !prefetching)
		action = next_writeback(core, now, due);
	if (action == HY_ACTION_NONE && !prefetching)
		action = next_stop(core, now, due);
	return action;
}
