// SPDX-License-Identifier: GPL-2.0
/* What the buffer's policies share, and the plainest of them. */
#include "order.h"

void hy_order_init(struct hy_order *order, const struct hy_settings *settings, u32 capacity)
{
	static const struct hy_order_policy * const policies[] = {
		[HY_BUFFER_LRU] = &hy_order_lru,
		[HY_BUFFER_DWB] = &hy_order_dclock,
		[HY_BUFFER_DAC] = &hy_order_dac,
	};
	unsigned int queue;

	*order = (struct hy_order) {
		.settings = settings,
		.policy = policies[settings->buffer_policy],
		.capacity = capacity,
		.dac.disk_pages = capacity / 2,
	};
	for (queue = 0; queue < HY_ORDER_QUEUES; queue++)
		INIT_LIST_HEAD(&order->queues[queue]);
}

void hy_order_append(struct hy_order *order, struct hy_seat *seat, unsigned int queue)
{
	seat->queue = queue;
	list_add_tail(&seat->link, &order->queues[queue]);
	order->lengths[queue]++;
	order->count++;
}

void hy_order_remove(struct hy_order *order, struct hy_seat *seat)
{
	list_del(&seat->link);
	order->lengths[seat->queue]--;
	order->count--;
}

void hy_order_requeue(struct hy_order *order, struct hy_seat *seat, unsigned int queue)
{
	hy_order_remove(order, seat);
	hy_order_append(order, seat, queue);
}

struct hy_seat *hy_order_evict(struct hy_order *order)
{
	struct hy_seat *victim = order->count ? order->policy->victim(order) : NULL;

	if (victim)
		hy_order_remove(order, victim);
	return victim;
}

struct hy_seat *hy_order_add(struct hy_order *order, struct hy_seat *seat,
			     const struct hy_access *access)
{
	struct hy_seat *victim = order->count >= order->capacity ? hy_order_evict(order) : NULL;

	order->policy->miss(order, seat, access);
	return victim;
}

void hy_order_use(struct hy_order *order, struct hy_seat *seat, const struct hy_access *access)
{
	order->policy->hit(order, seat, access);
}

void hy_order_cleaned(struct hy_order *order, struct hy_seat *seat)
{
	if (order->policy->cleaned)
		order->policy->cleaned(order, seat);
}

static void lru_miss(struct hy_order *order, struct hy_seat *seat, const struct hy_access *access)
{
	hy_order_append(order, seat, 0);
}

static void lru_hit(struct hy_order *order, struct hy_seat *seat, const struct hy_access *access)
{
	hy_order_requeue(order, seat, 0);
}

static struct hy_seat *lru_victim(struct hy_order *order)
{
	return hy_order_oldest(order, 0);
}

const struct hy_order_policy hy_order_lru = {
	.miss = lru_miss, .hit = lru_hit, .victim = lru_victim,
};
