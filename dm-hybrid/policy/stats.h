/* SPDX-License-Identifier: GPL-2.0 */
/* The counters and the wake log. Documentation/target.md says what each means. */
#ifndef DM_HYBRID_STATS_H
#define DM_HYBRID_STATS_H

#include "timeline.h"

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
};

#define HY_ORIGIN(why)	((struct hy_origin) { .sector = HY_NO_SECTOR, .cause = (why) })

#define HY_WAKE_LOG_SIZE	256

struct hy_wake {
	hy_ms_t time;
	struct hy_origin origin;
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
	u64 flash_written_sectors, filled_sectors, written_back_sectors;
	u64 prefetched_sectors, prefetch_used_sectors, moved_sectors, trimmed_sectors;
	u64 disk_errors, flash_errors, table_repairs;
	u64 wakes, wakes_by_cause[HY_CAUSES], stops;
	u64 power_ms[HY_POWER_STATES];
	struct hy_timeline timeline;
	struct hy_wake wake_log[HY_WAKE_LOG_SIZE];
};

const char *hy_power_name(enum hy_power power);
const char *hy_cause_name(enum hy_cause cause);

void hy_stats_spend(struct hy_stats *stats, enum hy_power power, hy_ms_t from, hy_ms_t to);
void hy_stats_log_wake(struct hy_stats *stats, hy_ms_t time, const struct hy_origin *origin);

/* Wake @number, counting from 0; NULL if it is not in the log. */
const struct hy_wake *hy_stats_wake(const struct hy_stats *stats, u64 number);

#endif
