// SPDX-License-Identifier: GPL-2.0
/*
 * DAC, the device-aware cache: one partition for pages that came from the disk
 * and one for those whose home is flash, with GreedyDual within each. The pages
 * of one kind have one worth, so a queue for each kind stays sorted by credit.
 */
#include <linux/kernel.h>
#include <linux/math64.h>

#include "order.h"

enum partition { FLASH, DISK };
enum kind { SEQUENTIAL, RANDOM, DIRTY, KINDS };

static_assert(2 * KINDS <= HY_ORDER_QUEUES);

/* A partition keeps this part of the buffer, so that its hits can still show. */
#define LEAST_PART	10

static enum partition partition_of(const struct hy_seat *seat)
{
	return seat->queue / KINDS;
}

static u32 pages_in(const struct hy_order *order, enum partition partition)
{
	const u32 *lengths = &order->lengths[partition * KINDS];

	return lengths[SEQUENTIAL] + lengths[RANDOM] + lengths[DIRTY];
}

static void place(struct hy_order *order, struct hy_seat *seat, enum partition partition,
		  enum kind kind)
{
	static const u8 worth[KINDS] = { [SEQUENTIAL] = 1, [RANDOM] = 4, [DIRTY] = 8 };

	seat->credit = order->dac.floor[partition] + worth[kind];
	hy_order_append(order, seat, partition * KINDS + kind);
}

/* Each period moves the boundary halfway to where its misses' costs would put it. */
static void count_access(struct hy_order *order)
{
	struct hy_dac *dac = &order->dac;
	u64 total = dac->miss_us[FLASH] + dac->miss_us[DISK];
	u32 least = order->capacity / LEAST_PART;

	if (++dac->accesses < order->settings->dac_period)
		return;
	if (total) {
		u32 earned = div64_u64(dac->miss_us[DISK] * order->capacity, total);

		dac->disk_pages = clamp((dac->disk_pages + earned) / 2, least,
					order->capacity - least);
	}
	dac->accesses = 0;
	dac->miss_us[FLASH] = 0;
	dac->miss_us[DISK] = 0;
}

static u32 miss_us(const struct hy_settings *settings, const struct hy_access *access)
{
	if (!access->from_disk)
		return settings->flash_page_us;
	return settings->page_us + (access->sequential ? 0 : settings->seek_us);
}

static void miss(struct hy_order *order, struct hy_seat *seat, const struct hy_access *access)
{
	enum partition partition = access->from_disk ? DISK : FLASH;

	order->dac.miss_us[partition] += miss_us(order->settings, access);
	place(order, seat, partition,
	      access->write ? DIRTY : access->sequential ? SEQUENTIAL : RANDOM);
	count_access(order);
}

/* A page that is used again has locality, however it came. */
static void hit(struct hy_order *order, struct hy_seat *seat, const struct hy_access *access)
{
	bool dirty = access->write || seat->queue % KINDS == DIRTY;

	hy_order_remove(order, seat);
	place(order, seat, partition_of(seat), dirty ? DIRTY : RANDOM);
	count_access(order);
}

static void cleaned(struct hy_order *order, struct hy_seat *seat)
{
	hy_order_remove(order, seat);
	place(order, seat, partition_of(seat), RANDOM);
}

static struct hy_seat *victim(struct hy_order *order)
{
	enum partition partition = pages_in(order, DISK) > order->dac.disk_pages ||
				   !pages_in(order, FLASH) ? DISK : FLASH;
	struct hy_seat *poorest = NULL;
	enum kind kind;

	for (kind = 0; kind < KINDS; kind++) {
		struct hy_seat *seat = hy_order_oldest(order, partition * KINDS + kind);

		if (seat && (!poorest || seat->credit < poorest->credit))
			poorest = seat;
	}
	order->dac.floor[partition] = poorest->credit;
	return poorest;
}

const struct hy_order_policy hy_order_dac = {
	.miss = miss, .hit = hit, .cleaned = cleaned, .victim = victim,
};
