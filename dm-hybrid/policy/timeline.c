// SPDX-License-Identifier: GPL-2.0
/* A ring of parts. Each knows its own time, so no timer is needed to age them. */
#include <linux/kernel.h>

#include "timeline.h"

static u32 number_at(hy_ms_t time)
{
	return div_u64(max_t(hy_ms_t, time, 0), HY_TIMELINE_PART_MS);
}

static struct hy_timeline_part *open_part(struct hy_timeline *timeline, hy_ms_t time)
{
	u32 number = number_at(time);
	struct hy_timeline_part *part = &timeline->parts[number % HY_TIMELINE_PARTS];

	if (part->number != number)
		*part = (struct hy_timeline_part) { .number = number };
	return part;
}

void hy_timeline_spend(struct hy_timeline *timeline, enum hy_spell spell, hy_ms_t from, hy_ms_t to)
{
	/* However long the spell, this bounds the loop. */
	from = max(from, to - HY_DAY);
	while (from < to) {
		struct hy_timeline_part *part = open_part(timeline, from);
		hy_ms_t end = min(to, hy_timeline_start(part) + HY_TIMELINE_PART_MS);

		part->ms[spell] += end - from;
		from = end;
	}
}

void hy_timeline_wake(struct hy_timeline *timeline, hy_ms_t time)
{
	open_part(timeline, time)->wakes++;
}

struct hy_timeline_part hy_timeline_at(const struct hy_timeline *timeline, hy_ms_t time)
{
	u32 number = number_at(time);
	const struct hy_timeline_part *part = &timeline->parts[number % HY_TIMELINE_PARTS];

	return time >= 0 && part->number == number ? *part : (struct hy_timeline_part) {};
}
