// SPDX-License-Identifier: GPL-2.0
/*
 * Random reads, writes, fills, discards, commits and write-back, all in flight
 * together. Each moves in steps, so that anything can happen between its
 * routing, the moving of its data, and its end.
 */
#include <linux/errno.h>

#include "reference.h"

#define SEEDS		4
#define STEPS		6000
#define IN_FLIGHT	6
#define LONGEST		(2 * HY_BLOCK_SECTORS)

enum stage { UNUSED, STARTED, PLANNED, STORING, MOVED };

struct io {
	enum stage stage;
	struct hy_request request;
};

/* Of the first block of a miss. */
struct fill {
	enum stage stage;
	struct hy_fill_plan plan;
	hy_slot_t slot;
	u32 data[HY_BLOCK_SECTORS];
};

struct world {
	struct fixture *f;
	u32 version, focus;
	bool committing;
	struct io ios[IN_FLIGHT];
	struct fill fills[IN_FLIGHT];
	struct reference reference;
};

static bool one_in(u32 chances)
{
	return !below(chances);
}

/* Half of the requests crowd round one place. */
static void pick_range(struct world *w, u32 *sector, u32 *count)
{
	u32 block = one_in(2) ? w->focus + below(3) : below(REFERENCE_BLOCKS);

	*sector = at(block % REFERENCE_BLOCKS, one_in(2) ? 0 : below(HY_BLOCK_SECTORS));
	*count = 1 + below(one_in(3) ? LONGEST : 16);
	*count = min(*count, REFERENCE_SECTORS - *sector);
}

static u64 sectors_in(const struct hy_request *request, hy_block_t block)
{
	return hy_overlap_mask(block, request->sector, request->sector + request->count);
}

static u64 being_written_on_disk(struct world *w, hy_block_t block)
{
	u64 sectors = 0;
	struct io *io;

	for (io = w->ios; io < w->ios + IN_FLIGHT; io++)
		if (io->stage && io->request.write && io->request.way == HY_WAY_DISK)
			sectors |= sectors_in(&io->request, block);
	return sectors;
}

/* A file system keeps its requests apart, and a write waits for a fill's flash write. */
static bool collides(struct world *w, const struct hy_request *new)
{
	unsigned int index;

	for (index = 0; index < IN_FLIGHT; index++) {
		const struct hy_request *old = &w->ios[index].request;
		const struct fill *fill = &w->fills[index];

		if (w->ios[index].stage && (new->write || old->write) &&
		    new->sector < old->sector + old->count &&
		    old->sector < new->sector + new->count)
			return true;
		if (new->write && fill->stage >= STORING &&
		    fill->plan.sectors[0] & sectors_in(new, hy_fill_block(&fill->plan, 0)))
			return true;
	}
	return false;
}

static void cancel_fills(struct world *w, const struct hy_request *request)
{
	struct fill *fill;

	for (fill = w->fills; fill < w->fills + IN_FLIGHT; fill++)
		if (fill->stage == PLANNED)
			fill->plan.sectors[0] &= ~sectors_in(request,
							     hy_fill_block(&fill->plan, 0));
}

static void plan(struct world *w, struct fill *fill, const struct hy_request *miss)
{
	hy_block_t block = hy_block_of(miss->sector);

	if (fill->stage || !hy_admit_miss(&w->f->core.reads, miss, w->f->now, &fill->plan))
		return;
	fill->plan.sectors[0] &= ~being_written_on_disk(w, block);
	memcpy(fill->data, &w->reference.disk[hy_block_start(block)], sizeof(fill->data));
	fill->stage = PLANNED;
}

static void copy_sectors(u32 *to, const u32 *from, u64 sectors)
{
	for (; sectors; sectors &= sectors - 1)
		to[__ffs64(sectors)] = from[__ffs64(sectors)];
}

static void step_fill(struct world *w, struct fill *fill)
{
	struct hy_reads *reads = &w->f->core.reads;

	if (fill->stage == PLANNED) {
		fill->slot = hy_admit_begin(reads, &fill->plan, 0, w->f->now);
		fill->stage = fill->slot == HY_NO_SLOT ? UNUSED : STORING;
	} else if (fill->stage == STORING && !one_in(20)) {
		copy_sectors(flash_at(&w->reference, fill->slot, 0), fill->data,
			     fill->plan.sectors[0]);
		check_crash(&w->reference, from_block(hy_fill_block(&fill->plan, 0)));
		fill->stage = MOVED;
	} else if (fill->stage) {
		end_fill(w->f, fill->slot, fill->plan.sectors[0], fill->stage == MOVED);
		fill->stage = UNUSED;
	}
}

/* A write that has to wait is given up: nobody was told that it is done. */
static void start_io(struct world *w, struct io *io)
{
	struct hy_request *request = &io->request;
	u32 sector, count;

	pick_range(w, &sector, &count);
	*request = (struct hy_request) { .sector = sector, .count = count, .write = one_in(2) };
	if (collides(w, request))
		return;
	*request = (request->write ? start_write : start_read)(w->f, sector, count);
	KUNIT_ASSERT_TRUE(w->f->test, request->count && request->count <= count);
	if (request->way != HY_WAY_FLASH && request->way != HY_WAY_DISK) {
		KUNIT_ASSERT_TRUE(w->f->test, request->write);
		return;
	}

	io->stage = STARTED;
	if (request->write)
		cancel_fills(w, request);
	else if (request->way == HY_WAY_DISK)
		plan(w, &w->fills[below(IN_FLIGHT)], request);
}

static u32 *data_of(struct world *w, const struct hy_request *request)
{
	if (request->way == HY_WAY_FLASH)
		return flash_at(&w->reference, request->slot, request->sector);
	return &w->reference.disk[request->sector];
}

static void move_data(struct world *w, const struct hy_request *request)
{
	u32 *data = data_of(w, request), index, block;

	w->version++;
	for (index = 0; index < request->count; index++) {
		if (request->write)
			data[index] = stamp(request->sector + index, w->version);
		else
			check_read(&w->reference, request->sector + index, data[index]);
	}
	for (block = from_block(hy_block_of(request->sector));
	     request->write && sectors_in(request, to_block(block)); block++)
		check_crash(&w->reference, block);
}

static void step_io(struct world *w, struct io *io)
{
	const struct hy_request *request = &io->request;

	if (io->stage == STARTED && !one_in(30)) {
		move_data(w, request);
		io->stage = MOVED;
	} else if (io->stage) {
		if (request->write && io->stage == MOVED)
			memcpy(&w->reference.written[request->sector], data_of(w, request),
			       request->count * sizeof(u32));
		if (request->way == HY_WAY_FLASH && io->stage == MOVED)
			end_request(w->f, request);
		else if (request->way == HY_WAY_FLASH)
			hy_cache_release(w->f->cache, request, false);
		io->stage = UNUSED;
	}
}

static void random_discard(struct world *w)
{
	struct hy_request range = { .write = true };
	u32 sector;

	pick_range(w, &sector, &range.count);
	range.sector = sector;
	if (collides(w, &range))
		return;
	cancel_fills(w, &range);
	discard(w->f, sector, range.count);
	reference_discard(&w->reference, sector, range.count);
}

static void step_commit(struct world *w)
{
	if (w->committing) {
		reference_end_commit(&w->reference);
	} else {
		if (one_in(2))
			barrier(w->f);
		if (hy_cache_low_on_slots(w->f->cache))
			reclaim(w->f);
		reference_begin_commit(&w->reference);
	}
	w->committing = !w->committing;
}

/* The core's own list of writes on their way to the disk knows nothing of these. */
static bool burst_would_overtake(struct world *w)
{
	const struct hy_writeback *writeback = &w->f->core.writeback;
	u32 i;

	for (i = 0; i < writeback->nr_copies; i++)
		if (being_written_on_disk(w, writeback->copies[i].block))
			return true;
	return false;
}

static void write_chunk(struct world *w)
{
	const struct hy_copier *copier = &w->f->core.copier;
	const struct hy_copy *copy = &w->f->core.writeback.copies[copier->position];
	u32 i;

	for (i = 0; i < copier->chunk.blocks; i++, copy++) {
		copy_sectors(&w->reference.disk[copier->chunk.start[i]],
			     flash_at(&w->reference, copy->slot, 0), copier->chunk.sectors[i]);
		check_crash(&w->reference, from_block(copy->block));
	}
}

/* With @mishaps, a burst may fail. */
static void step_writeback(struct world *w, bool mishaps)
{
	struct fixture *f = w->f;
	const struct hy_copier *copier = &f->core.copier;

	if (!f->core.writeback.bursting) {
		if (f->map->nr_dirty)
			begin_burst(f, one_in(2) ? HY_URGENCY_SPARE : HY_URGENCY_FORCED);
		return;
	}
	if (copier->stage == HY_COPIER_SETTLING && burst_would_overtake(w))
		return;
	if (copier->stage == HY_COPIER_COMMITTING) {
		if (w->committing)
			step_commit(w);
		step_commit(w);
		step_commit(w);
	}
	f->drive.write_error = mishaps && one_in(30) ? -EIO : 0;
	step_burst(f);
	if (copier->stage == HY_COPIER_WRITING && !f->drive.write_error)
		write_chunk(w);
}

static void change_the_weather(struct world *w)
{
	static const char * const write_policies[] = {
		"nvcache", "nvcache", "nvcache", "read_write", "read_only", "through",
	};
	static const char * const replacements[] = { "lru", "rct", "swt", "srt" };
	struct fixture *f = w->f;

	w->focus = below(REFERENCE_BLOCKS);
	tune(f, "write_policy", write_policies[below(ARRAY_SIZE(write_policies))]);
	tune(f, "replacement", replacements[below(ARRAY_SIZE(replacements))]);
	tune(f, "protected_share", one_in(2) ? "10" : "70");
	tune(f, "fill_blocks", one_in(2) ? "on" : "off");
	tune(f, "dirty_limit", one_in(4) ? "20" : "95");
	tune(f, "sequential_kib", one_in(2) ? "64" : "0");
	tune(f, "reads_first", one_in(4) ? "on" : "off");
	tune(f, "dirty_ahead", one_in(2) ? "on" : "off");
	tune(f, "cluster_slots", one_in(2) ? "on" : "off");
	hy_spindle_observe(&f->core.spindle, f->now,
			   one_in(2) ? HY_SPIN_SPINNING : HY_SPIN_STOPPED);
	if (one_in(8))
		hy_writeback_drain(&f->core.writeback, f->now, 0);
	else
		hy_end_drain(&f->core.state, HY_DRAIN_NONE);
}

static void step(struct world *w)
{
	u32 dice = below(100), index = below(IN_FLIGHT);

	w->f->now += below(30);
	if (dice < 55 && !w->ios[index].stage)
		start_io(w, &w->ios[index]);
	else if (dice < 55)
		step_io(w, &w->ios[index]);
	else if (dice < 72)
		step_fill(w, &w->fills[index]);
	else if (dice < 92)
		step_writeback(w, true);
	else if (dice < 96)
		step_commit(w);
	else if (dice < 99)
		random_discard(w);
	else
		change_the_weather(w);
	if (one_in(32))
		audit_books(w->f);
}

/* Once all is drained, the bare disk must be complete and no slot busy. */
static void drain_and_check(struct world *w)
{
	struct hy_cache *cache = w->f->cache;
	u32 index, steps = 0;

	for (index = 0; index < IN_FLIGHT; index++) {
		while (w->ios[index].stage)
			step_io(w, &w->ios[index]);
		while (w->fills[index].stage)
			step_fill(w, &w->fills[index]);
	}
	for (index = 0; index < 3; index++)
		step_commit(w);
	while (cache->map.nr_dirty) {
		KUNIT_ASSERT_LT(w->f->test, steps++, STEPS);
		step_writeback(w, false);
	}

	audit_books(w->f);
	for (index = 0; index < REFERENCE_SECTORS; index++)
		check_read(&w->reference, index, w->reference.disk[index]);
	for (index = 0; index < REFERENCE_SLOTS; index++)
		KUNIT_ASSERT_EQ(w->f->test, cache->map.slots[index].users, 0);
}

/* A run that missed a path would pass without showing anything. */
static void expect_every_path_taken(struct kunit *test, const struct hy_stats *stats)
{
	KUNIT_EXPECT_GT(test, stats->read_hits, 0);
	KUNIT_EXPECT_GT(test, stats->write_hits, 0);
	KUNIT_EXPECT_GT(test, stats->write_bypasses, 0);
	KUNIT_EXPECT_GT(test, stats->evictions, 0);
	KUNIT_EXPECT_GT(test, stats->filled_sectors, 0);
	KUNIT_EXPECT_GT(test, stats->written_back_sectors, 0);
}

CASE(random_work_keeps_the_data_and_the_books)
{
	struct world *w = allocate(sizeof(*w));
	unsigned int seed, steps;

	for (seed = 1; seed <= SEEDS; seed++) {
		printf("# seed %u\n", seed);
		memset(w, 0, sizeof(*w));
		srandom(seed);
		w->f = fixture_new(test, (struct hy_shape) { REFERENCE_SLOTS }, REFERENCE_SECTORS);
		reference_init(&w->reference, w->f);
		change_the_weather(w);
		for (steps = 0; steps < STEPS; steps++)
			step(w);
		drain_and_check(w);
		expect_every_path_taken(test, &w->f->core.stats);
	}
}
