/* SPDX-License-Identifier: GPL-2.0 */
/* A sum over the last 24 hours, for the daily budgets. */
#ifndef DM_HYBRID_DAILY_H
#define DM_HYBRID_DAILY_H

#include "time.h"

/* Quarters of an hour, and one more so that the sum never covers less than a day. */
#define HY_DAILY_PARTS	(24 * 4 + 1)

struct hy_daily {
	u64 parts[HY_DAILY_PARTS];
	u64 sum;
	u32 part;
	hy_ms_t part_end;
};

u64 hy_daily_sum(struct hy_daily *daily, hy_ms_t now);
void hy_daily_add(struct hy_daily *daily, hy_ms_t now, u64 amount);

/* Empties it, for amounts from @time on, which may be long past. */
void hy_daily_start(struct hy_daily *daily, hy_ms_t time);

/* The part that is @age before that of the last call, and when it began. */
u64 hy_daily_part(const struct hy_daily *daily, u32 age, hy_ms_t *start);

#endif
