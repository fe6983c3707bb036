// SPDX-License-Identifier: GPL-2.0
/* The index of slots, and the books that follow their states. */
#include <linux/bitops.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "generations.h"
#include "map.h"

static u32 hash_bits(u32 nr_slots)
{
	return fls(nr_slots - 1) - 1;
}

size_t hy_map_bytes(u32 nr_slots)
{
	size_t nr_groups = nr_slots / HY_GROUP_SLOTS;

	return nr_slots * (sizeof(struct hy_slot) + HY_BLOCK_PAGES * sizeof(u16)) +
	       (sizeof(hy_slot_t) << hash_bits(nr_slots)) +
	       nr_groups * sizeof(struct hy_group) +
	       (2 * nr_groups + hy_table_pages(nr_slots)) * (sizeof(u32) + sizeof(bool)) +
	       2 * hy_table_pages(nr_slots) * sizeof(bool);
}

void hy_map_init(struct hy_map *map, void *memory, u32 nr_slots)
{
	u32 group;

	*map = (struct hy_map) {
		.nr_slots = nr_slots,
		.nr_free = nr_slots,
		.nr_stale = nr_slots,
		.nr_groups = nr_slots / HY_GROUP_SLOTS,
		.hash_bits = hash_bits(nr_slots),
		.roomy.size = nr_slots / HY_GROUP_SLOTS,
		.unsummed.size = nr_slots / HY_GROUP_SLOTS,
		.changed.size = hy_table_pages(nr_slots),
	};
	map->slots = memory;
	map->checksums = (u16 *)(map->slots + nr_slots);
	map->buckets = (hy_slot_t *)hy_map_checksums(map, to_slot(nr_slots));
	map->groups = (struct hy_group *)(map->buckets + (1U << map->hash_bits));
	map->roomy.items = (u32 *)(map->groups + map->nr_groups);
	map->unsummed.items = map->roomy.items + map->roomy.size;
	map->changed.items = map->unsummed.items + map->unsummed.size;
	map->roomy.queued = (bool *)(map->changed.items + map->changed.size);
	map->unsummed.queued = map->roomy.queued + map->roomy.size;
	map->changed.queued = map->unsummed.queued + map->unsummed.size;
	map->in_spare = map->changed.queued + map->changed.size;
	map->unsaved = map->in_spare + map->changed.size;

	memset(map->buckets, 0xff, sizeof(hy_slot_t) << map->hash_bits);
	for (group = 0; group < map->nr_groups; group++) {
		map->groups[group].free = ~0U;
		map->groups[group].stale = ~0U;
		hy_ring_add(&map->roomy, group);
	}
}

void hy_map_shrink(struct hy_map *map, u32 nr_slots)
{
	map->nr_free -= map->nr_slots - nr_slots;
	map->nr_stale -= map->nr_slots - nr_slots;
	map->nr_slots = nr_slots;
	while (map->nr_groups > nr_slots / HY_GROUP_SLOTS)
		map->groups[--map->nr_groups] = (struct hy_group) {};
}

void hy_map_mark_changed(struct hy_map *map, hy_slot_t slot)
{
	hy_ring_add(&map->changed, from_slot(slot) / HY_PAGE_ENTRIES);
}

void hy_map_forget_checksums(struct hy_map *map, hy_slot_t slot, u64 sectors)
{
	hy_map_clear_checksums(map, slot, sectors);
	hy_map_group(map, slot)->unsummed |= hy_group_bit(slot);
	hy_ring_add(&map->unsummed, from_slot(slot) / HY_GROUP_SLOTS);
}

u64 hy_map_unsummed_sectors(const struct hy_map *map, hy_slot_t slot)
{
	u64 sectors = 0;
	u32 page;

	for (page = 0; page < HY_BLOCK_PAGES; page++)
		if (!hy_map_checksums(map, slot)[page])
			sectors |= hy_block_bits(U8_MAX, page);
	return sectors & hy_map_slot(map, slot)->valid;
}

u64 hy_map_sectors(const struct hy_map *map, hy_block_t block)
{
	u64 sectors = 0;

	hy_for_each_version(version, map, hy_map_find(map, block))
		sectors |= hy_map_slot(map, version)->valid;
	return sectors;
}

u64 hy_map_newer_sectors(const struct hy_map *map, hy_slot_t slot)
{
	hy_slot_t version = hy_map_find(map, hy_map_slot(map, slot)->block);
	u64 sectors = 0;

	for (; version != slot; version = hy_map_older(map, version))
		sectors |= hy_map_slot(map, version)->valid;
	return sectors;
}

hy_slot_t hy_map_source(const struct hy_map *map, sector_t sector, u64 *alike)
{
	*alike = HY_WHOLE_BLOCK;
	hy_for_each_version(version, map, hy_map_find(map, hy_block_of(sector))) {
		u64 valid = hy_map_slot(map, version)->valid;

		if (valid & hy_sector_mask(sector, 1)) {
			*alike &= valid;
			return version;
		}
		*alike &= ~valid;
	}
	return HY_NO_SLOT;
}

/* Adds a slot to the totals, or with a @sign of -1 takes it out. */
static inline void count_slot(struct hy_map *map, const struct hy_slot *slot, int sign)
{
	s64 sectors = sign * (s64)hweight64(slot->valid);

	map->valid_sectors += sectors;
	if (hy_slot_is_dirty(slot)) {
		map->nr_dirty += sign;
		map->dirty_sectors += sectors;
	} else if (slot->state == HY_SLOT_RETIRING) {
		map->nr_retiring += sign;
	} else if (slot->state == HY_SLOT_FREE) {
		map->nr_free += sign;
	}
}

static void release(struct hy_map *map, hy_slot_t slot)
{
	hy_slot_t *link = hy_map_bucket(map, hy_map_slot(map, slot)->block);

	while (*link != slot)
		link = &hy_map_slot(map, *link)->hash_next;
	*link = hy_map_slot(map, slot)->hash_next;

	hy_map_offer(map, slot);
	hy_map_group(map, slot)->stale |= hy_group_bit(slot);
	map->nr_stale++;
}

/* The slot has just turned dirty, or ceased to be. */
static void count_turn(struct hy_map *map, hy_slot_t slot)
{
	const struct hy_slot *turned = hy_map_slot(map, slot);
	u32 block = from_block(turned->block);
	int runs = 1;

	if (from_slot(slot) && hy_slot_is_dirty(turned - 1))
		runs -= from_block(turned[-1].block) + 1 == block;
	if (from_slot(slot) + 1 < map->nr_slots && hy_slot_is_dirty(turned + 1))
		runs -= from_block(turned[1].block) == block + 1;
	map->dirty_runs += hy_slot_is_dirty(turned) ? runs : -runs;
	hy_map_group(map, slot)->dirty ^= hy_group_bit(slot);
}

static void account(struct hy_map *map, hy_slot_t slot, const struct hy_slot *before)
{
	const struct hy_slot *after = hy_map_slot(map, slot);

	count_slot(map, before, -1);
	count_slot(map, after, 1);
	hy_map_group(map, slot)->unsettled |= hy_group_bit(slot);
	if (hy_slot_is_dirty(before) != hy_slot_is_dirty(after))
		count_turn(map, slot);
}

bool hy_map_step(struct hy_map *map, hy_slot_t slot, enum hy_slot_event event)
{
	struct hy_slot *after = hy_map_slot(map, slot);
	struct hy_slot before = *after;

	if (!hy_slot_step(after, event))
		return false;
	if (after->state == before.state)
		return true;

	account(map, slot, &before);
	if (after->state == HY_SLOT_FREE)
		release(map, slot);
	else if (after->state == HY_SLOT_RETIRING ||
		 (after->valid && hy_slot_is_dirty(&before) != hy_slot_is_dirty(after)))
		hy_map_mark_changed(map, slot);
	return true;
}

static inline void occupy(struct hy_map *map, hy_slot_t slot, hy_block_t block, hy_slot_t *link)
{
	struct hy_group *group = hy_map_group(map, slot);

	map->nr_stale -= !!(group->stale & hy_group_bit(slot));
	group->stale &= ~hy_group_bit(slot);
	group->free &= ~hy_group_bit(slot);
	hy_map_slot(map, slot)->block = block;
	hy_map_slot(map, slot)->hash_next = *link;
	*link = slot;
}

void hy_map_insert(struct hy_map *map, hy_slot_t slot, hy_block_t block)
{
	hy_map_step(map, slot, HY_EVENT_ALLOCATE);
	occupy(map, slot, block, hy_map_bucket(map, block));
}

/* A start does this for millions of slots, so it keeps the books once and not step by step. */
void hy_map_restore(struct hy_map *map, hy_slot_t slot, hy_block_t block, u64 valid,
		    bool dirty)
{
	struct hy_slot *restored = hy_map_slot(map, slot);
	hy_slot_t *link = hy_map_bucket(map, block);

	/* Clean versions do not differ where they overlap, so their order is of no account. */
	hy_for_each_version(version, map, hy_map_find(map, block)) {
		struct hy_slot *other = hy_map_slot(map, version);

		if (!hy_slot_is_dirty(other) ||
		    (dirty && hy_generation_before(other->generation, restored->generation)))
			break;
		link = &other->hash_next;
	}
	occupy(map, slot, block, link);
	hy_slot_restore(restored, dirty);
	restored->valid = valid;
	map->nr_free--;
	count_slot(map, restored, 1);
	if (dirty)
		count_turn(map, slot);
}

void hy_map_set_valid(struct hy_map *map, hy_slot_t slot, u64 valid)
{
	struct hy_slot *cached = hy_map_slot(map, slot);

	if (cached->valid == valid)
		return;
	/* A page that goes whole keeps its checksum, for a read that is under way. */
	hy_map_forget_checksums(map, slot, (cached->valid ^ valid) & hy_whole_pages(valid));
	count_slot(map, cached, -1);
	cached->valid = valid;
	count_slot(map, cached, 1);
	hy_map_group(map, slot)->unsettled |= hy_group_bit(slot);
	hy_map_mark_changed(map, slot);
}

/* No commit changes such a slot, until its state or its sectors have changed. */
static bool is_settled(const struct hy_slot *slot)
{
	if (slot->state == HY_SLOT_CLEAN)
		return !slot->valid || slot->flags & HY_SLOT_SHOWN_CLEAN;
	return slot->state != HY_SLOT_DIRTYING && slot->state != HY_SLOT_RETIRING;
}

void hy_map_step_page(struct hy_map *map, u32 page, enum hy_slot_event event)
{
	u32 first = page * HY_PAGE_ENTRIES, end = min(first + HY_PAGE_ENTRIES, map->nr_slots);
	u32 group, bits;

	for (group = first / HY_GROUP_SLOTS; group * HY_GROUP_SLOTS < end; group++) {
		for (bits = map->groups[group].unsettled; bits; bits &= bits - 1) {
			u32 index = group * HY_GROUP_SLOTS + __ffs(bits);

			if (index < first || index >= end)
				continue;
			hy_map_step(map, to_slot(index), event);
			if (is_settled(&map->slots[index]))
				map->groups[group].unsettled &= ~hy_group_bit(to_slot(index));
		}
	}
}
