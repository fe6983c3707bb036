// SPDX-License-Identifier: GPL-2.0
/* The index of slots, and the books that follow their states. */
#include <linux/bitops.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "generations.h"
#include "map.h"

#define COPY_STEPS	256

static u32 hash_bits(u32 nr_entries)
{
	return fls(nr_entries - 1) - 1;
}

size_t hy_map_bytes(struct hy_shape shape)
{
	size_t nr_entries = shape.slots + shape.cells, nr_groups = nr_entries / HY_GROUP_SLOTS;

	return nr_entries * (sizeof(struct hy_slot) + HY_BLOCK_PAGES * sizeof(u16)) +
	       sizeof(hy_slot_t) * ((1U << hash_bits(nr_entries)) + shape.cells / HY_BLOCK_PAGES) +
	       nr_groups * sizeof(struct hy_group) +
	       (3 * nr_groups + 2 * hy_table_pages(nr_entries)) * (sizeof(u32) + sizeof(bool)) +
	       hy_table_pages(nr_entries) * sizeof(struct hy_map_page);
}

void hy_map_init(struct hy_map *map, void *memory, struct hy_shape shape)
{
	u32 nr_entries = shape.slots + shape.cells, nr_groups = nr_entries / HY_GROUP_SLOTS, group, page;

	*map = (struct hy_map) {
		.nr_slots = shape.slots,
		.nr_entries = nr_entries,
		.nr_free = shape.slots,
		.nr_stale = shape.slots,
		.nr_groups = nr_groups,
		.hash_bits = hash_bits(nr_entries),
		.roomy.size = nr_groups,
		.unsummed.size = nr_groups,
		.loose.size = nr_groups,
		.changed.size = hy_table_pages(nr_entries),
		.uncopied.size = hy_table_pages(nr_entries),
	};
	map->slots = memory;
	map->checksums = (u16 *)(map->slots + nr_entries);
	map->buckets = (hy_slot_t *)hy_map_checksums(map, to_slot(nr_entries));
	map->hosts = map->buckets + (1U << map->hash_bits);
	map->groups = (struct hy_group *)(map->hosts + shape.cells / HY_BLOCK_PAGES);
	map->roomy.items = (u32 *)(map->groups + nr_groups);
	map->unsummed.items = map->roomy.items + nr_groups;
	map->loose.items = map->unsummed.items + nr_groups;
	map->changed.items = map->loose.items + nr_groups;
	map->uncopied.items = map->changed.items + map->changed.size;
	map->pages = (struct hy_map_page *)(map->uncopied.items + map->uncopied.size);
	map->roomy.queued = (bool *)(map->pages + map->changed.size);
	map->unsummed.queued = map->roomy.queued + nr_groups;
	map->loose.queued = map->unsummed.queued + nr_groups;
	map->changed.queued = map->loose.queued + nr_groups;
	map->uncopied.queued = map->changed.queued + map->changed.size;

	memset(map->buckets, 0xff, sizeof(hy_slot_t) << map->hash_bits);
	/* Checksums that have not been read may be of any revision, so the next is to replace the first copy. */
	for (page = 0; page < map->changed.size; page++)
		map->pages[page].in_second = true;
	for (group = 0; group < nr_groups; group++)
		map->groups[group].free = ~0U;
	for (group = 0; group < shape.slots / HY_GROUP_SLOTS; group++) {
		map->groups[group].stale = ~0U;
		hy_ring_add(&map->roomy, group);
	}
}

void hy_map_shrink(struct hy_map *map, u32 nr_slots)
{
	u32 lost = map->nr_slots - nr_slots;

	map->nr_free -= lost;
	map->nr_stale -= lost;
	map->nr_slots -= lost;
	map->nr_entries -= lost;
	while (map->nr_groups > map->nr_entries / HY_GROUP_SLOTS)
		map->groups[--map->nr_groups] = (struct hy_group) {};
}

bool hy_map_queue_copies(struct hy_map *map)
{
	u32 steps, page;

	for (steps = 0; steps < COPY_STEPS && map->uncopied.count; steps++) {
		page = hy_ring_take(&map->uncopied);
		if (!hy_page_wants_copy(&map->pages[page]))
			continue;
		map->pages[page].in_both = true;
		hy_map_queue(map, page, HY_CHANGE_CHECKSUMS);
	}
	return map->uncopied.count;
}

static void queue_page(struct hy_map *map, hy_slot_t slot, enum hy_change change)
{
	hy_map_queue(map, from_slot(slot) / HY_PAGE_ENTRIES, change);
}

void hy_map_mark_checksums(struct hy_map *map, hy_slot_t slot)
{
	map->vouches_anew = true;
	queue_page(map, slot, HY_CHANGE_CHECKSUMS);
}

void hy_map_mark_changed(struct hy_map *map, hy_slot_t slot)
{
	map->vouches_anew = true;
	queue_page(map, slot, HY_CHANGE_REVISION);
}

void hy_map_forget_checksums(struct hy_map *map, hy_slot_t slot, u64 sectors)
{
	u32 page;

	for (page = 0; page < HY_BLOCK_PAGES; page++)
		if (hy_page_bits(sectors, page))
			WRITE_ONCE(hy_map_checksums(map, slot)[page], 0);
	hy_map_group(map, slot)->unsummed |= hy_group_bit(slot);
	hy_ring_add(&map->unsummed, from_slot(slot) / HY_GROUP_SLOTS);
}

u64 hy_map_unsummed_sectors(const struct hy_map *map, hy_slot_t slot)
{
	u64 sectors = 0;
	u32 page;

	for (page = 0; page < HY_BLOCK_PAGES && hy_map_slot(map, slot)->valid; page++)
		if (!hy_map_checksums(map, slot)[page])
			sectors |= hy_block_bits(U8_MAX, page);
	return sectors & hy_map_slot(map, slot)->valid;
}

hy_slot_t hy_map_find_whole(const struct hy_map *map, hy_block_t block)
{
	hy_for_each_version(version, map, hy_map_find(map, block))
		if (!hy_is_cell(map, version))
			return version;
	return HY_NO_SLOT;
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
static inline void count_slot(struct hy_map *map, hy_slot_t number, const struct hy_slot *slot, int sign)
{
	s64 sectors = sign * (s64)hweight64(slot->valid);

	map->valid_sectors += sectors;
	if (hy_slot_is_dirty(slot)) {
		map->nr_dirty += sign;
		map->dirty_sectors += sectors;
	} else if (hy_is_cell(map, number)) {
		return;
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

	if (hy_is_cell(map, slot)) {
		hy_map_group(map, slot)->free |= hy_group_bit(slot);
		if (hy_map_has_host(map, slot))
			return;
		slot = *hy_map_host(map, slot);
		map->nr_free++;
	}
	hy_map_offer(map, slot);
	hy_map_group(map, slot)->stale |= hy_group_bit(slot);
	map->nr_stale++;
}

/* The slot has just turned dirty, or ceased to be. */
static void count_turn(struct hy_map *map, hy_slot_t slot)
{
	const struct hy_slot *turned = hy_map_slot(map, slot);
	struct hy_group *group = hy_map_group(map, slot);
	int runs = 1, sign = hy_slot_is_dirty(turned) ? 1 : -1;
	u32 block = from_block(turned->block);

	if (from_slot(slot) && hy_slot_is_dirty(turned - 1))
		runs -= from_block(turned[-1].block) + 1 == block;
	if (from_slot(slot) + 1 < map->nr_entries && hy_slot_is_dirty(turned + 1))
		runs -= from_block(turned[1].block) == block + 1;
	map->dirty_runs += sign * runs;
	group->dirty ^= hy_group_bit(slot);
	if (!hy_is_cell(map, slot) || !(group->dirty & hy_host_bits(slot) & ~hy_group_bit(slot)))
		map->dirty_slots += sign;
}

static void account(struct hy_map *map, hy_slot_t slot, const struct hy_slot *before)
{
	const struct hy_slot *after = hy_map_slot(map, slot);

	count_slot(map, slot, before, -1);
	count_slot(map, slot, after, 1);
	hy_map_group(map, slot)->unsettled |= hy_group_bit(slot);
	if (hy_slot_is_dirty(before) != hy_slot_is_dirty(after))
		count_turn(map, slot);
}

bool hy_map_step(struct hy_map *map, hy_slot_t slot, enum hy_slot_event event)
{
	struct hy_slot *after = hy_map_slot(map, slot);
	struct hy_slot before = *after;
	bool relisted;

	if (!hy_slot_step(after, event))
		return false;
	if (after->state == before.state && after->loose == before.loose)
		return true;

	account(map, slot, &before);
	if (after->loose) {
		hy_map_group(map, slot)->loose |= hy_group_bit(slot);
		hy_ring_add(&map->loose, from_slot(slot) / HY_GROUP_SLOTS);
	}
	relisted = hy_slot_listed(after) != hy_slot_listed(&before);
	if (after->state == HY_SLOT_FREE)
		release(map, slot);
	else if (after->state == HY_SLOT_RETIRING)
		queue_page(map, slot, HY_CHANGE_REMOVALS);
	else if ((event == HY_EVENT_COPIED && after->valid) || (event == HY_EVENT_REST && relisted))
		hy_map_mark_changed(map, slot);
	else if (event == HY_EVENT_REST)
		hy_map_mark_checksums(map, slot);
	/* A clean page that has lost its checksum is as good as unlisted. */
	else if (event == HY_EVENT_OVERWRITE && after->flags & HY_SLOT_LOOSENING)
		queue_page(map, slot, relisted && after->written ? HY_CHANGE_REMOVALS : HY_CHANGE_CHECKSUMS);
	return true;
}

static inline void take(struct hy_map *map, hy_slot_t slot)
{
	struct hy_group *group = hy_map_group(map, slot);

	map->nr_stale -= !!(group->stale & hy_group_bit(slot));
	group->stale &= ~hy_group_bit(slot);
	group->free &= ~hy_group_bit(slot);
}

static inline void occupy(struct hy_map *map, hy_slot_t slot, hy_block_t block, hy_slot_t *link)
{
	take(map, slot);
	hy_map_slot(map, slot)->block = block;
	hy_map_slot(map, slot)->hash_next = *link;
	*link = slot;
}

void hy_map_insert(struct hy_map *map, hy_slot_t slot, hy_block_t block, bool newest)
{
	hy_slot_t *link = hy_map_bucket(map, block);

	hy_for_each_version(version, map, newest ? HY_NO_SLOT : hy_map_find(map, block))
		link = &hy_map_slot(map, version)->hash_next;
	hy_map_step(map, slot, HY_EVENT_ALLOCATE);
	occupy(map, slot, block, link);
}

void hy_map_lend(struct hy_map *map, hy_slot_t host, hy_slot_t cell)
{
	take(map, host);
	map->nr_free--;
	*hy_map_host(map, cell) = host;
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
	map->nr_free -= !hy_is_cell(map, slot);
	if (!dirty) {
		map->valid_sectors += hweight64(valid);
		return;
	}
	count_slot(map, slot, restored, 1);
	count_turn(map, slot);
}

void hy_map_set_valid(struct hy_map *map, hy_slot_t slot, u64 valid)
{
	struct hy_slot *cached = hy_map_slot(map, slot);

	if (cached->valid == valid)
		return;
	count_slot(map, slot, cached, -1);
	cached->valid = valid;
	count_slot(map, slot, cached, 1);
	hy_map_group(map, slot)->unsettled |= hy_group_bit(slot);
	hy_map_mark_changed(map, slot);
}

void hy_map_mark_written(struct hy_map *map, hy_slot_t slot, u64 sectors)
{
	struct hy_slot *cached = hy_map_slot(map, slot);
	u8 pages = hy_pages_of(sectors) & ~cached->written;

	if (!cached->written || pages & cached->loose)
		hy_map_mark_changed(map, slot);
	cached->written |= pages;
}

void hy_map_add_written(struct hy_map *map, hy_slot_t slot, u64 sectors)
{
	struct hy_slot *cached = hy_map_slot(map, slot);
	/* The next flush has to list these, and may as well save their checksums. */
	u8 first = hy_pages_of(sectors) & ~cached->written;

	hy_map_mark_written(map, slot, sectors);
	cached->loose &= ~first;
	cached->recent &= ~first;
	hy_map_group(map, slot)->unsettled |= first ? hy_group_bit(slot) : 0;
	hy_map_set_valid(map, slot, cached->valid | sectors);
}

/* No commit changes such a slot, until its state or its sectors have changed. */
static bool is_settled(const struct hy_slot *slot)
{
	if (hy_slot_awaits_commit(slot))
		return false;
	return slot->flags & HY_SLOT_SHOWN || !hy_slot_firm(slot);
}

void hy_map_step_page(struct hy_map *map, u32 page, enum hy_slot_event event)
{
	u32 first = page * HY_PAGE_ENTRIES, end = min(first + HY_PAGE_ENTRIES, map->nr_entries);
	u32 group, bits;

	for (group = first / HY_GROUP_SLOTS; group * HY_GROUP_SLOTS < end; group++) {
		for (bits = map->groups[group].unsettled; bits; bits &= bits - 1) {
			u32 index = group * HY_GROUP_SLOTS + __ffs(bits);

			if (index < first || index >= end)
				continue;
			if (!is_settled(&map->slots[index]))
				hy_map_step(map, to_slot(index), event);
			if (is_settled(&map->slots[index]))
				map->groups[group].unsettled &= ~hy_group_bit(to_slot(index));
		}
	}
}
