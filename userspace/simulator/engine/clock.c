// SPDX-License-Identifier: GPL-2.0
/* A binary heap of events. */
#include "clock.h"
#include "lib/output.h"

static bool before(const struct event *a, const struct event *b)
{
	return a->when < b->when || (a->when == b->when && a->order < b->order);
}

static void place(struct clock *clock, struct event *event, u32 position)
{
	clock->heap[position] = event;
	event->position = position;
}

/* Fills the hole at @position, moving it up or down to where @event belongs. */
static void settle(struct clock *clock, struct event *event, u32 position)
{
	struct event **heap = clock->heap;
	u32 child;

	for (; position > 1 && before(event, heap[position / 2]); position /= 2)
		place(clock, heap[position / 2], position);
	for (; (child = 2 * position) <= clock->count; position = child) {
		child += child < clock->count && before(heap[child + 1], heap[child]);
		if (!before(heap[child], event))
			break;
		place(clock, heap[child], position);
	}
	place(clock, event, position);
}

void clock_set(struct clock *clock, struct event *event, s64 when)
{
	if (clock->count + 1 >= clock->room) {
		clock->room = 2 * clock->room + 64;
		clock->heap = need(reallocarray(clock->heap, clock->room, sizeof(*clock->heap)));
	}
	event->when = max(when, clock->now);
	event->order = clock->orders++;
	settle(clock, event, event->position ?: ++clock->count);
}

void clock_soon(struct clock *clock, struct event *event)
{
	if (event->ready)
		return;
	event->ready = true;
	event->next = NULL;
	if (clock->first_ready)
		clock->last_ready->next = event;
	else
		clock->first_ready = event;
	clock->last_ready = event;
}

struct event *clock_take(struct clock *clock, s64 limit)
{
	struct event *event = clock->first_ready, *last;

	if (event) {
		clock->first_ready = event->next;
		event->ready = false;
		return event;
	}
	if (!clock->count || clock->heap[1]->when > limit)
		return NULL;
	event = clock->heap[1];
	last = clock->heap[clock->count--];
	if (last != event)
		settle(clock, last, 1);
	event->position = 0;
	clock->now = event->when;
	return event;
}
