// SPDX-License-Identifier: GPL-2.0
#include "fixture.h"

/* Runs an update of the superblock, in which every operation has this result. */
static void update_super(struct fixture *f, int result)
{
	struct hy_op *op;
	hy_ms_t due;

	*f->core.supers.page = allocate(HY_PAGE_BYTES);
	hy_supers_update(&f->core.supers);
	while ((op = hy_core_next(&f->core, HY_COMMIT_WORKER, f->now, &due)))
		hy_core_done(&f->core, op, result, f->now);
}

CASE(failed_update_keeps_writes_from_the_disk_until_the_next_start)
{
	struct hy_op write = { .kind = HY_OP_WRITE, .sector = at(100, 0), .count = 8 };
	struct fixture *f = test->priv;

	hy_core_reset(&f->core, f->now);
	update_super(f, -EIO);
	KUNIT_EXPECT_TRUE(test, hy_witnesses_take_write(&f->core.witnessing, &write));
	KUNIT_EXPECT_EQ(test, f->core.witnessing.error, -EIO);

	hy_core_reset(&f->core, f->now);
	KUNIT_EXPECT_FALSE(test, hy_witnesses_take_write(&f->core.witnessing, &write));
}
