// SPDX-License-Identifier: GPL-2.0
/* What a fill takes, and where it puts it. */
#include <linux/bitops.h>
#include <linux/kernel.h>

#include "../cache/sums.h"
#include "fill.h"

/* Crash rule 6: a fill takes only invalid sectors, with no write in flight. */
static u64 fillable(const struct hy_reads *reads, hy_block_t block)
{
	hy_slot_t slot = hy_map_find(&reads->cache->map, block);
	const struct hy_slot *cached;

	if (slot == HY_NO_SLOT)
		return HY_WHOLE_BLOCK;
	cached = hy_map_slot(&reads->cache->map, slot);
	return ~hy_map_sectors(&reads->cache->map, block) & ~hy_buffer_writing(reads->buffer, cached);
}

static bool plan_range(const struct hy_reads *reads, struct hy_fill_plan *plan)
{
	u64 any = 0;
	u32 index;

	for (index = 0; index < hy_fill_blocks(plan); index++) {
		hy_block_t block = hy_fill_block(plan, index);

		plan->sectors[index] = fillable(reads, block) &
				       hy_overlap_mask(block, plan->start, plan->end);
		any |= plan->sectors[index];
	}
	return any;
}

bool hy_admit_miss(struct hy_reads *reads, const struct hy_request *miss, hy_ms_t now,
		   struct hy_fill_plan *plan)
{
	if (hy_prefetch_scanning(reads, now) &&
	    !(miss->metadata && reads->settings->metadata_share) &&
	    !hy_scan_repeats(reads, miss->sector, miss->count))
		return false;

	plan->kind = HY_FILL_MISS;
	plan->demand = *miss;
	plan->start = miss->sector;
	plan->end = miss->sector + miss->count;
	/* The slot is taken either way, and the head is there already. */
	if (reads->settings->fill_blocks) {
		plan->start = round_down(plan->start, HY_BLOCK_SECTORS);
		plan->end = min_t(sector_t, round_up(plan->end, HY_BLOCK_SECTORS),
				  reads->cache->disk_sectors);
	}
	return plan_range(reads, plan);
}

bool hy_admit_ahead(struct hy_reads *reads, struct hy_fill_plan *plan)
{
	struct hy_range range = hy_prefetch_take(reads);

	*plan = (struct hy_fill_plan) {
		.kind = HY_FILL_PREFETCH, .purpose = reads->purpose,
		.list = reads->files ? reads->files->fetch_list : 0,
	};
	if (range.first >= range.end && hy_wear_ready(&reads->wear, &reads->cache->map)) {
		struct hy_move move = hy_wear_take(&reads->wear);

		plan->kind = HY_FILL_MOVE;
		plan->purpose = HY_FOR_NOTHING;
		plan->list = move.list;
		range.first = from_block(move.block);
		range.end = range.first + 1;
	}
	if (range.first >= range.end)
		return false;

	plan->start = range.first << HY_BLOCK_SHIFT;
	plan->end = min_t(sector_t, range.end << HY_BLOCK_SHIFT, reads->cache->disk_sectors);
	if (!plan_range(reads, plan))
		return false;
	reads->in_flight++;
	reads->pins_in_flight += plan->purpose == HY_FOR_PIN;
	return true;
}

static u32 blocks_within(const struct hy_fill_plan *plan, sector_t start, sector_t end)
{
	return start < plan->end && plan->start < end ? hy_fill_blocks(plan) : 0;
}

bool hy_fill_takes_any(const struct hy_fill_plan *plan, sector_t start, sector_t end)
{
	u32 index;

	for (index = 0; index < blocks_within(plan, start, end); index++)
		if (plan->sectors[index] & hy_overlap_mask(hy_fill_block(plan, index), start, end))
			return true;
	return false;
}

bool hy_fill_takes_all(const struct hy_fill_plan *plan, sector_t start, sector_t end)
{
	u32 index;

	if (start < plan->start || end > plan->end)
		return false;
	for (index = 0; index < hy_fill_blocks(plan); index++)
		if (~plan->sectors[index] & hy_overlap_mask(hy_fill_block(plan, index), start, end))
			return false;
	return true;
}

void hy_fill_clip(const struct hy_fill_plan *plan, struct hy_request *read)
{
	if (read->sector < plan->end && plan->end < read->sector + read->count &&
	    hy_fill_takes_all(plan, read->sector, plan->end))
		read->count = plan->end - read->sector;
}

void hy_fill_cancel(struct hy_fill_plan *plan, sector_t start, sector_t end)
{
	u32 index;

	for (index = 0; index < blocks_within(plan, start, end); index++)
		plan->sectors[index] &= ~hy_overlap_mask(hy_fill_block(plan, index), start, end);
}

void hy_fill_yield(struct hy_fill_plan *plan, const struct hy_fill_plan *other)
{
	u32 index;

	for (index = 0; index < blocks_within(plan, other->start, other->end); index++) {
		u32 theirs = from_block(hy_fill_block(plan, index)) -
			     from_block(hy_fill_block(other, 0));

		if (theirs < hy_fill_blocks(other))
			plan->sectors[index] &= ~other->sectors[theirs];
	}
}

bool hy_admit_short_of_slots(const struct hy_reads *reads, const struct hy_fill_plan *plan)
{
	return reads->cache->map.nr_free < hy_fill_blocks(plan) &&
	       hy_cache_low_on_slots(reads->cache);
}

static void place(struct hy_reads *reads, const struct hy_fill_plan *plan, hy_slot_t slot, bool is_new)
{
	if (plan->purpose == HY_FOR_FETCH)
		hy_prefetch_restore(reads, slot, plan->list);
	else
		hy_prefetch_place(reads, slot, plan->purpose, is_new);
}

static hy_slot_t new_slot(struct hy_reads *reads, const struct hy_fill_plan *plan,
			  hy_block_t block)
{
	bool move = plan->kind == HY_FILL_MOVE;
	hy_slot_t slot = hy_cache_allocate(
		reads->cache, block, move ? hy_alloc_pick_worn(&reads->cache->map) : HY_NO_SLOT, false);

	if (slot == HY_NO_SLOT || plan->kind == HY_FILL_MISS)
		return slot;
	if (move) {
		hy_slru_move(&reads->cache->slru, &reads->cache->map, slot, plan->list);
		reads->stats->moved_sectors += HY_BLOCK_SECTORS;
	} else {
		place(reads, plan, slot, true);
	}
	return slot;
}

static hy_slot_t slot_to_fill(struct hy_reads *reads, const struct hy_fill_plan *plan,
			      hy_block_t block, hy_ms_t now)
{
	const struct hy_map *map = &reads->cache->map;
	hy_slot_t slot = hy_map_find_whole(map, block);
	const struct hy_slot *cached;

	/* The table may still show such a cell, and in the same generation. */
	hy_for_each_version(version, map, hy_map_find(map, block))
		if (hy_is_cell(map, version) && hy_map_slot(map, version)->state == HY_SLOT_RETIRING)
			return HY_NO_SLOT;
	if (slot == HY_NO_SLOT)
		return new_slot(reads, plan, block);
	cached = hy_map_slot(&reads->cache->map, slot);
	if (cached->state == HY_SLOT_RETIRING || cached->flags & HY_SLOT_PUNCHED ||
	    (cached->flags & HY_SLOT_HELD && hy_cache_emptying(reads->cache, now)))
		return HY_NO_SLOT;
	if (plan->kind == HY_FILL_PREFETCH)
		place(reads, plan, slot, false);
	return slot;
}

static enum hy_flash_use use_of(const struct hy_fill_plan *plan)
{
	if (plan->kind == HY_FILL_MISS)
		return HY_FLASH_FOR_READS;
	if (plan->kind == HY_FILL_MOVE || plan->purpose == HY_FOR_PIN || plan->purpose == HY_FOR_FETCH)
		return HY_FLASH_FOR_OTHER;
	return plan->purpose == HY_FOR_HOARD ? HY_FLASH_FOR_HOARD : HY_FLASH_FOR_PREFETCH;
}

hy_slot_t hy_admit_begin(struct hy_reads *reads, struct hy_fill_plan *plan, u32 index,
			 hy_ms_t now)
{
	const struct hy_request *demand = &plan->demand;
	hy_block_t block = hy_fill_block(plan, index);
	u64 demanded = hy_overlap_mask(block, demand->sector, demand->sector + demand->count);
	u64 *sectors = &plan->sectors[index];
	hy_slot_t slot = *sectors ? slot_to_fill(reads, plan, block, now) : HY_NO_SLOT;

	if (slot == HY_NO_SLOT)
		*sectors = 0;
	else
		*sectors &= ~hy_map_sectors(&reads->cache->map, block) &
			    ~hy_sectors_of(hy_map_slot(&reads->cache->map, slot)->locked);
	if (!*sectors)
		return HY_NO_SLOT;

	hy_map_slot(&reads->cache->map, slot)->users++;
	hy_map_slot(&reads->cache->map, slot)->locked |= hy_pages_of(*sectors);
	hy_alloc_wear(&reads->cache->map, slot, hweight64(*sectors));
	hy_stats_wear(reads->stats, use_of(plan), hweight64(*sectors));
	/* Filling new flash once must not cost a day of prefetch. */
	if (plan->kind == HY_FILL_PREFETCH && plan->purpose == HY_FOR_FETCH)
		reads->stats->flash_counted += hweight64(*sectors);
	if (plan->kind == HY_FILL_MISS ||
	    (plan->kind == HY_FILL_PREFETCH && !hy_fill_was_asked_for(plan)))
		hy_scan_charge(reads);
	if (demanded) {
		/* What was missing cannot have been used before. */
		hy_map_slot(&reads->cache->map, slot)->used_end = 0;
		hy_cache_use(reads->cache, slot, demand, hy_block_start(block) + __ffs64(demanded),
			     hweight64(demanded));
	}
	return slot;
}

void hy_admit_end(struct hy_reads *reads, hy_slot_t slot, u64 sectors, const u16 *checksums)
{
	struct hy_slot *cached = hy_map_slot(&reads->cache->map, slot);

	cached->users--;
	cached->locked &= ~hy_pages_of(sectors);
	if (!checksums)
		return;
	sectors = hy_sums_add(reads->cache, slot, sectors, checksums);
	hy_map_set_valid(&reads->cache->map, slot, cached->valid | sectors);
	reads->stats->filled_sectors += hweight64(sectors);
}

bool hy_admit_done(struct hy_reads *reads, const struct hy_fill_plan *plan)
{
	if (plan->kind == HY_FILL_MISS)
		return false;
	reads->in_flight--;
	reads->pins_in_flight -= plan->purpose == HY_FOR_PIN;
	return true;
}
