// SPDX-License-Identifier: GPL-2.0
/* The wake log, and the names under which states and causes are shown. */
#include "stats.h"

const char *hy_power_name(enum hy_power power)
{
	static const char * const names[HY_POWER_STATES] = {
		[HY_POWER_ACTIVE] = "active",
		[HY_POWER_IDLE] = "idle",
		[HY_POWER_STANDBY] = "standby",
		[HY_POWER_UNKNOWN] = "unknown",
	};

	return names[power];
}

const char *hy_cause_name(enum hy_cause cause)
{
	static const char * const names[HY_CAUSES] = {
		[HY_CAUSE_READ] = "read",
		[HY_CAUSE_WRITE] = "write",
		[HY_CAUSE_FLUSH] = "flush",
		[HY_CAUSE_DIRTY_LIMIT] = "dirty_limit",
		[HY_CAUSE_DIRTY_AGE] = "dirty_age",
		[HY_CAUSE_PREFETCH] = "prefetch",
		[HY_CAUSE_REQUEST] = "request",
		[HY_CAUSE_OUTSIDE] = "outside",
	};

	return names[cause];
}

void hy_stats_spend(struct hy_stats *stats, enum hy_power power, hy_ms_t from, hy_ms_t to)
{
	static const enum hy_spell spells[HY_POWER_STATES] = {
		[HY_POWER_ACTIVE] = HY_SPELL_SPINNING,
		[HY_POWER_IDLE] = HY_SPELL_SPINNING,
		[HY_POWER_STANDBY] = HY_SPELL_ASLEEP,
		[HY_POWER_UNKNOWN] = HY_SPELL_UNKNOWN,
	};

	stats->power_ms[power] += to - from;
	hy_timeline_spend(&stats->timeline, spells[power], from, to);
}

void hy_stats_log_wake(struct hy_stats *stats, hy_ms_t time, const struct hy_origin *origin)
{
	stats->wake_log[stats->wakes++ % HY_WAKE_LOG_SIZE] = (struct hy_wake) { time, *origin };
	stats->wakes_by_cause[origin->cause]++;
	hy_timeline_wake(&stats->timeline, time);
}

const struct hy_wake *hy_stats_wake(const struct hy_stats *stats, u64 number)
{
	if (number >= stats->wakes || stats->wakes - number > HY_WAKE_LOG_SIZE)
		return NULL;
	return &stats->wake_log[number % HY_WAKE_LOG_SIZE];
}
