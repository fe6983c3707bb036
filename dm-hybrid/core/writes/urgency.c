// SPDX-License-Identifier: GPL-2.0
/* How pressing write-back is, and when it may run. */
#include <linux/kernel.h>

#include "writeback.h"

/* With the last commit, this makes the target silent five minutes after a request. */
#define ACTIVE_TIME	(4 * HY_MINUTE)

/* Dirty data may need half of the time that a shutdown allows, unless dirty_limit was raised. */
#define MOST_WRITE_BACK_US	(5 * 60 * 1000000ULL)
#define DEFAULT_PERCENT		75

/* A burst cannot be given up halfway, and the disk is not sound until it ends. */
#define MOST_YIELDING		HY_MINUTE

/* The last part of dirty_limit takes the writes that come while the disk spins up. */
#define WAKE_PARTS		16

#define FORCED_PASS_PAUSE	20
#define PASS_PAUSE		(5 * HY_SECOND)

/* With a full cache, writes fail for this long after write-back has. Then one makes it try again. */
#define FAILING_TIME		(10 * HY_SECOND)

/*
 * Blocks of write-back for each that a rationed write may add, if the backlog is to shrink. Scattered
 * writes gain nothing by going straight to the disk, so they only keep pace.
 */
#define PRICE			4
#define MOST_CREDIT		((s32)(PRICE * HY_RUN_BLOCKS))

u32 hy_writeback_age(const struct hy_writeback *writeback, hy_ms_t now)
{
	const struct hy_cache *cache = writeback->cache;

	return cache->map.nr_dirty ? max(hy_seconds(now) - hy_cache_oldest_dirty(cache), 0) : 0;
}

/* A seek for each run, though sorting will shorten them, and the transfer of each page. */
static u64 write_back_us(const struct hy_writeback *writeback)
{
	return (u64)writeback->cache->map.dirty_runs * writeback->settings->seek_us +
	       writeback->cache->map.dirty_sectors / 8 * writeback->settings->page_us;
}

/* Of the slots that are not pinned, so that some can always be evicted. */
bool hy_writeback_slots_reached(const struct hy_writeback *writeback, u32 parts, u32 whole)
{
	const struct hy_cache *cache = writeback->cache;

	return cache->map.dirty_slots * 100ULL * whole >=
	       (u64)(cache->map.nr_slots - hy_pins_count(cache)) * writeback->settings->dirty_limit * parts;
}

bool hy_writeback_limit_reached(const struct hy_writeback *writeback, u32 parts, u32 whole)
{
	return hy_writeback_slots_reached(writeback, parts, whole) ||
	       (writeback->settings->dirty_limit <= DEFAULT_PERCENT &&
		write_back_us(writeback) * whole >= MOST_WRITE_BACK_US * parts);
}

bool hy_writeback_at_limit(const struct hy_writeback *writeback)
{
	return hy_writeback_limit_reached(writeback, 1, 1);
}

bool hy_writeback_near_limit(const struct hy_writeback *writeback)
{
	return hy_writeback_limit_reached(writeback, WAKE_PARTS - 1, WAKE_PARTS);
}

static bool age_reaches(const struct hy_writeback *writeback, u32 age, u32 parts_of_limit)
{
	return writeback->settings->dirty_max_age &&
	       (u64)age * parts_of_limit >= writeback->settings->dirty_max_age;
}

enum hy_way hy_writeback_admit(struct hy_writeback *writeback, const struct hy_request *write, bool rationed,
			       hy_ms_t now)
{
	bool keeps_pace = !write->sequential && !hy_cache_emptying(writeback->cache, now) &&
			  writeback->settings->write_policy != HY_WRITE_READ_ONLY;
	u32 price = keeps_pace ? 1 : PRICE;
	bool failing = now < writeback->retry_at;

	if (hy_cache_is_crammed(writeback->cache))
		return failing && now - writeback->pass_ended < FAILING_TIME ? HY_WAY_FAIL :
									       HY_WAY_WAIT_DISK;
	if (!rationed || failing || hy_is_resting(writeback->state))
		return HY_WAY_FLASH;
	/* The rest may be owed, or cheaper writes would always take the credit first. */
	if (writeback->credit <= 0) {
		writeback->price = price;
		return HY_WAY_WAIT_DISK;
	}
	writeback->credit -= price;
	return HY_WAY_FLASH;
}

/* A run is likely to go on for as long again. If the backlog would outlast that, it would wait for nothing. */
bool hy_writeback_is_worth_waiting(const struct hy_writeback *writeback, u64 run_sectors)
{
	return run_sectors * (PRICE - 1) >= writeback->cache->map.dirty_sectors;
}

void hy_writeback_earn(struct hy_writeback *writeback, u32 blocks)
{
	writeback->credit = min_t(s32, writeback->credit + blocks, MOST_CREDIT);
	if (writeback->credit > 0)
		hy_retry_some(writeback->cache->work, DIV_ROUND_UP(writeback->credit, writeback->price ?: PRICE));
}

static bool writes_wait(const struct hy_writeback *writeback)
{
	return !list_empty(&writeback->cache->work->stalled);
}

bool hy_writeback_sets_pace(const struct hy_writeback *writeback)
{
	return writeback->price == 1 && writeback->credit < MOST_CREDIT;
}

void hy_writeback_drain(struct hy_writeback *writeback, hy_ms_t now, hy_ms_t stay_clean)
{
	writeback->state->drain = HY_DRAIN_RUNNING;
	writeback->price = PRICE;
	writeback->state->stay_clean_until =
		max(writeback->state->stay_clean_until, now + stay_clean);
	writeback->retry_at = HY_LONG_AGO;
}

static bool is_forced(const struct hy_writeback *writeback, hy_ms_t now, enum hy_cause *cause)
{
	if (hy_cache_emptying(writeback->cache, now))
		*cause = HY_CAUSE_REQUEST;
	/* Having paid for the wake, finish the pass. A cancelled drain does not. */
	else if (writeback->pass == HY_URGENCY_FORCED &&
		 (writeback->cause != HY_CAUSE_REQUEST || writeback->rescuing))
		*cause = writeback->cause;
	else if (age_reaches(writeback, hy_writeback_age(writeback, now), 1))
		*cause = HY_CAUSE_DIRTY_AGE;
	else if (hy_writeback_near_limit(writeback))
		*cause = HY_CAUSE_DIRTY_LIMIT;
	else if (writes_wait(writeback))
		*cause = HY_CAUSE_WRITE;
	/* The disk is not sound while it has part of a generation, and a flash that errs may die. */
	else if ((writeback->cache->generations.begun && !writeback->bursting) ||
		 writeback->stats->flash_errors > writeback->flash_errors)
		*cause = HY_CAUSE_REQUEST;
	else
		return false;
	return true;
}

enum hy_urgency hy_writeback_urgency(const struct hy_writeback *writeback, hy_ms_t now,
				     enum hy_cause *cause)
{
	u32 age = hy_writeback_age(writeback, now);

	*cause = HY_CAUSE_DIRTY_LIMIT;
	if (!writeback->cache->map.nr_dirty || writeback->state->mode == HY_MODE_FAILED)
		return HY_URGENCY_NONE;
	if ((now >= writeback->retry_at || writes_wait(writeback)) && is_forced(writeback, now, cause))
		return HY_URGENCY_FORCED;

	/* A block that can never be copied rations the wakes, but not the rest of write-back. */
	if (now < writeback->retry_at && now - writeback->pass_ended < HY_RETRY_TIME)
		return HY_URGENCY_NONE;
	if (!writeback->settings->idle_writeback ||
	    now - max(writeback->cache->last_request, writeback->spindle->shared) > ACTIVE_TIME)
		return HY_URGENCY_NONE;
	/* Halfway to a limit, spinning on is cheaper than the wake that it saves. */
	if (hy_writeback_limit_reached(writeback, 1, 2) || age_reaches(writeback, age, 2))
		return HY_URGENCY_THOROUGH;
	if (writeback->pass == HY_URGENCY_THOROUGH)
		return HY_URGENCY_THOROUGH;
	return writeback->spindle->partly_asleep ? HY_URGENCY_NONE : HY_URGENCY_SPARE;
}

/*
 * Each use of the disk earns a pass. Without use the passes thin out, or a
 * trickle of writes would hold off the drive's own timer for ever.
 */
hy_ms_t hy_writeback_pass_time(const struct hy_writeback *writeback, enum hy_urgency urgency)
{
	hy_ms_t used = max(writeback->spindle->used, writeback->spindle->started);

	if (urgency == HY_URGENCY_FORCED)
		return writeback->pass_ended + (writes_wait(writeback) ? 0 : FORCED_PASS_PAUSE);
	if (used > writeback->pass_began)
		return writeback->pass_ended + PASS_PAUSE;
	return used + max(HY_MINUTE, 4 * (writeback->pass_ended - used));
}

/* Once there is room again, a copy that filled the cache need not share the disk. */
static bool is_pressing(const struct hy_writeback *writeback, enum hy_cause cause)
{
	return cause != HY_CAUSE_DIRTY_LIMIT || hy_writeback_at_limit(writeback) ||
	       writes_wait(writeback);
}

bool hy_writeback_yields(struct hy_writeback *writeback, hy_ms_t now, hy_ms_t *due)
{
	enum hy_cause cause;

	if (hy_is_resting(writeback->state) || writeback->state->mode != HY_MODE_RW ||
	    writeback->awaited || now - writeback->burst_began > MOST_YIELDING ||
	    (hy_writeback_urgency(writeback, now, &cause) == HY_URGENCY_FORCED &&
	     is_pressing(writeback, cause)) ||
	    hy_spindle_quiet_for(writeback->spindle, HY_QUIET_TIME, now, due))
		return false;
	hy_reached(now + HY_QUIET_TIME, now, due);
	return true;
}

bool hy_writeback_may_copy(struct hy_writeback *writeback, hy_ms_t now, hy_ms_t *due)
{
	struct hy_spindle *spindle = writeback->spindle;
	enum hy_cause cause;
	enum hy_urgency urgency = hy_writeback_urgency(writeback, now, &cause);

	if (urgency == HY_URGENCY_FORCED)
		return is_pressing(writeback, cause) ||
		       hy_spindle_quiet_for(spindle, HY_QUIET_TIME, now, due);
	if (urgency == HY_URGENCY_NONE || spindle->spin != HY_SPIN_SPINNING ||
	    spindle->sleep_wanted || !hy_spindle_quiet_for(spindle, HY_QUIET_TIME, now, due))
		return false;
	return urgency == HY_URGENCY_THOROUGH || now < hy_spindle_stop_time(spindle, now);
}
