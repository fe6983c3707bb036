/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Sectors, disk blocks, slots and time. Blocks and slots have distinct types, which
 * sparse checks.
 */
#ifndef DM_HYBRID_UNITS_H
#define DM_HYBRID_UNITS_H

#include <linux/bitops.h>
#include <linux/math64.h>
#include <linux/types.h>

#define HY_SECTOR_BYTES		512U
#define HY_MIB_SECTORS		2048ULL
#define HY_BLOCK_SHIFT		6
#define HY_BLOCK_SECTORS	(1U << HY_BLOCK_SHIFT)
#define HY_BLOCK_BYTES		(HY_BLOCK_SECTORS * HY_SECTOR_BYTES)
#define HY_BLOCK_KIB		(HY_BLOCK_BYTES / 1024)
#define HY_WHOLE_BLOCK		(~0ULL)

/* The most blocks that one request or one fill covers: 1 MiB. */
#define HY_RUN_BLOCKS		32U

/* The entries of a cache's table: one for each slot, and then one for each cell. See cache/cells.h. */
struct hy_shape {
	u32 slots, cells;
};

/* The mapping table is written a page at a time. */
#define HY_SECTOR_ENTRIES	31U
#define HY_PAGE_ENTRIES		(8 * HY_SECTOR_ENTRIES)

static inline u32 hy_table_pages(u32 nr_entries)
{
	return (nr_entries + HY_PAGE_ENTRIES - 1) / HY_PAGE_ENTRIES;
}

typedef u32 __bitwise hy_block_t;
typedef u32 __bitwise hy_slot_t;

#define HY_NO_SLOT		((__force hy_slot_t)~0U)

static inline hy_block_t to_block(u32 number)
{
	return (__force hy_block_t)number;
}

static inline u32 from_block(hy_block_t block)
{
	return (__force u32)block;
}

static inline hy_slot_t to_slot(u32 number)
{
	return (__force hy_slot_t)number;
}

static inline u32 from_slot(hy_slot_t slot)
{
	return (__force u32)slot;
}

static inline hy_slot_t hy_slot_after(hy_slot_t slot, u32 steps)
{
	return to_slot(from_slot(slot) + steps);
}

static inline hy_block_t hy_block_after(hy_block_t block, u32 steps)
{
	return to_block(from_block(block) + steps);
}

static inline hy_block_t hy_block_of(sector_t sector)
{
	return to_block(sector >> HY_BLOCK_SHIFT);
}

static inline sector_t hy_block_start(hy_block_t block)
{
	return (sector_t)from_block(block) << HY_BLOCK_SHIFT;
}

static inline u32 hy_offset_in_block(sector_t sector)
{
	return sector & (HY_BLOCK_SECTORS - 1);
}

/* How many of @count sectors from @sector lie in its block. */
static inline u32 hy_sectors_in_block(sector_t sector, u64 count)
{
	u32 room = HY_BLOCK_SECTORS - hy_offset_in_block(sector);

	return count < room ? count : room;
}

/* The bits of @count sectors, at least one, within one block. */
static inline u64 hy_sector_mask(sector_t sector, u32 count)
{
	return HY_WHOLE_BLOCK >> (HY_BLOCK_SECTORS - count) << hy_offset_in_block(sector);
}

/* The bits of @block that lie in [@start, @end). */
static inline u64 hy_overlap_mask(hy_block_t block, sector_t start, sector_t end)
{
	sector_t first = hy_block_start(block);

	if (start < first)
		start = first;
	if (start >= end || start >= first + HY_BLOCK_SECTORS)
		return 0;
	return hy_sector_mask(start, hy_sectors_in_block(start, end - start));
}

/* How many sectors in a row from @sector have their bit set; @count at most, in one block. */
static inline u32 hy_leading_sectors(u64 bits, sector_t sector, u32 count)
{
	u64 gaps = ~bits & hy_sector_mask(sector, count);

	return gaps ? __ffs64(gaps) - hy_offset_in_block(sector) : count;
}

/* The lowest run of set bits. Adding the lowest bit carries through that run, and clears it. */
static inline u64 hy_lowest_run(u64 bits)
{
	return bits & ~(bits + (bits & -bits));
}

/* Data is handed to the core, and by it, in pieces of this size, whatever the processor's. */
#define HY_PAGE_SECTORS		8U
#define HY_PAGE_BYTES		(HY_PAGE_SECTORS * HY_SECTOR_BYTES)
#define HY_BLOCK_PAGES		(HY_BLOCK_SECTORS / HY_PAGE_SECTORS)

static inline void *hy_sector_data(void *const *pages, u32 offset)
{
	return (u8 *)pages[offset / HY_PAGE_SECTORS] + offset % HY_PAGE_SECTORS * HY_SECTOR_BYTES;
}

static inline bool hy_in_whole_pages(sector_t sector, u32 count)
{
	return !((sector | count) % HY_PAGE_SECTORS);
}

/* One page's part of a block's mask, and the reverse. */
static inline u8 hy_page_bits(u64 sectors, u32 page)
{
	return sectors >> (page * HY_PAGE_SECTORS);
}

static inline u64 hy_block_bits(u8 sectors, u32 page)
{
	return (u64)sectors << (page * HY_PAGE_SECTORS);
}

/* All sectors of each page that has one of these. */
static inline u64 hy_whole_pages(u64 sectors)
{
	sectors |= sectors >> 4;
	sectors |= sectors >> 2;
	sectors |= sectors >> 1;
	return (sectors & 0x0101010101010101ULL) * 0xff;
}

/* A bit for each page that has one of these sectors. */
static inline u8 hy_pages_of(u64 sectors)
{
	return (hy_whole_pages(sectors) & 0x8040201008040201ULL) * 0x0101010101010101ULL >> 56;
}

/* The same, for @count sectors within one block. */
static inline u8 hy_page_mask(sector_t sector, u32 count)
{
	u32 first = hy_offset_in_block(sector), last = first + count - 1;

	return (2U << last / HY_PAGE_SECTORS) - (1U << first / HY_PAGE_SECTORS);
}

static inline u64 hy_sectors_of(u8 pages)
{
	return hy_whole_pages(pages * 0x0101010101010101ULL & 0x8040201008040201ULL);
}

struct hy_extent {
	sector_t start;
	u32 count;
};

/* Blocks from @first up to @end. They may lie past either end of the disk. */
struct hy_range {
	s64 first, end;
};

static inline struct hy_range hy_range_of(sector_t start, sector_t end)
{
	return (struct hy_range) {
		start >> HY_BLOCK_SHIFT, (end + HY_BLOCK_SECTORS - 1) >> HY_BLOCK_SHIFT
	};
}

/* The core reads no clock. Callers pass the time, in milliseconds from any origin. */
typedef s64 hy_ms_t;

#define HY_SECOND	((hy_ms_t)1000)
#define HY_MINUTE	(60 * HY_SECOND)
#define HY_HOUR		(60 * HY_MINUTE)
#define HY_DAY		(24 * HY_HOUR)

/* Far from any real time, yet safe to add to. */
#define HY_NEVER	((hy_ms_t)1 << 56)
#define HY_LONG_AGO	(-HY_NEVER)

static inline s32 hy_seconds(hy_ms_t time)
{
	return div_s64(time, HY_SECOND);
}

/* Returns whether @time has come. If not, it is a time to look again. */
static inline bool hy_reached(hy_ms_t time, hy_ms_t now, hy_ms_t *due)
{
	if (now < time && time < *due)
		*due = time;
	return now >= time;
}

#endif
