// SPDX-License-Identifier: GPL-2.0
/* A pass of write-back, and which dirty slots each of its bursts takes. */
#include <linux/bitops.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "../buffer/dwb.h"
#include "writeback.h"

/* Groups and slots that are looked at in one call. */
#define GATHER_STEPS	512

/* Each retry may be a wake, so the wait doubles, up to about a day. */
#define MAX_DOUBLINGS	7U

#define PART_OF_RAM	32
#define PART_OF_CACHE	8

u32 hy_writeback_room(u32 nr_slots, u64 ram_bytes)
{
	u64 slots = min_t(u64, div_u64(ram_bytes, PART_OF_RAM * HY_BLOCK_BYTES),
			  nr_slots / PART_OF_CACHE);

	return clamp_t(u64, slots, HY_RUN_BLOCKS, HY_BURST_SLOTS);
}

void hy_writeback_init(struct hy_writeback *writeback)
{
	memset_startat(writeback, 0, retry_at);
	writeback->retry_at = HY_LONG_AGO;
	writeback->pass_began = HY_LONG_AGO;
	writeback->pass_ended = HY_LONG_AGO;
}

/* Under the dual write buffer, NV-CLOCK chooses the written blocks that a full cache gives up. */
static u32 victims_for(const struct hy_writeback *writeback, enum hy_urgency urgency,
		       enum hy_cause cause)
{
	u32 dirty = writeback->cache->map.dirty_slots;

	if (!writeback->buffer || writeback->settings->buffer_policy != HY_BUFFER_DWB ||
	    urgency != HY_URGENCY_FORCED || cause != HY_CAUSE_DIRTY_LIMIT)
		return 0;
	return dirty - dirty / 4;
}

void hy_writeback_begin_burst(struct hy_writeback *writeback, hy_ms_t now, enum hy_urgency urgency,
			      enum hy_cause cause)
{
	struct hy_generations *generations = &writeback->cache->generations;

	if (writeback->pass == HY_URGENCY_NONE ||
	    (urgency == HY_URGENCY_FORCED && writeback->pass != HY_URGENCY_FORCED)) {
		writeback->pass_began = now;
		writeback->last = generations->open;
		writeback->victims = victims_for(writeback, urgency, cause);
		writeback->rescuing = generations->begun ||
				      writeback->stats->flash_errors > writeback->flash_errors;
		writeback->flash_errors = writeback->stats->flash_errors;
	}
	writeback->pass = urgency;
	writeback->cause = cause;
	writeback->bursting = true;
	writeback->burst_began = now;
	writeback->next_group = 0;
	writeback->nr_copies = 0;

	generations->stuck = false;
	if (generations->oldest == generations->open)
		hy_generations_close(generations);
	hy_wake(writeback->cache->work, HY_COPY_WORKER);
}

static void choose_victim(struct hy_writeback *writeback)
{
	struct hy_cache *cache = writeback->cache;
	hy_slot_t slot = hy_nvclock_victim(&cache->map, &writeback->hand);

	if (slot != HY_NO_SLOT && !hy_slot_is_pinned(hy_map_slot(&cache->map, slot)))
		hy_slru_move(&cache->slru, &cache->map, slot, HY_LIST_OVERDUE);
	writeback->victims--;
	writeback->stats->nvclock_victims++;
}

bool hy_writeback_gather(struct hy_writeback *writeback)
{
	const struct hy_generations *generations = &writeback->cache->generations;
	u32 wanted = min(hy_generation(generations, generations->oldest)->slots, generations->room);
	const struct hy_map *map = &writeback->cache->map;
	u32 steps, dirty;

	if (writeback->victims) {
		choose_victim(writeback);
		return true;
	}
	for (steps = 0; steps < GATHER_STEPS && writeback->nr_copies < wanted; steps++) {
		u32 group = writeback->next_group++;

		for (dirty = map->groups[group].dirty; dirty && writeback->nr_copies < wanted;
		     dirty &= dirty - 1, steps++) {
			hy_slot_t slot = to_slot(group * HY_GROUP_SLOTS + __ffs(dirty));
			const struct hy_slot *cached = hy_map_slot(map, slot);

			if (cached->generation == generations->oldest)
				writeback->copies[writeback->nr_copies++] =
					(struct hy_copy) { cached->block, slot };
		}
	}
	return writeback->nr_copies < wanted;
}

static void end_pass(struct hy_writeback *writeback, hy_ms_t now)
{
	writeback->pass = HY_URGENCY_NONE;
	writeback->pass_ended = now;
}

void hy_writeback_all_clean(struct hy_writeback *writeback, hy_ms_t now)
{
	hy_end_drain(writeback->state, HY_DRAIN_DONE);
	writeback->flash_errors = writeback->stats->flash_errors;
	writeback->unflushed = false;
	writeback->credit = 0;
	writeback->price = 0;
	/* A forced pass that lived on would wake the disk for the next write. */
	if (writeback->pass != HY_URGENCY_NONE && !writeback->bursting)
		end_pass(writeback, now);
}

void hy_writeback_end_burst(struct hy_writeback *writeback, hy_ms_t now, bool ok)
{
	struct hy_generations *generations = &writeback->cache->generations;

	writeback->bursting = false;
	writeback->awaited = false;
	if (!ok) {
		generations->stuck = true;
		writeback->retry_at = now + (HY_RETRY_TIME << min(writeback->failures++, MAX_DOUBLINGS));
		hy_end_drain(writeback->state, HY_DRAIN_FAILED);
		end_pass(writeback, now);
		return;
	}
	generations->begun = false;
	writeback->failures = 0;
	writeback->retry_at = HY_LONG_AGO;
	if (!writeback->cache->map.nr_dirty || hy_generation_before(writeback->last, generations->oldest))
		end_pass(writeback, now);
}
