// SPDX-License-Identifier: GPL-2.0
/* Checks the arithmetic of extents against bitmaps of 64 sectors. */
#include "lib/extents.h"

#define SECTORS	64
#define ROUNDS	20000

static u64 mask(u64 sector, u64 count)
{
	return (count == SECTORS ? U64_MAX : BIT_ULL(count) - 1) << sector;
}

static u64 random_extents(struct extents *extents)
{
	u64 bits = 0;
	int left;

	extents->count = 0;
	for (left = rand() % 8; left; left--) {
		u64 sector = rand() % SECTORS;
		u64 count = min_t(u64, rand() % 20, SECTORS - sector);

		extents_add(extents, sector, count);
		bits |= mask(sector, count);
	}
	return bits;
}

/* Also checks that the list is sorted and merged, and has nothing empty. */
static u64 bitmap_of(const struct extents *extents)
{
	const struct extent *extent;
	u64 bits = 0;

	for_each_extent(extent, extents) {
		assert(extent->count);
		assert(extent == extents->items ||
		       extent->sector > extent[-1].sector + extent[-1].count);
		bits |= mask(extent->sector, extent->count);
	}
	assert(extents_sectors(extents) == hweight64(bits));
	return bits;
}

static u64 widened(u64 bits, u64 unit)
{
	u64 sector;

	for (sector = 0; sector < SECTORS; sector += unit)
		if (bits & mask(sector, unit))
			bits |= mask(sector, unit);
	return bits;
}

int main(void)
{
	struct extents whole = {}, part = {}, rest = {};
	int round;

	for (round = 0; round < ROUNDS; round++) {
		u64 unit = BIT(rand() % 4), end = SECTORS - rand() % 10;
		u64 whole_bits = random_extents(&whole);
		u64 part_bits = widened(random_extents(&part), unit) & mask(0, end);

		extents_round(&whole, 1, SECTORS);
		assert(bitmap_of(&whole) == whole_bits);
		extents_round(&part, unit, end);
		assert(bitmap_of(&part) == part_bits);
		extents_subtract(&whole, &part, &rest);
		assert(bitmap_of(&rest) == (whole_bits & ~part_bits));
		extents_clear(&rest);
	}
	return 0;
}
