/* SPDX-License-Identifier: GPL-2.0 */
/* A queue of numbers below a bound, each in it at most once, so it cannot overflow. */
#ifndef DM_HYBRID_RING_H
#define DM_HYBRID_RING_H

#include <linux/types.h>

struct hy_ring {
	u32 *items;
	bool *queued;
	u32 size, head, count;
};

static inline u32 *hy_ring_at(const struct hy_ring *ring, u32 position)
{
	u32 index = ring->head + position;

	return &ring->items[index < ring->size ? index : index - ring->size];
}

static inline void hy_ring_add(struct hy_ring *ring, u32 item)
{
	if (ring->queued[item])
		return;
	ring->queued[item] = true;
	*hy_ring_at(ring, ring->count++) = item;
}

/* The ring must not be empty. */
static inline u32 hy_ring_take(struct hy_ring *ring)
{
	u32 item = *hy_ring_at(ring, 0);

	ring->queued[item] = false;
	ring->head = ring->head + 1 < ring->size ? ring->head + 1 : 0;
	ring->count--;
	return item;
}

#endif
