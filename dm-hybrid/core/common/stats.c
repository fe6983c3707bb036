// SPDX-License-Identifier: GPL-2.0
/* Keeps the counters, the wake log, and the records of the last day. */
#include <linux/kernel.h>
#include <linux/string.h>

#include "stats.h"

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

static u32 number_at(hy_ms_t time)
{
	return div_u64(max_t(hy_ms_t, time, 0), HY_TIMELINE_PART_MS);
}

static struct hy_timeline_part *open_part(struct hy_timeline *timeline, hy_ms_t time)
{
	u32 number = number_at(time);
	struct hy_timeline_part *part = &timeline->parts[number % HY_TIMELINE_PARTS];

	if (part->number != number)
		*part = (struct hy_timeline_part) { .number = number };
	return part;
}

void hy_timeline_spend(struct hy_timeline *timeline, enum hy_spell spell, hy_ms_t from, hy_ms_t to)
{
	/* However long the spell, this bounds the loop. */
	from = max(from, to - HY_DAY);
	while (from < to) {
		struct hy_timeline_part *part = open_part(timeline, from);
		hy_ms_t end = min(to, hy_timeline_start(part) + HY_TIMELINE_PART_MS);

		part->ms[spell] += end - from;
		from = end;
	}
}

void hy_timeline_wake(struct hy_timeline *timeline, hy_ms_t time)
{
	open_part(timeline, time)->wakes++;
}

struct hy_timeline_part hy_timeline_at(const struct hy_timeline *timeline, hy_ms_t time)
{
	u32 number = number_at(time);
	const struct hy_timeline_part *part = &timeline->parts[number % HY_TIMELINE_PARTS];

	return time >= 0 && part->number == number ? *part : (struct hy_timeline_part) {};
}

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
		[HY_CAUSE_NEIGHBOUR] = "neighbour",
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

u64 hy_stats_flash_for_writes(const struct hy_stats *stats)
{
	u64 sectors = stats->flash_written_sectors;
	enum hy_flash_use use;

	for (use = 0; use < HY_FLASH_USES; use++)
		sectors -= stats->flash_for[use];
	return sectors;
}

u64 hy_stats_flash_today(struct hy_stats *stats, hy_ms_t now)
{
	hy_daily_add(&stats->flash_written, now, stats->flash_written_sectors - stats->flash_counted);
	stats->flash_counted = stats->flash_written_sectors;
	return hy_daily_sum(&stats->flash_written, now);
}

struct hy_totals hy_stats_totals(const struct hy_stats *stats)
{
	return (struct hy_totals) {
		.written_sectors = stats->earlier.written_sectors + stats->flash_written_sectors,
		.wakes = stats->earlier.wakes + stats->wakes,
		.stops = stats->earlier.stops + stats->stops,
	};
}

void hy_stats_clear(struct hy_stats *stats, hy_ms_t now)
{
	hy_stats_flash_today(stats, now);
	stats->earlier = hy_stats_totals(stats);
	stats->flash_counted = 0;
	memset(stats, 0, offsetof(struct hy_stats, earlier));
}
