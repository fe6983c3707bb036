// SPDX-License-Identifier: GPL-2.0
/* Messages that pin slots, unpin them, and ask what is on flash. */
#include <linux/sched/signal.h>

#include "hints.h"

/* Blocks or slots looked at for each taking of the lock. */
#define STEP	256U

/* A fill that is under way would pin its blocks when it lands. */
void hy_cancel_pin_fills(struct hybrid *h, sector_t start, sector_t end)
{
	if (h->cache.prefetch.pins_in_flight)
		hy_fills_cancel(h, round_down(start, HY_BLOCK_SECTORS),
				round_up(end, HY_BLOCK_SECTORS));
}

static int visit_block(struct hy_cache *cache, hy_block_t block, u64 sectors, bool pin,
		       struct hy_tally *tally)
{
	hy_slot_t slot = hy_map_find(&cache->map, block);
	const struct hy_slot *cached;

	if (slot == HY_NO_SLOT || hy_map_slot(&cache->map, slot)->state == HY_SLOT_RETIRING)
		return 0;
	if (pin && !hy_pin_slot(cache, slot))
		return -ENOSPC;

	cached = hy_map_slot(&cache->map, slot);
	tally->cached += hweight64(cached->valid & sectors);
	if (hy_slot_is_pinned(cached))
		tally->pinned += hweight64(cached->valid & sectors);
	return 0;
}

int hy_visit_extent(struct hybrid *h, sector_t start, u32 count, bool pin,
		    struct hy_tally *tally)
{
	sector_t sector = start, end = start + count;
	int error = 0;

	while (sector < end && !error) {
		u32 step;

		spin_lock_irq(&h->lock);
		for (step = 0; step < STEP && sector < end && !error; step++) {
			error = visit_block(&h->cache, hy_block_of(sector),
					    hy_overlap_mask(hy_block_of(sector), start, end), pin,
					    tally);
			sector += hy_sectors_in_block(sector, end - sector);
		}
		spin_unlock_irq(&h->lock);
		cond_resched();
		if (fatal_signal_pending(current))
			error = -EINTR;
	}
	return error;
}

int hy_on_cached(struct hybrid *h, struct hy_hint *hint)
{
	struct hy_tally tally = {};
	int error = 0;
	u32 i;

	for (i = 0; i < hint->nr_extents && !error; i++)
		error = hy_visit_extent(h, hint->extents[i].start, hint->extents[i].count, false,
					&tally);
	scnprintf(hint->result, hint->maxlen, "%llu %llu", tally.cached, tally.pinned);
	return error ?: 1;
}

/* From RAM alone, so that it can tell what is lost once the flash has died. */
int hy_on_dirty_list(struct hybrid *h, struct hy_hint *hint)
{
	const struct hy_map *map = &h->cache.map;
	unsigned int maxlen = hint->maxlen, sz = 0, listed = 0;
	char *result = hint->result;
	u64 index;

	if (h->fault == HY_FAULT_INDEX) {
		DMERR("%s: the index is lost, so what is dirty is not known", hy_name(h));
		return -EIO;
	}
	spin_lock_irq(&h->lock);
	for (index = hint->numbers[0]; index < map->nr_slots && listed < STEP; index++) {
		const struct hy_slot *slot = hy_map_slot(map, to_slot(index));

		if (hy_slot_is_dirty(slot)) {
			DMEMIT("%u %llx\n", from_block(slot->block), slot->valid);
			listed++;
		}
		if (index % STEP == 0)
			hy_relock(h);
	}
	spin_unlock_irq(&h->lock);
	if (index < map->nr_slots)
		DMEMIT("next %llu\n", index);
	else
		DMEMIT("end\n");
	return 1;
}

static int pin_extents(struct hybrid *h, const struct hy_hint *hint, bool urgent)
{
	struct hy_pins *pins = &h->cache.files->pins;
	int error = 0;
	u32 i;

	/* The queue can only shrink meanwhile. */
	if (READ_ONCE(pins->count) + hint->nr_extents > HY_WAITING_PINS)
		return -EAGAIN;

	for (i = 0; i < hint->nr_extents && !error; i++) {
		const struct hy_extent *extent = &hint->extents[i];
		struct hy_tally tally = {};

		error = hy_visit_extent(h, extent->start, extent->count, true, &tally);
		spin_lock_irq(&h->lock);
		if (!error && tally.cached < extent->count) {
			if (hy_pins_count(&h->cache) < hy_pins_room(&h->cache))
				hy_pins_queue(pins, extent, urgent);
			else
				error = -ENOSPC;
		}
		hy_hints_changed(h);
		spin_unlock_irq(&h->lock);
	}
	if (error == -ENOSPC)
		DMERR_LIMIT("%s: no more can be pinned within pin_limit", hy_name(h));
	return error;
}

int hy_on_pin(struct hybrid *h, struct hy_hint *hint)
{
	return pin_extents(h, hint, true);
}

int hy_on_pin_later(struct hybrid *h, struct hy_hint *hint)
{
	return pin_extents(h, hint, false);
}

static bool lies_in(const struct hy_hint *hint, sector_t start, sector_t end)
{
	const struct hy_extent *extent;

	for (extent = hint->extents; extent < hint->extents + hint->nr_extents; extent++)
		if (start < extent->start + extent->count && extent->start < end)
			return true;
	return false;
}

/* By the slots and not by the blocks, since the extents may cover most of the disk. */
int hy_on_unpin(struct hybrid *h, struct hy_hint *hint)
{
	struct hy_cache *cache = &h->cache;
	struct hy_pins *pins = &cache->files->pins;
	u32 index;

	spin_lock_irq(&h->lock);
	for (index = 0; index < hint->nr_extents; index++) {
		const struct hy_extent *extent = &hint->extents[index];

		hy_pins_cancel(pins, extent);
		hy_cancel_pin_fills(h, extent->start, extent->start + extent->count);
		hy_prefetch_forget_pins(&cache->prefetch);
		hy_relock(h);
	}
	for (index = 0; index < cache->map.nr_slots && hy_pins_count(cache); index++) {
		const struct hy_slot *slot = hy_map_slot(&cache->map, to_slot(index));
		sector_t start = hy_block_start(slot->block);

		if (hy_slot_is_pinned(slot) && lies_in(hint, start, start + HY_BLOCK_SECTORS))
			hy_unpin_slot(cache, to_slot(index));
		if (index % STEP == 0)
			hy_relock(h);
	}
	hy_hints_changed(h);
	spin_unlock_irq(&h->lock);
	return 0;
}

int hy_on_unpin_all(struct hybrid *h, struct hy_hint *hint)
{
	struct hy_cache *cache = &h->cache;
	u32 step;

	spin_lock_irq(&h->lock);
	hy_pins_clear(&cache->files->pins);
	hy_cancel_pin_fills(h, 0, h->ti->len);
	hy_prefetch_forget_pins(&cache->prefetch);
	for (step = 1; hy_pins_count(cache); step++) {
		hy_unpin_slot(cache, cache->slru.lists[HY_LIST_PINNED].oldest);
		if (step % STEP == 0)
			hy_relock(h);
	}
	hy_hints_changed(h);
	spin_unlock_irq(&h->lock);
	return 0;
}
