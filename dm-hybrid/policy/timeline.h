/* SPDX-License-Identifier: GPL-2.0 */
/* How the disk spent each half hour of the last day. All zeroes is an empty timeline. */
#ifndef DM_HYBRID_TIMELINE_H
#define DM_HYBRID_TIMELINE_H

#include "time.h"

#define HY_TIMELINE_PARTS	48
#define HY_TIMELINE_PART_MS	(30 * 60 * 1000)

enum hy_spell {
	HY_SPELL_ASLEEP,
	HY_SPELL_SPINNING,
	HY_SPELL_UNKNOWN,
	HY_SPELLS,
};

struct hy_timeline_part {
	u32 number;		/* of parts from the clock's origin to this one */
	u32 ms[HY_SPELLS];
	u32 wakes;
};

struct hy_timeline {
	struct hy_timeline_part parts[HY_TIMELINE_PARTS];
};

void hy_timeline_spend(struct hy_timeline *timeline, enum hy_spell spell, hy_ms_t from, hy_ms_t to);
void hy_timeline_wake(struct hy_timeline *timeline, hy_ms_t time);

/* The part that holds @time; all zeroes if nothing was noted in it, or it is forgotten. */
struct hy_timeline_part hy_timeline_at(const struct hy_timeline *timeline, hy_ms_t time);

static inline hy_ms_t hy_timeline_start(const struct hy_timeline_part *part)
{
	return (hy_ms_t)part->number * HY_TIMELINE_PART_MS;
}

#endif
