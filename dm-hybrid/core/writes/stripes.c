// SPDX-License-Identifier: GPL-2.0
/*
 * The order of a burst, and its stripes. RAID-5 and 6 keep parity for each row: the blocks at one
 * offset in all the chunks of a stripe. A row that is written whole needs nothing read first. So
 * rows go out together, in bands of as many as one operation takes, and clean blocks fill their gaps.
 */
#include <linux/bitops.h>
#include <linux/kernel.h>
#include <linux/sort.h>

#include "writeback.h"

static u32 band_rows(const struct hy_stripes *stripes)
{
	return min(stripes->chunk, 1U << (fls(HY_RUN_BLOCKS / stripes->width) - 1));
}

/* The first block of a block's band, counted from the start of the first stripe. */
static u64 band_of(const struct hy_stripes *stripes, hy_block_t block)
{
	u32 length = stripes->chunk * stripes->width;
	u32 within = (from_block(block) % length + stripes->skew) % length;

	return (u64)from_block(block) + stripes->skew - within + round_down(within % stripes->chunk, band_rows(stripes));
}

static int compare_copies(const void *left, const void *right, const void *context)
{
	const struct hy_copy *a = left, *b = right;
	const struct hy_stripes *stripes = context;
	s64 order = stripes->width ? band_of(stripes, a->block) - band_of(stripes, b->block) : 0;

	order = order ?: (s64)from_block(a->block) - from_block(b->block);
	return (order > 0) - (order < 0);
}

void hy_writeback_sort(struct hy_writeback *writeback)
{
	sort_r(writeback->copies, writeback->nr_copies, sizeof(*writeback->copies), compare_copies, NULL,
	       &writeback->stripes);
}

static u32 count_in_band(const struct hy_writeback *writeback, u32 first, u32 end)
{
	u64 band = band_of(&writeback->stripes, writeback->copies[first].block);
	u32 past = first;

	while (past < end && band_of(&writeback->stripes, writeback->copies[past].block) == band)
		past++;
	return past - first;
}

u32 hy_stripes_band(const struct hy_writeback *writeback, u32 first)
{
	return count_in_band(writeback, first, min(writeback->nr_copies, first + HY_RUN_BLOCKS));
}

static bool is_in_burst(const struct hy_copy *copies, u32 count, hy_slot_t slot)
{
	while (count--)
		if (copies[count].slot == slot)
			return true;
	return false;
}

/*
 * Up to one more clean block than there are dirty ones takes no more requests than reading would.
 * While the burst uses a slot it cannot be evicted, so no write to its block reaches the disk.
 */
static void pad_row(struct hy_writeback *writeback, s64 block, const struct hy_copy *band, u32 count)
{
	const struct hy_stripes *stripes = &writeback->stripes;
	struct hy_cache *cache = writeback->cache;
	u32 chunk, clean = 0, room = cache->generations.room - writeback->nr_copies;

	for (chunk = 0; chunk < stripes->width; chunk++, block += stripes->chunk) {
		hy_slot_t slot = block < 0 || block > U32_MAX ? HY_NO_SLOT : hy_map_find(&cache->map, to_block(block));

		if (slot == HY_NO_SLOT || !hy_map_slot(&cache->map, slot)->valid)
			return;
		if (is_in_burst(band, count, slot))
			continue;
		if (clean == room || hy_map_slot(&cache->map, slot)->state != HY_SLOT_CLEAN ||
		    hy_is_cell(&cache->map, slot) || hy_map_older(&cache->map, slot) != HY_NO_SLOT)
			return;
		writeback->copies[writeback->nr_copies + clean++] =
			(struct hy_copy) { to_block(block), slot, .padding = true };
	}
	if (clean == stripes->width || clean > stripes->width - clean + 1)
		return;
	writeback->nr_padding += clean;
	while (clean--)
		hy_map_slot(&cache->map, writeback->copies[writeback->nr_copies++].slot)->users++;
}

void hy_stripes_pad(struct hy_writeback *writeback, u32 *position)
{
	const struct hy_stripes *stripes = &writeback->stripes;
	const struct hy_copy *band = &writeback->copies[*position];
	u32 count = count_in_band(writeback, *position, writeback->nr_copies - writeback->nr_padding), row;

	for (row = 0; row < band_rows(stripes); row++)
		pad_row(writeback, band_of(stripes, band->block) + row - stripes->skew, band, count);
	*position += count;
}

/* Only a burst makes a slot clean again. Later data must not reach the disk before its turn. */
bool hy_padding_is_stale(struct hy_writeback *writeback, struct hy_copy *copy)
{
	if (!copy->padding || hy_map_slot(&writeback->cache->map, copy->slot)->state == HY_SLOT_CLEAN)
		return false;
	copy->sectors = 0;
	return true;
}

void hy_padding_release(struct hy_writeback *writeback)
{
	const struct hy_copy *copy;

	for (copy = writeback->copies; writeback->nr_padding; copy++) {
		if (!copy->padding)
			continue;
		hy_cache_let_go(writeback->cache, copy->slot);
		writeback->nr_padding--;
	}
}
