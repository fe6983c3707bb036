/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Dirty slots are grouped, in the order of their writes, into generations. Writes enter the
 * open one. The others are closed, and never change: a block that is written again gets another
 * slot. So the disk can be taken from the end of one generation to the end of the next, and
 * each of those is a state that a power cut could have left.
 */
#ifndef DM_HYBRID_GENERATIONS_H
#define DM_HYBRID_GENERATIONS_H

#include "../common/units.h"

#define HY_GENERATIONS	1024U

struct hy_generation {
	u32 slots;
	s32 began;		/* the second of its first write */
};

/* Their numbers wrap. */
struct hy_generations {
	u16 oldest, open;
	u16 flushed;		/* those before this hold all that a flush has covered */
	u32 room;		/* the slots that write-back can hold in RAM */
	bool spans;		/* the open one has writes from before a flush */

	/* Of the oldest. */
	bool begun;		/* the disk may have a part of it */
	bool stuck;		/* its write-back has failed, and is not running */
	bool unordered;		/* format 1 left it, so the disk is not sound without it */

	struct hy_generation ring[HY_GENERATIONS];
};

static inline bool hy_generation_before(u16 one, u16 other)
{
	return (s16)(one - other) < 0;
}

static inline const struct hy_generation *hy_generation(const struct hy_generations *all, u16 number)
{
	return &all->ring[number % HY_GENERATIONS];
}

/* No slot may turn dirty then. */
static inline bool hy_generations_run_out(const struct hy_generations *all)
{
	return (u16)(all->open - all->oldest) >= HY_GENERATIONS - 3;
}

/* Empties them, and keeps the room. */
void hy_generations_init(struct hy_generations *all);

/* For a slot that turns dirty, which gets the number that this returns, and one that ceases to be. */
u16 hy_generations_join(struct hy_generations *all, s32 second);
void hy_generations_leave(struct hy_generations *all, u16 number);

/* Call when a flush arrives, and after a FUA write has been routed. */
void hy_generations_flush(struct hy_generations *all);

/* Unless the open one is empty. */
void hy_generations_close(struct hy_generations *all);

/* For a dirty entry of the table, which began at @second or later. False if that cannot be. */
bool hy_generations_restore(struct hy_generations *all, u16 number, s32 second, bool ordered);

#endif
