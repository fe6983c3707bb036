// SPDX-License-Identifier: GPL-2.0
/*
 * D-CLOCK, the DRAM half of the dual write buffer. Only a read sets a page's
 * reference bit, so written pages leave for flash first. The ring is a queue
 * with the hand at its oldest end.
 */
#include "order.h"

/* The caller holds a lock, so the hand never goes round a large ring at once. */
#define MAX_STEPS	256

static void miss(struct hy_order *order, struct hy_seat *seat, const struct hy_access *access)
{
	seat->referenced = !access->write;
	hy_order_append(order, seat, 0);
}

static void hit(struct hy_order *order, struct hy_seat *seat, const struct hy_access *access)
{
	seat->referenced |= !access->write;
}

static struct hy_seat *victim(struct hy_order *order)
{
	struct hy_seat *seat = hy_order_oldest(order, 0);
	unsigned int steps;

	for (steps = 0; seat->referenced && steps < MAX_STEPS; steps++) {
		seat->referenced = false;
		hy_order_requeue(order, seat, 0);
		seat = hy_order_oldest(order, 0);
	}
	return seat;
}

const struct hy_order_policy hy_order_dclock = { .miss = miss, .hit = hit, .victim = victim };
