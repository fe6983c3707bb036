// SPDX-License-Identifier: GPL-2.0
/* The disk's queue, and what the disk is owed. */
#include "fixture.h"

static struct hy_io *queue_write(struct fixture *f, sector_t sector, u32 count, bool sequential)
{
	struct hy_io *io = allocate(sizeof(*io));

	io->request = (struct hy_request) {
		.sector = sector, .count = count, .write = true, .sequential = sequential,
		.need = HY_NEEDED,
	};
	hy_disk_send(&f->core.disk, io, f->now);
	return io;
}

static struct hy_op *issue_next(struct fixture *f)
{
	struct hy_op *op = hy_disk_peek(&f->core.disk);

	if (op)
		hy_disk_take(&f->core.disk, op, f->now);
	return op;
}

static void complete(struct fixture *f, struct hy_op *op, int result)
{
	op->result = result;
	hy_disk_done(&f->core.disk, op, f->now);
}

/* Crash rules 4 and 6 rest on this. */
CASE(blocks_being_written_are_seen_from_every_run)
{
	static const u32 places[] = { 0, HY_WRITE_BUCKETS * HY_RUN_BLOCKS - 40, U32_MAX - 99 };
	struct fixture *f = test->priv;
	u32 round, first, i;

	srandom(1);
	for (round = 0; round < 300; round++) {
		u32 place = places[round % ARRAY_SIZE(places)], start = below(64);
		u32 blocks = 1 + below(HY_RUN_BLOCKS);

		queue_write(f, at(place + start, 7), at(blocks, 0) - 14, false);
		for (first = 0; first < 100; first++) {
			u32 writing = hy_disk_writing(&f->core.disk, to_block(place + first));

			for (i = 0; i < HY_RUN_BLOCKS; i++)
				KUNIT_ASSERT_EQ(test, writing >> i & 1, first + i - start < blocks);
		}
		complete(f, issue_next(f), 0);
		KUNIT_ASSERT_EQ(test, hy_disk_writing(&f->core.disk, to_block(place + start)), 0);
	}
}

CASE(long_run_of_writes_lets_other_requests_between)
{
	struct fixture *f = test->priv;
	struct hy_op *first, *other;
	u32 mib, issued = 1;

	for (mib = 0; mib < 10; mib++)
		queue_write(f, mib * HY_MIB_SECTORS, HY_MIB_SECTORS, true);
	first = issue_next(f);
	other = &queue_write(f, at(9000, 0), 8, false)->op;
	KUNIT_EXPECT_PTR_EQ(test, issue_next(f), other);
	while (issue_next(f))
		issued++;
	KUNIT_EXPECT_EQ(test, issued, 4);
	complete(f, first, 0);
	KUNIT_EXPECT_NOT_NULL(test, issue_next(f));
}

static enum hy_mode mode_after_a_failed_flush(struct fixture *f)
{
	struct hy_op flush = { .kind = HY_OP_FLUSH };

	hy_disk_queue(&f->core.disk, &flush, f->now);
	complete(f, issue_next(f), -EIO);
	return f->core.state.mode;
}

CASE(rule_5_even_a_failed_write_is_owed_a_flush)
{
	struct fixture *f = test->priv;

	queue_write(f, 0, 8, false);
	complete(f, issue_next(f), -EIO);
	KUNIT_EXPECT_TRUE(test, hy_spindle_owes(&f->core.spindle));
}

CASE(rule_7_failed_flush_is_fatal_only_after_a_write_past_the_cache)
{
	struct fixture *f = test->priv;

	KUNIT_EXPECT_EQ(test, mode_after_a_failed_flush(f), HY_MODE_RW);
	queue_write(f, 0, 8, false);
	complete(f, issue_next(f), 0);
	KUNIT_EXPECT_EQ(test, mode_after_a_failed_flush(f), HY_MODE_FAILED);

	f = fixture_replace(test, SLOTS);
	queue_write(f, 0, 8, false);
	issue_next(f);
	KUNIT_EXPECT_EQ(test, mode_after_a_failed_flush(f), HY_MODE_FAILED);
}
