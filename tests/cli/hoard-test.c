// SPDX-License-Identifier: GPL-2.0
/* hoard-test order|room: what a pass would hoard of files that each lie in one piece. */
#include <string.h>

#include "lib/hoard.h"

#define KIB(count)	((count) * 2ULL)
#define MIB(count)	KIB((count) * 1024)
#define YEAR		(366 * 86400)

static void add(struct hoard_plan *plan, u64 sector, u64 sectors, s64 unused_seconds)
{
	struct extents extents = {};

	extents_add(&extents, sector, sectors);
	hoard_add_file(plan, &(struct hoard_file) { sectors * 512, unused_seconds }, &extents);
	extents_clear(&extents);
}

/* How much is hoarded before @sector; U64_MAX if that is not. */
static u64 place_of(const struct extents *ranked, u64 sector)
{
	const struct extent *extent;
	u64 before = 0;

	for_each_extent(extent, ranked) {
		if (sector - extent->sector < extent->count)
			return before + sector - extent->sector;
		before += extent->count;
	}
	return U64_MAX;
}

static void test_order(void)
{
	static const u64 expected[] = {
		MIB(900), MIB(800), MIB(700), MIB(100), MIB(600), MIB(100) + KIB(512), MIB(150),
	};
	struct extents metadata = {}, ranked = {}, sweep = {};
	struct hoard_plan plan = { .room = MIB(1000) };
	size_t i;

	add(&plan, MIB(100), MIB(100), 0);
	add(&plan, MIB(600), KIB(8), YEAR);
	add(&plan, MIB(700), KIB(100), 0);
	add(&plan, MIB(800), KIB(8), 0);
	extents_add(&metadata, MIB(900), 8);
	hoard_add_metadata(&plan, &metadata);
	hoard_finish(&plan, &ranked, &sweep);
	for (i = 1; i < ARRAY_SIZE(expected); i++)
		assert(place_of(&ranked, expected[i - 1]) < place_of(&ranked, expected[i]));
	assert(extents_sectors(&ranked) == MIB(100) + KIB(116) + 8);
}

static void test_room(void)
{
	struct extents ranked = {}, sweep = {};
	struct hoard_plan plan = { .room = MIB(64) };
	const struct extent *extent;
	u64 file;

	/* The best come last, when the room seems spent. */
	for (file = 0; file < 100000; file++)
		add(&plan, file * MIB(10), MIB(8), YEAR);
	add(&plan, file * MIB(10), KIB(4), 0);
	assert(plan.count < 10000);
	hoard_finish(&plan, &ranked, &sweep);
	assert(!place_of(&ranked, file * MIB(10)));
	assert(extents_sectors(&ranked) - MIB(64) < KIB(128));
	for_each_extent(extent, &ranked)
		assert(extent->count <= KIB(128));
}

int main(int argc, char **argv)
{
	if (argc == 2 && !strcmp(argv[1], "order"))
		test_order();
	else if (argc == 2 && !strcmp(argv[1], "room"))
		test_room();
	else
		return 2;
	return 0;
}
