// SPDX-License-Identifier: GPL-2.0
/*
 * Crash rule 9. Between two flushes writes may reach the disk in any order, so a generation with
 * no flush inside it may be of any size, and go to the disk in parts. One that spans a flush must
 * go whole, even if the flash dies meanwhile, so it is closed before it outgrows the room in RAM.
 */
#include <linux/kernel.h>
#include <linux/string.h>

#include "generations.h"

static struct hy_generation *at(struct hy_generations *all, u16 number)
{
	return &all->ring[number % HY_GENERATIONS];
}

void hy_generations_init(struct hy_generations *all)
{
	u32 room = all->room;

	memset(all, 0, sizeof(*all));
	all->room = room;
}

void hy_generations_close(struct hy_generations *all)
{
	if (at(all, all->open)->slots)
		all->open++;
	all->spans = false;
}

u16 hy_generations_join(struct hy_generations *all, s32 second)
{
	if (all->spans && at(all, all->open)->slots >= all->room)
		hy_generations_close(all);
	if (!at(all, all->open)->slots++)
		at(all, all->open)->began = second;
	return all->open;
}

void hy_generations_leave(struct hy_generations *all, u16 number)
{
	if (--at(all, number)->slots)
		return;
	if (number == all->oldest) {
		all->begun = false;
		all->stuck = false;
		all->unordered = false;
	}
	if (number == all->open) {
		all->spans = false;
		if (hy_generation_before(number, all->flushed))
			all->flushed = number;
	}
	while (all->oldest != all->open && !at(all, all->oldest)->slots)
		all->oldest++;
	if (hy_generation_before(all->flushed, all->oldest))
		all->flushed = all->oldest;
}

void hy_generations_flush(struct hy_generations *all)
{
	if (at(all, all->open)->slots > all->room)
		hy_generations_close(all);
	all->spans = at(all, all->open)->slots;
	all->flushed = all->open + all->spans;
}

/* All are closed, since any of them may have been. */
bool hy_generations_restore(struct hy_generations *all, u16 number, s32 second, bool ordered)
{
	struct hy_generation *restored = at(all, number);
	bool first = all->oldest == all->open;

	if (first || hy_generation_before(number, all->oldest))
		all->oldest = number;
	if (first || !hy_generation_before(number, all->open))
		all->open = number + 1;
	all->flushed = all->open;
	all->unordered |= !ordered;

	if (!restored->slots++ || (ordered ? second > restored->began : second < restored->began))
		restored->began = second;
	return (u16)(all->open - all->oldest - 1) < HY_GENERATIONS - 1;
}
