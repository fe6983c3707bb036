// SPDX-License-Identifier: GPL-2.0
/* A queue of extents that userspace wants fetched. */
#include <linux/kernel.h>

#include "files.h"

#define PIECE_BLOCKS	(8 * HY_RUN_BLOCKS)

void hy_wishes_add(struct hy_wishes *wishes, const struct hy_extent *extent, bool urgent)
{
	wishes->waiting[(wishes->head + wishes->count++) % HY_WISHES] = *extent;
	if (urgent)
		wishes->urgent = wishes->count;
}

void hy_wishes_clear(struct hy_wishes *wishes)
{
	wishes->count = 0;
	wishes->urgent = 0;
}

void hy_wishes_cancel(struct hy_wishes *wishes, const struct hy_extent *within)
{
	u32 count = wishes->count, urgent = wishes->urgent, position;

	hy_wishes_clear(wishes);
	for (position = 0; position < count; position++) {
		struct hy_extent extent = wishes->waiting[(wishes->head + position) % HY_WISHES];

		if (extent.start < within->start ||
		    extent.start + extent.count > within->start + within->count)
			hy_wishes_add(wishes, &extent, position < urgent);
	}
}

bool hy_wishes_next(const struct hy_wishes *wishes, struct hy_range *range)
{
	const struct hy_extent *extent = &wishes->waiting[wishes->head];

	if (!wishes->count)
		return false;
	*range = hy_range_of(extent->start, extent->start + extent->count);
	range->end = min_t(s64, range->end, range->first + PIECE_BLOCKS);
	return true;
}

void hy_wishes_fetched(struct hy_wishes *wishes, const struct hy_range *range)
{
	struct hy_extent *extent = &wishes->waiting[wishes->head];
	sector_t reached = range->end << HY_BLOCK_SHIFT, end = extent->start + extent->count;

	if (reached < end) {
		extent->start = reached;
		extent->count = end - reached;
		return;
	}
	wishes->head = (wishes->head + 1) % HY_WISHES;
	wishes->count--;
	wishes->urgent -= !!wishes->urgent;
}
