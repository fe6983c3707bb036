// SPDX-License-Identifier: GPL-2.0
/* A pass of write-back: which dirty slots it takes, and what becomes of them. */
#include <linux/bitops.h>
#include <linux/kernel.h>
#include <linux/sort.h>
#include <linux/string.h>

#include "../buffer/dwb.h"
#include "writeback.h"

#define GATHER_GROUPS	16

/* Each retry may be a wake, so the wait doubles, up to about a day. */
#define MAX_DOUBLINGS	7U

void hy_writeback_init(struct hy_writeback *writeback)
{
	memset_startat(writeback, 0, retry_at);
	writeback->retry_at = HY_LONG_AGO;
	writeback->pass_began = HY_LONG_AGO;
	writeback->pass_ended = HY_LONG_AGO;
}

/* Few enough that the hand finds as many without going round twice. */
static u32 victims_at_once(const struct hy_writeback *writeback)
{
	return clamp_t(u32, writeback->cache->map.nr_dirty / 32, 1, HY_BURST_SLOTS);
}

/*
 * Under the dual write buffer, a full cache gives up NV-CLOCK's victims and keeps
 * the rest. The paper makes just enough room; a wake has to buy much more.
 */
static u32 victims_for(const struct hy_writeback *writeback, enum hy_urgency urgency,
		       enum hy_cause cause)
{
	if (!writeback->buffer || writeback->settings->buffer_policy != HY_BUFFER_DWB ||
	    urgency != HY_URGENCY_FORCED || cause != HY_CAUSE_DIRTY_LIMIT)
		return 0;
	if (writeback->settings->spindown == HY_SPINDOWN_OFF)
		return victims_at_once(writeback);
	return writeback->cache->map.nr_dirty - writeback->cache->map.nr_dirty / 4;
}

void hy_writeback_begin_pass(struct hy_writeback *writeback, hy_ms_t now, enum hy_urgency urgency,
			     enum hy_cause cause)
{
	writeback->pass = urgency;
	writeback->cause = cause;
	writeback->pass_began = now;
	writeback->victims = victims_for(writeback, urgency, cause);
	writeback->oldest_left = writeback->victims ? writeback->cache->oldest_dirty :
						      hy_seconds(now);
	writeback->gave_up = false;
	writeback->next_group = 0;
	writeback->nr_batch = 0;
	writeback->position = 0;
	writeback->burst_start = 0;
	writeback->sorted = false;
}

static void leave_dirty(struct hy_writeback *writeback, const struct hy_slot *slot)
{
	writeback->oldest_left = min(writeback->oldest_left, slot->dirtied);
}

/* A block that keeps being rewritten, such as a journal's, would be dirty again at once. */
static bool worth_copying(struct hy_writeback *writeback, const struct hy_slot *slot, s32 second)
{
	bool rewritten = slot->flags & HY_SLOT_REWRITTEN || slot->written != (u16)slot->dirtied;
	u16 rested = second - slot->written;

	return writeback->pass == HY_URGENCY_FORCED || !rewritten ||
	       rested >= writeback->settings->rewrite_window ||
	       hy_writeback_half_aged(writeback, second - slot->dirtied) ||
	       hy_files_belongs_on_disk(
		       writeback->files,
		       hy_files_extent_at(writeback->files,
					  hy_block_start(slot->block) +
						  __ffs64(slot->valid | 1ULL << 63)));
}

static void gather_group(struct hy_writeback *writeback, u32 group, s32 second)
{
	u32 dirty;

	for (dirty = writeback->cache->map.groups[group].dirty; dirty; dirty &= dirty - 1) {
		hy_slot_t slot = to_slot(group * HY_GROUP_SLOTS + __ffs(dirty));
		const struct hy_slot *cached = hy_map_slot(&writeback->cache->map, slot);

		if (worth_copying(writeback, cached, second))
			writeback->batch[writeback->nr_batch++] =
				(struct hy_copy) { cached->block, slot };
		else
			leave_dirty(writeback, cached);
	}
}

static bool gather_victim(struct hy_writeback *writeback)
{
	hy_slot_t slot = hy_nvclock_victim(&writeback->cache->map, &writeback->hand);

	if (slot != HY_NO_SLOT) {
		writeback->batch[writeback->nr_batch++] =
			(struct hy_copy) { hy_map_slot(&writeback->cache->map, slot)->block, slot };
		writeback->victims--;
	}
	if (!writeback->cache->map.nr_dirty)
		writeback->victims = 0;
	if (!writeback->victims)
		writeback->next_group = writeback->cache->map.nr_groups;
	return writeback->victims && writeback->nr_batch < victims_at_once(writeback);
}

bool hy_writeback_gather(struct hy_writeback *writeback, hy_ms_t now)
{
	unsigned int groups;

	writeback->burst_began = hy_seconds(now);
	if (writeback->sorted)
		return false;
	if (writeback->victims)
		return gather_victim(writeback);
	for (groups = 0; groups < GATHER_GROUPS; groups++) {
		if (writeback->next_group == writeback->cache->map.nr_groups ||
		    writeback->nr_batch + HY_GROUP_SLOTS > HY_BATCH_SLOTS)
			return false;
		gather_group(writeback, writeback->next_group++, writeback->burst_began);
	}
	return true;
}

static int compare_blocks(const void *left, const void *right)
{
	u32 a = from_block(((const struct hy_copy *)left)->block);
	u32 b = from_block(((const struct hy_copy *)right)->block);

	return (a > b) - (a < b);
}

void hy_writeback_sort(struct hy_writeback *writeback)
{
	if (!writeback->sorted)
		sort(writeback->batch, writeback->nr_batch, sizeof(*writeback->batch),
		     compare_blocks, NULL);
	writeback->sorted = true;
}

const struct hy_copy *hy_writeback_peek(const struct hy_writeback *writeback)
{
	if (writeback->position == writeback->nr_batch ||
	    writeback->position - writeback->burst_start == HY_BURST_SLOTS)
		return NULL;
	return &writeback->batch[writeback->position];
}

static bool start_copy(struct hy_writeback *writeback, const struct hy_copy *copy, hy_ms_t now,
		       bool disk_busy)
{
	struct hy_slot *slot = hy_map_slot(&writeback->cache->map, copy->slot);
	bool hold, started;

	/* The slot has been discarded since it was gathered. */
	if (!hy_slot_is_dirty(slot) || slot->block != copy->block)
		return false;

	if (slot->state == HY_SLOT_DIRTYING)
		hy_cache_commit_soon(writeback->cache);

	/* A drain must end, so a slot that raced once is copied with its writes held. */
	hold = (slot->flags & HY_SLOT_RACED || disk_busy) && hy_cache_emptying(writeback->cache, now);
	/* Crash rule 4: the copy must not overtake a write that is on its way to the disk. */
	started = !disk_busy && !(hold && slot->writers) &&
		  hy_map_step(&writeback->cache->map, copy->slot, HY_EVENT_COPY);
	if (!started)
		leave_dirty(writeback, slot);

	/* A slot that is passed over stays held until the next pass, so that must be near. */
	slot->flags &= ~HY_SLOT_HELD;
	if (hold && (started || writeback->cache->map.nr_dirty <= HY_BURST_SLOTS))
		slot->flags |= HY_SLOT_HELD;
	return started;
}

u64 hy_writeback_take(struct hy_writeback *writeback, hy_ms_t now, bool disk_busy)
{
	struct hy_copy *copy = &writeback->batch[writeback->position++];
	u64 sectors = hy_map_slot(&writeback->cache->map, copy->slot)->valid;

	if (!start_copy(writeback, copy, now, disk_busy)) {
		copy->slot = HY_NO_SLOT;
		return 0;
	}
	writeback->burst_sectors += hweight64(sectors);
	return sectors;
}

static void end_copy(struct hy_writeback *writeback, hy_slot_t slot, bool ok)
{
	struct hy_slot *cached = hy_map_slot(&writeback->cache->map, slot);

	hy_map_step(&writeback->cache->map, slot, ok ? HY_EVENT_COPIED : HY_EVENT_COPY_FAILED);
	if (!ok)
		return;
	if (cached->state == HY_SLOT_CLEAN)
		hy_slru_cleaned(&writeback->cache->slru, &writeback->cache->map, slot);
	else
		cached->dirtied = writeback->burst_began;
}

void hy_writeback_give_up(struct hy_writeback *writeback, hy_slot_t slot, u64 sectors)
{
	u32 position;

	for (position = writeback->burst_start; position < writeback->position; position++)
		if (writeback->batch[position].slot == slot)
			writeback->batch[position].slot = HY_NO_SLOT;
	end_copy(writeback, slot, false);
	leave_dirty(writeback, hy_map_slot(&writeback->cache->map, slot));
	writeback->burst_sectors -= hweight64(sectors);
	writeback->gave_up = true;
}

static void fail_pass(struct hy_writeback *writeback, hy_ms_t now)
{
	writeback->retry_at = now + (HY_RETRY_TIME << min(writeback->failures++, MAX_DOUBLINGS));
	hy_end_drain(writeback->state, HY_DRAIN_FAILED);
}

static void end_pass(struct hy_writeback *writeback, hy_ms_t now)
{
	writeback->pass = HY_URGENCY_NONE;
	writeback->pass_ended = now;
}

void hy_writeback_all_clean(struct hy_writeback *writeback, hy_ms_t now)
{
	hy_end_drain(writeback->state, HY_DRAIN_DONE);
	writeback->unflushed = false;
	/* A forced pass that lived on would wake the disk for the next write. */
	if (writeback->pass != HY_URGENCY_NONE && !writeback->bursting)
		end_pass(writeback, now);
}

void hy_writeback_finish(struct hy_writeback *writeback, hy_ms_t now, bool ok)
{
	for (; writeback->burst_start < writeback->position; writeback->burst_start++)
		if (writeback->batch[writeback->burst_start].slot != HY_NO_SLOT)
			end_copy(writeback, writeback->batch[writeback->burst_start].slot, ok);
	if (ok)
		writeback->stats->written_back_sectors += writeback->burst_sectors;
	writeback->burst_sectors = 0;
	writeback->bursting = false;

	if (!ok) {
		writeback->unflushed = true;
		fail_pass(writeback, now);
		end_pass(writeback, now);
		return;
	}
	if (writeback->position == writeback->nr_batch) {
		writeback->nr_batch = 0;
		writeback->position = 0;
		writeback->burst_start = 0;
		writeback->sorted = false;
	}
	if (!writeback->cache->map.nr_dirty ||
	    (!writeback->nr_batch && writeback->next_group == writeback->cache->map.nr_groups)) {
		writeback->cache->oldest_dirty =
			max(writeback->cache->oldest_dirty, writeback->oldest_left);
		if (writeback->gave_up && writeback->cache->map.nr_dirty)
			fail_pass(writeback, now);
		else
			writeback->failures = 0;
		end_pass(writeback, now);
	}
}
