// SPDX-License-Identifier: GPL-2.0
/* A sliding window: a bucket that refills would let twice the budget into one day. */
#include <linux/string.h>

#include "daily.h"

#define PART_TIME	(HY_HOUR / 4)

void hy_daily_start(struct hy_daily *daily, hy_ms_t time)
{
	memset(daily, 0, sizeof(*daily));
	daily->part_end = time;
}

u64 hy_daily_sum(struct hy_daily *daily, hy_ms_t now)
{
	if (now - daily->part_end > HY_DAILY_PARTS * PART_TIME)
		hy_daily_start(daily, now);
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

u64 hy_daily_part(const struct hy_daily *daily, u32 age, hy_ms_t *start)
{
	*start = daily->part_end - (age + 1) * PART_TIME;
	return daily->parts[(daily->part + HY_DAILY_PARTS - age) % HY_DAILY_PARTS];
}
