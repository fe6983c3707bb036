// SPDX-License-Identifier: GPL-2.0
/* The budgets are kept by the hours of the wall clock, so they run on while the machine is off. */
#include <linux/kernel.h>
#include <linux/string.h>

#include "state.h"

/* Saving then adds one part in 8192 to the writes. */
#define UNSAVED_SECTORS	(64 * HY_MIB_SECTORS)

/* Returns the present hour of the wall clock, and sets *@start to when it began. */
static u64 present_hour(s64 epoch, hy_ms_t now, hy_ms_t *start)
{
	u32 seconds;
	u64 hour = div_u64_rem(max_t(s64, epoch + hy_seconds(now), 0), 3600, &seconds);

	*start = now - seconds * HY_SECOND;
	return hour;
}

static void sum_by_hour(struct hy_daily *daily, hy_ms_t now, hy_ms_t hour_start,
			u64 hours[HY_USAGE_HOURS])
{
	u32 age, hour = 0;

	memset(hours, 0, HY_USAGE_HOURS * sizeof(*hours));
	hy_daily_sum(daily, now);
	for (age = 0; age < HY_DAILY_PARTS; age++) {
		hy_ms_t start;
		u64 amount = hy_daily_part(daily, age, &start);

		if (start < hour_start - hour * HY_HOUR && ++hour == HY_USAGE_HOURS)
			break;
		hours[hour] += amount;
	}
}

void hy_usage_save(struct hy_stats *stats, struct hy_daily *wakes, s64 epoch, hy_ms_t now,
		   struct hy_super *super)
{
	struct hy_totals totals = hy_stats_totals(stats);
	struct hy_usage *usage = &super->usage;
	u64 hours[HY_USAGE_HOURS];
	hy_ms_t hour_start;
	u32 i;

	super->optional_features |= cpu_to_le32(HY_FEATURE_USAGE);
	usage->written_sectors = cpu_to_le64(totals.written_sectors);
	usage->wakes = cpu_to_le64(totals.wakes);
	usage->stops = cpu_to_le64(totals.stops);
	usage->hour = cpu_to_le64(present_hour(epoch, now, &hour_start));

	hy_stats_flash_today(stats, now);
	sum_by_hour(&stats->flash_written, now, hour_start, hours);
	for (i = 0; i < HY_USAGE_HOURS; i++)
		usage->hourly_sectors[i] = cpu_to_le64(hours[i]);
	sum_by_hour(wakes, now, hour_start, hours);
	for (i = 0; i < HY_USAGE_HOURS; i++)
		usage->hourly_wakes[i] = cpu_to_le32(hours[i]);
}

static bool has_usage(const struct hy_super *super)
{
	return le32_to_cpu(super->optional_features) & HY_FEATURE_USAGE;
}

static struct hy_totals saved_totals(const struct hy_super *super)
{
	if (!has_usage(super))
		return (struct hy_totals) {};
	return (struct hy_totals) {
		.written_sectors = le64_to_cpu(super->usage.written_sectors),
		.wakes = le64_to_cpu(super->usage.wakes),
		.stops = le64_to_cpu(super->usage.stops),
	};
}

void hy_usage_load(struct hy_stats *stats, struct hy_daily *wakes, s64 epoch, hy_ms_t now,
		   const struct hy_super *super)
{
	struct hy_daily *written = &stats->flash_written;
	const struct hy_usage *usage = &super->usage;
	u64 hour, hours_off;
	hy_ms_t time;
	int i;

	stats->earlier = saved_totals(super);
	hour = present_hour(epoch, now, &time);
	/* With a clock that has been set back, no time has passed. */
	hours_off = hour - min(hour, le64_to_cpu(usage->hour));
	if (!has_usage(super) || hours_off >= HY_USAGE_HOURS)
		return;

	/* Each hour's amount counts from its last minute, so that none is forgiven early. */
	time += HY_HOUR - HY_MINUTE - ((s64)hours_off + HY_USAGE_HOURS - 1) * HY_HOUR;
	hy_daily_start(written, time);
	hy_daily_start(wakes, time);
	for (i = HY_USAGE_HOURS - 1; i >= 0; i--, time += HY_HOUR) {
		hy_daily_add(written, min(time, now), le64_to_cpu(usage->hourly_sectors[i]));
		hy_daily_add(wakes, min(time, now), le32_to_cpu(usage->hourly_wakes[i]));
	}
}

bool hy_usage_changed(const struct hy_stats *stats, const struct hy_super *super)
{
	struct hy_totals totals = hy_stats_totals(stats), saved = saved_totals(super);

	return memcmp(&totals, &saved, sizeof(totals));
}

bool hy_usage_is_due(const struct hy_stats *stats, const struct hy_super *super)
{
	struct hy_totals totals = hy_stats_totals(stats), saved = saved_totals(super);

	return totals.wakes != saved.wakes ||
	       (s64)(totals.written_sectors - saved.written_sectors) >= (s64)UNSAVED_SECTORS;
}
