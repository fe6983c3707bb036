// SPDX-License-Identifier: GPL-2.0
/* Whatever the cache is told about files, and whenever, the disk gets its sleep. */
#include <linux/prandom.h>

#include "watcher.h"

#define FILES		12
#define AREA_BLOCKS	2000
#define SEEDS		4

static u32 below(struct rnd_state *random, u32 limit)
{
	return prandom_u32_state(random) % limit;
}

static void hint(struct fixture *f, struct rnd_state *random)
{
	const struct hy_extent extent = {
		below(random, at(AREA_BLOCKS, 0)), 1 + below(random, at(60, 0))
	};
	struct hy_cache *cache = &f->cache;
	u32 id = below(random, FILES), folder = below(random, 3), reads = below(random, 5);

	switch (below(random, 9)) {
	case 0:
	case 1:
		hy_files_define(cache, id, folder, reads, below(random, 6));
		fallthrough;
	case 2:
	case 3:
		hy_files_append(cache, id, &extent, 1);
		break;
	case 4:
		hy_files_open(cache, id, f->now);
		break;
	case 5:
		hy_files_forget(cache, id);
		break;
	case 6:
		hy_pins_queue(&cache->files->pins, &extent, false);
		break;
	case 7:
		hy_pins_cancel(&cache->files->pins, &(struct hy_extent) { 0, extent.start });
		hy_prefetch_forget_pins(&cache->prefetch);
		while (hy_pins_count(cache) > extent.count % 100)
			hy_unpin_slot(cache, cache->slru.lists[HY_LIST_PINNED].oldest);
		break;
	default:
		cache->settings.file_policy = reads % 4;
	}
}

static void run_seed(struct kunit *test, u32 seed)
{
	struct fixture *f = with_files(test, SLOTS, "both");
	struct rnd_state random;
	u32 step;

	prandom_seed_state(&random, seed);
	tune(f, "folder_prefetch", "on");
	tune(f, "period_requests", "20");
	for (step = 0; step < 1000; step++) {
		u32 wakes;

		if (!below(&random, 8))
			drive_serve(f, below(&random, at(AREA_BLOCKS, 0)), 8);
		wakes = f->drive.wakes;
		hint(f, &random);
		/* The short pauses leave a burst half done. */
		run_for(f, below(&random, 8) ? 60 : 10 * HY_SECOND);
		KUNIT_ASSERT_EQ_MSG(test, f->drive.wakes, wakes, "seed %u, step %u", seed, step);
		KUNIT_ASSERT_LE(test, hy_pins_count(&f->cache), hy_pins_room(&f->cache));
		KUNIT_ASSERT_LE(test, f->cache.files->pins.count, HY_WAITING_PINS);
	}
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_FALSE(test, f->drive.spinning);
	KUNIT_EXPECT_GT(test, f->drive.stops, 10);
	KUNIT_EXPECT_GT(test, f->drive.fetches, 50);
}

static void random_hints_never_wake_the_disk_or_keep_it_busy(struct kunit *test)
{
	u32 seed;

	for (seed = 1; seed <= SEEDS; seed++)
		run_seed(test, seed);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(random_hints_never_wake_the_disk_or_keep_it_busy),
	{}
};

FIXTURE_SUITE(hints, cases);
