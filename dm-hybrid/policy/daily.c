// SPDX-License-Identifier: GPL-2.0
/* A sliding window: a bucket that refills would let twice the budget into one day. */
#include <linux/string.h>

#include "daily.h"

#define PART_TIME	(HY_HOUR / 4)

u64 hy_daily_sum(struct hy_daily *daily, hy_ms_t now)
{
	if (now - daily->part_end > HY_DAILY_PARTS * PART_TIME) {
		memset(daily, 0, sizeof(*daily));
		daily->part_end = now;
	}
	while (now >= daily->part_end) {
		daily->part = (daily->part + 1) % HY_DAILY_PARTS;
		daily->part_end += PART_TIME;
		daily->sum -= daily->parts[daily->part];
		daily->parts[daily->part] = 0;
	}
	return daily->sum;
}

void hy_daily_add(struct hy_daily *daily, hy_ms_t now, u64 amount)
{
	daily->sum = hy_daily_sum(daily, now) + amount;
	daily->parts[daily->part] += amount;
}
