/* SPDX-License-Identifier: GPL-2.0 */
/* Simulated time, in nanoseconds, and the events that wait for it. */
#ifndef SIMULATOR_CLOCK_H
#define SIMULATOR_CLOCK_H

#include <linux/types.h>

#define MICROSECOND	1000LL
#define MILLISECOND	(1000 * MICROSECOND)
#define SECOND		(1000 * MILLISECOND)

struct machine;

/* Part of whatever waits. */
struct event {
	void (*fire)(struct machine *machine, struct event *event);
	s64 when;
	u64 order;		/* breaks ties: first set, first fired */
	u32 position;		/* in the heap, from 1; 0 if it is not on the clock */
	bool ready;
	struct event *next;
};

struct clock {
	s64 now;
	u64 orders;
	struct event **heap;
	u32 count, room;
	struct event *first_ready, *last_ready;	/* these come before the heap */
};

/* Puts @event on the clock, or moves it if it is there. */
void clock_set(struct clock *clock, struct event *event, s64 when);

/* Fires @event once the present one is over, as a work queue would. It keeps its time, if any. */
void clock_soon(struct clock *clock, struct event *event);

/* Moves on to the next event and returns it; NULL if none is due by @limit. */
struct event *clock_take(struct clock *clock, s64 limit);

#endif
