// SPDX-License-Identifier: GPL-2.0
/* By the page, since a reader that goes through a block in small steps repeats nothing. */
#include <linux/hash.h>
#include <linux/kernel.h>

#include "seen.h"

#define BLOCK_PAGES	(HY_BLOCK_KIB / 4)
#define PAGE_BITS	((1U << BLOCK_PAGES) - 1)

/* A page counts with its first sector, so reads that only adjoin share none. */
static u32 pages_of(u64 sectors)
{
	u32 page, pages = 0;

	for (page = 0; page < BLOCK_PAGES; page++)
		pages |= (sectors >> (page * HY_BLOCK_SECTORS / BLOCK_PAGES) & 1) << page;
	return pages;
}

u32 hy_seen_note(struct hy_seen *seen, u32 nr_slots, hy_block_t block, u64 sectors)
{
	u32 one_in = DIV_ROUND_UP(nr_slots, HY_SEEN_BLOCKS);
	u32 tag = from_block(block) << BLOCK_PAGES, pages = pages_of(sectors);
	u64 hash = (u64)hash_32(from_block(block), 32) * one_in;
	bool sampled = !(hash >> 32);
	u32 index = (u64)(u32)hash * min(nr_slots, HY_SEEN_BLOCKS) >> 32;
	u32 *entry = sampled ? &seen->sample[index] : &seen->recent[index];

	if ((*entry & ~PAGE_BITS) != tag)
		*entry = tag;
	if (!pages || pages & ~*entry) {
		*entry |= pages;
		return 0;
	}
	return sampled ? one_in : 1;
}
