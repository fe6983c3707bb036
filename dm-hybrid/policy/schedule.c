// SPDX-License-Identifier: GPL-2.0
/* Decides when background work runs, and when the disk is asked, flushed and stopped. */
#include <linux/kernel.h>

#include "cache.h"
#include "files.h"

#define PROBE_INTERVAL		HY_MINUTE
#define PROBE_RETRY		HY_SECOND
/* How old the evidence may be that background work will not wake the disk. */
#define BACKGROUND_FRESH	50
/* A disk that cannot be asked counts as spinning for this long after it answered. */
#define JUST_AFTER		(5 * HY_SECOND)

/* Times for which the foreground must have left the disk alone. */
#define QUIET_FOR_BACKGROUND	100
#define QUIET_FOR_FLUSH		500
#define QUIET_FOR_STOP		HY_SECOND

/* Fills on their way to flash, and the time after a request for which more may start. */
#define PREFETCH_FILLS		4
#define PREFETCH_TIME		HY_MINUTE

#define FORCED_PASS_PAUSE	20
#define PASS_PAUSE		(5 * HY_SECOND)

/* Returns whether @time has come. If not, it is a time to look again. */
static bool reached(hy_ms_t time, hy_ms_t now, hy_ms_t *due)
{
	if (now >= time)
		return true;
	*due = min(*due, time);
	return false;
}

static bool quiet_for(const struct hy_spindle *spindle, hy_ms_t time, hy_ms_t now, hy_ms_t *due)
{
	return !spindle->foreground && reached(spindle->foreground_done + time, now, due);
}

hy_ms_t hy_schedule_timeout(struct hy_cache *cache, hy_ms_t now)
{
	if (!cache->spindle.can_stop)
		return HY_NEVER;
	return hy_spindown_timeout(&cache->spindle.spindown, &cache->settings, now);
}

static hy_ms_t stop_time(struct hy_cache *cache, hy_ms_t now)
{
	const struct hy_spindle *spindle = &cache->spindle;
	hy_ms_t timeout;

	if (spindle->sleep_wanted && spindle->can_stop)
		return now;
	timeout = hy_schedule_timeout(cache, now);
	/* A wake that nothing used, such as a SMART query, does not earn a long timeout. */
	if (spindle->started_outside)
		return max(spindle->used + timeout, spindle->started + min(timeout, HY_MINUTE));
	return max(spindle->used + timeout, hy_traffic_holds_disk(cache));
}

/*
 * Each use of the disk earns a pass. Without use the passes thin out, or a
 * trickle of writes would hold off the drive's own timer for ever.
 */
static hy_ms_t pass_time(const struct hy_cache *cache, enum hy_urgency urgency)
{
	const struct hy_writeback *writeback = &cache->writeback;
	hy_ms_t used = max(cache->spindle.used, cache->spindle.started);

	if (urgency == HY_URGENCY_FORCED)
		return writeback->pass_ended + FORCED_PASS_PAUSE;
	if (used > writeback->pass_began)
		return writeback->pass_ended + PASS_PAUSE;
	return used + max(HY_MINUTE, 4 * (writeback->pass_ended - used));
}

static bool may_copy(struct hy_cache *cache, enum hy_urgency urgency, enum hy_cause cause,
		     hy_ms_t now, hy_ms_t *due)
{
	const struct hy_spindle *spindle = &cache->spindle;

	/* Once there is room again, a copy that filled the cache need not share the disk. */
	if (urgency == HY_URGENCY_FORCED)
		return cause != HY_CAUSE_DIRTY_LIMIT || hy_writeback_at_limit(cache) ||
		       quiet_for(spindle, QUIET_FOR_BACKGROUND, now, due);
	if (urgency == HY_URGENCY_NONE || spindle->spin != HY_SPIN_SPINNING ||
	    spindle->sleep_wanted || !quiet_for(spindle, QUIET_FOR_BACKGROUND, now, due))
		return false;
	return urgency == HY_URGENCY_THOROUGH || now < stop_time(cache, now);
}

bool hy_schedule_may_copy(struct hy_cache *cache, hy_ms_t now)
{
	hy_ms_t due = HY_NEVER;
	enum hy_cause cause;
	enum hy_urgency urgency = hy_writeback_urgency(cache, now, &cause);

	return may_copy(cache, urgency, cause, now, &due);
}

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
	if (spindle->known >= spindle->probed || reached(spindle->probed + PROBE_RETRY, now, due))
		return probe(spindle, now);
	return HY_ACTION_NONE;
}

static enum hy_search search(struct hy_cache *cache, hy_ms_t now)
{
	enum hy_search result = hy_prefetch_search(cache, now);

	if (result != HY_SEARCH_DONE || cache->spindle.spin != HY_SPIN_SPINNING)
		return result;
	hy_wear_evict(cache);
	if (!cache->wear.nr_moves)
		return HY_SEARCH_DONE;
	if (hy_wear_ready(cache))
		return HY_SEARCH_FOUND;
	cache->wants_commit = true;
	return HY_SEARCH_AGAIN;
}

/* Sets *@busy if there is prefetch to come, which goes before write-back and the stop. */
static enum hy_action next_prefetch(struct hy_cache *cache, hy_ms_t now, hy_ms_t *due, bool *busy)
{
	struct hy_prefetch *prefetch = &cache->prefetch;
	struct hy_spindle *spindle = &cache->spindle;
	bool may_wake = hy_prefetch_may_wake(cache);
	bool pinning = cache->files && cache->files->pins.count;
	enum hy_search result;
	enum hy_cause cause;

	if (spindle->sleep_wanted || (now - cache->last_request > PREFETCH_TIME && !pinning) ||
	    !reached(prefetch->paused_until, now, due) ||
	    hy_writeback_urgency(cache, now, &cause) == HY_URGENCY_FORCED ||
	    (spindle->spin != HY_SPIN_SPINNING && !spindle->issued && !may_wake &&
	     now - prefetch->last_miss > HY_SECOND)) {
		hy_prefetch_abandon(prefetch);
		return HY_ACTION_NONE;
	}
	/* One read at a time, so that the foreground never waits for more. */
	*busy = prefetch->in_flight;
	if ((spindle->spin != HY_SPIN_SPINNING && !may_wake) ||
	    spindle->background || cache->writeback.bursting ||
	    prefetch->in_flight == PREFETCH_FILLS ||
	    !quiet_for(spindle, QUIET_FOR_BACKGROUND, now, due))
		return HY_ACTION_NONE;

	/* A pin's fill would leave the blocks that another has taken, and they unpinned. */
	if (pinning && prefetch->in_flight > prefetch->pins_in_flight)
		return HY_ACTION_NONE;

	result = search(cache, now);
	if (result == HY_SEARCH_DONE) {
		prefetch->streams.running_dry = false;
		return HY_ACTION_NONE;
	}
	*busy = true;
	if (result == HY_SEARCH_RANK)
		return HY_ACTION_RANK;
	if (result == HY_SEARCH_AGAIN && !cache->wear.nr_moves)
		return HY_ACTION_AGAIN;
	if (result == HY_SEARCH_AGAIN) {
		*due = now;
		return HY_ACTION_NONE;
	}
	/* The search may have finished the pins that allowed a wake. */
	if (!hy_prefetch_may_wake(cache) && spindle->spin != HY_SPIN_SPINNING)
		return HY_ACTION_AGAIN;
	if (!hy_prefetch_may_wake(cache) && must_ask_first(spindle, now))
		return ask_first(spindle, now, due);
	return HY_ACTION_PREFETCH;
}

static enum hy_action next_writeback(struct hy_cache *cache, hy_ms_t now, hy_ms_t *due)
{
	struct hy_writeback *writeback = &cache->writeback;
	enum hy_cause cause;
	enum hy_urgency urgency = hy_writeback_urgency(cache, now, &cause);

	if (writeback->bursting || !may_copy(cache, urgency, cause, now, due))
		return HY_ACTION_NONE;
	if (writeback->pass == HY_URGENCY_NONE && !reached(pass_time(cache, urgency), now, due))
		return HY_ACTION_NONE;
	if (urgency != HY_URGENCY_FORCED && must_ask_first(&cache->spindle, now))
		return ask_first(&cache->spindle, now, due);

	/* A forced pass must also visit the slots that a milder one has passed over. */
	if (writeback->pass == HY_URGENCY_NONE ||
	    (urgency == HY_URGENCY_FORCED && writeback->pass != HY_URGENCY_FORCED))
		hy_writeback_begin_pass(cache, now, urgency, cause);
	writeback->pass = urgency;
	writeback->cause = cause;
	writeback->bursting = true;
	return HY_ACTION_WRITEBACK;
}

static bool test_check_is_due(const struct hy_spindle *spindle, hy_ms_t now, hy_ms_t *due)
{
	if (spindle->issued)
		return false;
	if (spindle->testing)
		return reached(spindle->test_checked + PROBE_INTERVAL, now, due);
	if (!spindle->may_have_begun_test || spindle->spin == HY_SPIN_STOPPED)
		return false;
	/*
	 * Asking restarts the drive's own timer, so it is left until a stop is in sight. But
	 * by then a disk that cannot be probed may be asleep unseen, and asking would wake it.
	 */
	if (!spindle->stops_unasked && (spindle->can_probe || !hy_spindle_surely_spins(spindle, now)))
		return false;
	return quiet_for(spindle, QUIET_FOR_FLUSH, now, due) &&
	       reached(spindle->test_checked + PROBE_RETRY, now, due);
}

static enum hy_action next_stop(struct hy_cache *cache, hy_ms_t now, hy_ms_t *due)
{
	struct hy_spindle *spindle = &cache->spindle;
	enum hy_cause cause;

	if (test_check_is_due(spindle, now, due))
		return HY_ACTION_CHECK_TEST;
	if (spindle->spin == HY_SPIN_STOPPED) {
		spindle->sleep_wanted = false;
		return HY_ACTION_NONE;
	}
	/* The budget comes back, and the timeout shortens, as wakes age. */
	if (hy_daily_sum(&spindle->spindown.wakes, now))
		reached(spindle->spindown.wakes.part_end, now, due);

	if (spindle->testing || spindle->background || cache->writeback.bursting ||
	    hy_spindle_owes(spindle) ||
	    hy_writeback_urgency(cache, now, &cause) == HY_URGENCY_FORCED ||
	    !quiet_for(spindle, QUIET_FOR_STOP, now, due) ||
	    !reached(stop_time(cache, now), now, due))
		return HY_ACTION_NONE;
	if (must_ask_first(spindle, now))
		return ask_first(spindle, now, due);
	if (spindle->may_have_begun_test && now - spindle->test_checked > HY_FRESH_TIME)
		return HY_ACTION_CHECK_TEST;

	hy_spindle_observe(cache, now, HY_SPIN_STOPPED);
	spindle->probed = now;
	cache->stats.stops++;
	return HY_ACTION_STOP;
}

static enum hy_action next_probe(struct hy_cache *cache, hy_ms_t now, hy_ms_t *due)
{
	struct hy_spindle *spindle = &cache->spindle;

	if (spindle->issued)
		return HY_ACTION_NONE;
	if (!spindle->can_probe) {
		if (spindle->spin == HY_SPIN_SPINNING &&
		    reached(spindle->known + JUST_AFTER, now, due))
			hy_spindle_observe(cache, now, HY_SPIN_UNKNOWN);
		return HY_ACTION_NONE;
	}
	if (spindle->probe_wanted && hy_spindle_in_doubt(spindle, now))
		return ask_first(spindle, now, due);
	spindle->probe_wanted = false;
	if (reached(max(spindle->probed, spindle->known) + PROBE_INTERVAL, now, due))
		return probe(spindle, now);
	return HY_ACTION_NONE;
}

enum hy_action hy_schedule_next(struct hy_cache *cache, hy_ms_t now, hy_ms_t *due)
{
	struct hy_spindle *spindle = &cache->spindle;
	struct hy_writeback *writeback = &cache->writeback;
	bool prefetching = false;
	enum hy_action action;

	*due = HY_NEVER;
	/* So that flash writes count against the day on which they were made. */
	hy_prefetch_allowance(cache, now);
	hy_traffic_sample(cache, now);
	if (spindle->wake_wanted) {
		spindle->wake_wanted = false;
		return HY_ACTION_START;
	}
	/* Crash rule 5: pay while the disk surely spins, or a later flush would wake it. */
	if (hy_spindle_owes(spindle) && quiet_for(spindle, QUIET_FOR_FLUSH, now, due))
		return HY_ACTION_FLUSH;

	if (!cache->map.nr_dirty)
		hy_writeback_all_clean(writeback, now);
	else if (reached(writeback->retry_at, now, due) && cache->settings.dirty_max_age)
		reached(((hy_ms_t)writeback->oldest + cache->settings.dirty_max_age) * HY_SECOND,
			now, due);

	action = next_probe(cache, now, due);
	if (action == HY_ACTION_NONE)
		action = next_prefetch(cache, now, due, &prefetching);
	if (action == HY_ACTION_NONE && !prefetching)
		action = next_writeback(cache, now, due);
	if (action == HY_ACTION_NONE && !prefetching)
		action = next_stop(cache, now, due);
	return action;
}
