// SPDX-License-Identifier: GPL-2.0
/* The pieces of a transfer, signals, and failures that outlast a request. */
#include "fixture.h"

#define WORKER	BIT(HY_DISK_WORKER)

static void expect_piece(struct kunit *test, const struct hy_op *op, struct hy_piece *piece,
			 struct hy_piece expected)
{
	KUNIT_ASSERT_TRUE(test, hy_op_next_piece(op, piece));
	KUNIT_EXPECT_MEMEQ(test, piece, &expected, sizeof(expected));
}

CASE(plain_transfer_is_one_piece_and_a_flush_none)
{
	const struct hy_op read = { .sector = 100, .count = 16, .offset = 3 }, flush = {};
	struct hy_piece piece = {}, none = {};

	expect_piece(test, &read, &piece, (struct hy_piece) { 100, 16, 3 });
	KUNIT_EXPECT_FALSE(test, hy_op_next_piece(&read, &piece));
	KUNIT_EXPECT_FALSE(test, hy_op_next_piece(&flush, &none));
}

CASE(each_page_with_a_place_is_a_piece)
{
	const struct hy_op write = { .places = (sector_t []) { 800, 256 }, .count = 16 };
	struct hy_piece piece = {};

	expect_piece(test, &write, &piece, (struct hy_piece) { 800, 8, 0 });
	expect_piece(test, &write, &piece, (struct hy_piece) { 256, 8, 8 });
	KUNIT_EXPECT_FALSE(test, hy_op_next_piece(&write, &piece));
}

static void scatter_at_random(struct hy_scatter *scatter)
{
	u32 block;

	scatter->blocks = 1 + below(HY_RUN_BLOCKS);
	for (block = 0; block < HY_RUN_BLOCKS; block++) {
		const u64 masks[] = { 0, ~0ULL, ~0ULL << below(64), ~0ULL >> below(64), random() };

		scatter->sectors[block] = masks[below(ARRAY_SIZE(masks))];
		scatter->start[block] = at(block + 1000 * below(2), 0);
	}
}

CASE(scattered_pieces_are_exact_and_as_long_as_can_be)
{
	struct hy_scatter scatter;
	const struct hy_op op = { .scatter = &scatter };
	u32 seed, offset;

	for (seed = 1; seed <= 200; seed++) {
		struct hy_piece piece = {}, last = {};
		u64 moved[HY_RUN_BLOCKS] = {};

		srandom(seed);
		scatter_at_random(&scatter);
		for (; hy_op_next_piece(&op, &piece); last = piece) {
			KUNIT_ASSERT_GE(test, piece.offset, last.offset + last.count);
			KUNIT_ASSERT_FALSE(test, last.count &&
					   piece.offset == last.offset + last.count &&
					   piece.sector == last.sector + last.count);
			for (offset = piece.offset; offset < piece.offset + piece.count; offset++) {
				u32 block = offset / HY_BLOCK_SECTORS;

				KUNIT_ASSERT_LT(test, block, scatter.blocks);
				KUNIT_ASSERT_EQ(test, piece.sector + offset - piece.offset,
						scatter.start[block] + hy_offset_in_block(offset));
				moved[block] |= hy_sector_mask(offset, 1);
			}
		}
		KUNIT_ASSERT_MEMEQ(test, moved, scatter.sectors, scatter.blocks * sizeof(u64));
	}
}

CASE(signal_for_a_busy_worker_is_kept_until_it_would_sleep)
{
	struct hy_work work = {};

	hy_wake(&work, HY_DISK_WORKER);
	KUNIT_EXPECT_EQ(test, hy_take_signals(&work), WORKER);
	hy_wake(&work, HY_DISK_WORKER);
	hy_signal(&work, HY_SIGNAL_EVENT);
	KUNIT_EXPECT_EQ(test, hy_take_signals(&work), BIT(HY_SIGNAL_EVENT));

	work.awake &= ~WORKER;
	KUNIT_EXPECT_EQ(test, hy_take_signals(&work), WORKER);
	KUNIT_EXPECT_EQ(test, hy_take_signals(&work), 0);
}

CASE(rule_7_failure_refuses_writes_and_flushes_and_only_gets_worse)
{
	struct hy_io io = { .request = { .count = 8, .write = true } };
	struct fixture *f = test->priv;
	struct hy_core *core = &f->core;

	write_blocks(f, 0, 1);
	hy_core_drain(core, 0, f->now);
	hy_fail(&core->state, &core->work, HY_FAULT_FLASH, "a test");
	hy_fail(&core->state, &core->work, HY_FAULT_DISK, "a test");
	KUNIT_EXPECT_EQ(test, core->state.fault, HY_FAULT_FLASH);
	KUNIT_EXPECT_EQ(test, core->state.drain, HY_DRAIN_FAILED);
	KUNIT_EXPECT_EQ(test, core->work.nr_lines, 1);
	KUNIT_EXPECT_FALSE(test, hy_core_hit(core, &io.request, true, f->now));
	KUNIT_EXPECT_EQ(test, hy_core_write(core, &io, f->now)->result, -EIO);
	KUNIT_EXPECT_EQ(test, hy_core_flush(core, &io, true, 0)->result, -EIO);

	io.request.write = false;
	KUNIT_EXPECT_EQ(test, hy_core_read(core, &io, f->now)->kind, HY_OP_READ);
	hy_fail(&core->state, &core->work, HY_FAULT_INDEX, "a test");
	KUNIT_EXPECT_EQ(test, hy_core_read(core, &io, f->now)->result, -EIO);
}
