// SPDX-License-Identifier: GPL-2.0
/* How pressing write-back is: the amount and age of dirty data, and drains. */
#include <linux/kernel.h>

#include "cache.h"
#include "pins.h"

/* With the last commit, this makes the target silent five minutes after a request. */
#define ACTIVE_TIME	(4 * HY_MINUTE)

/* Dirty data may need half of the time that a shutdown allows, unless dirty_limit was raised. */
#define MOST_WRITE_BACK_US	(5 * 60 * 1000000ULL)
#define DEFAULT_PERCENT		75

void hy_writeback_note_write(struct hy_cache *cache, struct hy_slot *slot, hy_ms_t now)
{
	s32 second = hy_seconds(now);

	if (!cache->map.nr_dirty)
		cache->writeback.oldest = second;
	if (!hy_slot_is_dirty(slot)) {
		slot->dirtied = second;
		slot->flags &= ~HY_SLOT_REWRITTEN;
	}
	slot->written = second;
}

u32 hy_writeback_age(const struct hy_cache *cache, hy_ms_t now)
{
	return cache->map.nr_dirty ? max(hy_seconds(now) - cache->writeback.oldest, 0) : 0;
}

/* A seek for each run, though sorting will shorten them, and the transfer of each page. */
static u64 write_back_us(const struct hy_cache *cache)
{
	return (u64)cache->map.dirty_runs * cache->settings.seek_us +
	       cache->map.dirty_sectors / 8 * cache->settings.page_us;
}

bool hy_writeback_limit_reached(const struct hy_cache *cache, u32 parts, u32 whole)
{
	u32 percent = cache->settings.dirty_limit;

	if (percent <= DEFAULT_PERCENT && write_back_us(cache) * whole >= MOST_WRITE_BACK_US * parts)
		return true;
	/* Of the slots that are not pinned, so that some can always be evicted. */
	return cache->map.nr_dirty * 100ULL * whole >=
	       (u64)(cache->map.nr_slots - hy_pins_count(cache)) * percent * parts;
}

bool hy_writeback_at_limit(const struct hy_cache *cache)
{
	return hy_writeback_limit_reached(cache, 1, 1);
}

static bool age_reaches(const struct hy_cache *cache, u32 age, u32 parts_of_limit)
{
	return cache->settings.dirty_max_age &&
	       (u64)age * parts_of_limit >= cache->settings.dirty_max_age;
}

bool hy_writeback_half_aged(const struct hy_cache *cache, u32 age)
{
	return age_reaches(cache, age, 2);
}

bool hy_writeback_emptying(const struct hy_cache *cache, hy_ms_t now)
{
	return cache->writeback.drain == HY_DRAIN_RUNNING ||
	       now < cache->writeback.stay_clean_until ||
	       cache->settings.write_policy == HY_WRITE_THROUGH;
}

bool hy_writeback_holds_writes(const struct hy_cache *cache, hy_ms_t now)
{
	return hy_writeback_emptying(cache, now) && now >= cache->writeback.retry_at &&
	       !cache->resting;
}

void hy_writeback_halt(struct hy_writeback *writeback)
{
	writeback->halted = true;
	hy_writeback_end_drain(writeback, HY_DRAIN_FAILED);
}

void hy_writeback_drain(struct hy_cache *cache, hy_ms_t now, hy_ms_t stay_clean)
{
	struct hy_writeback *writeback = &cache->writeback;

	writeback->drain = HY_DRAIN_RUNNING;
	writeback->stay_clean_until = max(writeback->stay_clean_until, now + stay_clean);
	writeback->retry_at = HY_LONG_AGO;
}

void hy_writeback_end_drain(struct hy_writeback *writeback, enum hy_drain outcome)
{
	if (writeback->drain == HY_DRAIN_RUNNING)
		writeback->drain = outcome;
	if (outcome != HY_DRAIN_DONE)
		writeback->stay_clean_until = HY_LONG_AGO;
}

static bool is_forced(const struct hy_cache *cache, hy_ms_t now, enum hy_cause *cause)
{
	const struct hy_writeback *writeback = &cache->writeback;

	if (hy_writeback_emptying(cache, now))
		*cause = HY_CAUSE_REQUEST;
	/* Having paid for the wake, finish the pass. A cancelled drain does not. */
	else if (writeback->pass == HY_URGENCY_FORCED && writeback->cause != HY_CAUSE_REQUEST)
		*cause = writeback->cause;
	else if (age_reaches(cache, hy_writeback_age(cache, now), 1))
		*cause = HY_CAUSE_DIRTY_AGE;
	else if (hy_writeback_at_limit(cache))
		*cause = HY_CAUSE_DIRTY_LIMIT;
	else
		return false;
	return true;
}

enum hy_urgency hy_writeback_urgency(const struct hy_cache *cache, hy_ms_t now,
				     enum hy_cause *cause)
{
	const struct hy_writeback *writeback = &cache->writeback;
	u32 age = hy_writeback_age(cache, now);

	*cause = HY_CAUSE_DIRTY_LIMIT;
	if (!cache->map.nr_dirty || writeback->halted)
		return HY_URGENCY_NONE;
	if (now >= writeback->retry_at && is_forced(cache, now, cause))
		return HY_URGENCY_FORCED;

	/* A block that can never be copied rations the wakes, but not the rest of write-back. */
	if (now < writeback->retry_at && now - writeback->pass_ended < HY_RETRY_TIME)
		return HY_URGENCY_NONE;
	if (!cache->settings.idle_writeback || now - cache->last_request > ACTIVE_TIME)
		return HY_URGENCY_NONE;
	/* Halfway to a limit, spinning on is cheaper than the wake that it saves. */
	if (hy_writeback_limit_reached(cache, 1, 2) || hy_writeback_half_aged(cache, age))
		return HY_URGENCY_THOROUGH;
	return writeback->pass == HY_URGENCY_THOROUGH ? HY_URGENCY_THOROUGH : HY_URGENCY_SPARE;
}
