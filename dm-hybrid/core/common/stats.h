/* SPDX-License-Identifier: GPL-2.0 */
/* The counters, the wake log, and the records of the last day. */
#ifndef DM_HYBRID_STATS_H
#define DM_HYBRID_STATS_H

#include "units.h"

/* Quarters of an hour, and one more so that the sum never covers less than a day. */
#define HY_DAILY_PARTS	(24 * 4 + 1)

/* A sum over a sliding day: a bucket that refills would let twice a budget into one. */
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

#define HY_TIMELINE_PARTS	48
#define HY_TIMELINE_PART_MS	(30 * 60 * 1000)

enum hy_spell {
	HY_SPELL_ASLEEP,
	HY_SPELL_SPINNING,
	HY_SPELL_UNKNOWN,
	HY_SPELLS,
};

struct hy_timeline_part {
	u32 number;		/* of parts from the clock's origin to this one */
	u32 ms[HY_SPELLS];
	u32 wakes;
};

/* How the disk spent each half hour. Each part knows its own time, so no timer ages them. */
struct hy_timeline {
	struct hy_timeline_part parts[HY_TIMELINE_PARTS];
};

void hy_timeline_spend(struct hy_timeline *timeline, enum hy_spell spell, hy_ms_t from, hy_ms_t to);
void hy_timeline_wake(struct hy_timeline *timeline, hy_ms_t time);

/* The part that holds @time; all zeroes if nothing was noted in it, or it is forgotten. */
struct hy_timeline_part hy_timeline_at(const struct hy_timeline *timeline, hy_ms_t time);

static inline hy_ms_t hy_timeline_start(const struct hy_timeline_part *part)
{
	return (hy_ms_t)part->number * HY_TIMELINE_PART_MS;
}

enum hy_power {
	HY_POWER_ACTIVE,
	HY_POWER_IDLE,
	HY_POWER_STANDBY,
	HY_POWER_UNKNOWN,
	HY_POWER_STATES,
};

enum hy_cause {
	HY_CAUSE_READ,
	HY_CAUSE_WRITE,
	HY_CAUSE_FLUSH,
	HY_CAUSE_DIRTY_LIMIT,
	HY_CAUSE_DIRTY_AGE,
	HY_CAUSE_PREFETCH,
	HY_CAUSE_REQUEST,
	HY_CAUSE_OUTSIDE,
	HY_CAUSE_NEIGHBOUR,	/* another pair on the same drive */
	HY_CAUSES,
};

#define HY_NO_SECTOR		(~(sector_t)0)
#define HY_PROCESS_BYTES	16

/* Why a request goes to the disk, and for whom. A pid of 0 is nobody. */
struct hy_origin {
	sector_t sector;
	u32 pid;
	enum hy_cause cause;
	char process[HY_PROCESS_BYTES];
	bool patient;		/* it runs at a low priority, so no person waits for it */
};

static inline bool hy_person_waits(const struct hy_origin *origin)
{
	return origin->cause == HY_CAUSE_READ && !origin->patient;
}

#define HY_ORIGIN(why)	((struct hy_origin) { .sector = HY_NO_SECTOR, .cause = (why) })

#define HY_WAKE_LOG_SIZE	256

struct hy_wake {
	hy_ms_t time;
	struct hy_origin origin;
};

enum hy_flash_use {
	HY_FLASH_FOR_READS,
	HY_FLASH_FOR_PREFETCH,
	HY_FLASH_FOR_HOARD,
	HY_FLASH_FOR_METADATA,
	HY_FLASH_FOR_OTHER,	/* pins, moves and repairs */
	HY_FLASH_USES,
};

/* What has worn the drives since the cache was made. */
struct hy_totals {
	u64 written_sectors, wakes, stops;
};

struct hy_stats {
	u64 read_hits, read_misses, read_bypasses;
	u64 write_hits, write_misses, write_bypasses;
	u64 buffer_read_hits, buffer_read_misses;
	u64 buffer_write_hits, buffer_write_misses, buffer_bypasses, migrated_sectors;
	u64 flushes, commits, discards, evictions;
	u64 flash_written_sectors, filled_sectors, written_back_sectors, padded_sectors;
	u64 flash_for[HY_FLASH_USES];	/* the sectors of those that were not for requests' writes */
	u64 prefetched_sectors, prefetch_used_sectors, hoarded_sectors, moved_sectors, trimmed_sectors;
	u64 redirected_writes, write_hot_writes, file_prefetched_sectors, promotions, nvclock_victims;
	u64 disk_errors, flash_errors, checksum_errors, table_repairs;
	u64 wakes, wakes_by_cause[HY_CAUSES], stops;
	u64 power_ms[HY_POWER_STATES];
	struct hy_timeline timeline;
	struct hy_wake wake_log[HY_WAKE_LOG_SIZE];

	/* These outlast hy_stats_clear(). */
	struct hy_totals earlier;	/* than the counters */
	struct hy_daily flash_written;	/* sectors */
	u64 flash_counted;		/* how much of the counter that has taken in */
};

const char *hy_power_name(enum hy_power power);
const char *hy_cause_name(enum hy_cause cause);

static inline void hy_stats_wear(struct hy_stats *stats, enum hy_flash_use use, u64 sectors)
{
	stats->flash_written_sectors += sectors;
	stats->flash_for[use] += sectors;
}

/* It is what is left, so that a hit has one counter less to keep. */
u64 hy_stats_flash_for_writes(const struct hy_stats *stats);

void hy_stats_spend(struct hy_stats *stats, enum hy_power power, hy_ms_t from, hy_ms_t to);
void hy_stats_log_wake(struct hy_stats *stats, hy_ms_t time, const struct hy_origin *origin);

/* Wake @number, counting from 0; NULL if it is not in the log. */
const struct hy_wake *hy_stats_wake(const struct hy_stats *stats, u64 number);

/* The sectors written to flash in the last day. Also brings flash_written up to date. */
u64 hy_stats_flash_today(struct hy_stats *stats, hy_ms_t now);

struct hy_totals hy_stats_totals(const struct hy_stats *stats);

/* Zeroes the counters, but not the totals or the day's writes. */
void hy_stats_clear(struct hy_stats *stats, hy_ms_t now);

#endif
