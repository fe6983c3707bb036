/* SPDX-License-Identifier: GPL-2.0 */
/* The order in which pages leave the DRAM buffer: LRU, D-CLOCK or DAC. */
#ifndef DM_HYBRID_ORDER_H
#define DM_HYBRID_ORDER_H

#include <linux/list.h>

#include "../common/settings.h"

/* DAC needs the most: three kinds of page in each of two partitions. */
#define HY_ORDER_QUEUES		6

/* A page's place in the order. */
struct hy_seat {
	struct list_head link;
	u64 credit;		/* DAC */
	u8 queue;
	bool referenced;	/* D-CLOCK */
};

struct hy_access {
	bool write;
	bool sequential;	/* it goes on where the last request ended */
	bool from_disk;		/* a read that flash could not serve */
};

struct hy_order {
	const struct hy_settings *settings;
	const struct hy_order_policy *policy;
	u32 capacity, count;
	struct list_head queues[HY_ORDER_QUEUES];	/* the oldest first */
	u32 lengths[HY_ORDER_QUEUES];

	struct hy_dac {
		u32 disk_pages;		/* the size of the disk's partition */
		u32 accesses;		/* in this period */
		u64 miss_us[2];		/* likewise, for each partition */
		u64 floor[2];		/* the credit of its last victim */
	} dac;
};

struct hy_order_policy {
	/* Each of these two puts the page, which is in no queue for a miss, where it belongs. */
	void (*miss)(struct hy_order *order, struct hy_seat *seat, const struct hy_access *access);
	void (*hit)(struct hy_order *order, struct hy_seat *seat, const struct hy_access *access);
	/* Optional. */
	void (*cleaned)(struct hy_order *order, struct hy_seat *seat);
	/* The order is not empty. */
	struct hy_seat *(*victim)(struct hy_order *order);
};

extern const struct hy_order_policy hy_order_lru, hy_order_dclock, hy_order_dac;

/* Takes the policy from buffer_policy. @settings must outlive the order. */
void hy_order_init(struct hy_order *order, const struct hy_settings *settings, u32 capacity);

/* Returns the page that had to leave for it, if the order was full. */
struct hy_seat *hy_order_add(struct hy_order *order, struct hy_seat *seat,
			     const struct hy_access *access);
void hy_order_use(struct hy_order *order, struct hy_seat *seat, const struct hy_access *access);
void hy_order_cleaned(struct hy_order *order, struct hy_seat *seat);
void hy_order_remove(struct hy_order *order, struct hy_seat *seat);

/* Removes the next page in line; NULL if there is none. */
struct hy_seat *hy_order_evict(struct hy_order *order);

/* For the policies: these put a page at the newest end of a queue. */
void hy_order_append(struct hy_order *order, struct hy_seat *seat, unsigned int queue);
void hy_order_requeue(struct hy_order *order, struct hy_seat *seat, unsigned int queue);

static inline struct hy_seat *hy_order_oldest(struct hy_order *order, unsigned int queue)
{
	return list_first_entry_or_null(&order->queues[queue], struct hy_seat, link);
}

#endif
