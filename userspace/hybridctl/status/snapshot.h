/* SPDX-License-Identifier: GPL-2.0 */
/* All that is known of a device at one moment. It comes from RAM, so it never wakes a disk. */
#ifndef HYBRIDCTL_SNAPSHOT_H
#define HYBRIDCTL_SNAPSHOT_H

#include "device/hybrid.h"
#include "dm-hybrid/policy/timeline.h"

/* The mode of a device that boot has mapped straight to its disk. It adds "cache" and "why". */
#define MODE_FALLBACK	"fallback"

struct half_hour {
	u64 start;		/* Unix time */
	u64 ms[HY_SPELLS];
	u64 wakes;
};

struct snapshot {
	struct hybrid hybrid;
	struct fields stats;	/* empty while the device is suspended */
	struct half_hour day[HY_TIMELINE_PARTS];
	size_t half_hours;
};

struct snapshots {
	struct snapshot *items;
	size_t count;
};

#define for_each_snapshot(each, all) \
	for ((each) = (all)->items; \
	     (each) && (each) != (all)->items + (all)->count; (each)++)

/* Of @name, or with NULL of every device. Those that it could take stay, even if it fails. */
int snapshots_take(struct snapshots *snapshots, const char *name);
void snapshots_clear(struct snapshots *snapshots);

/* figures.c */
bool cache_is_loaded(const struct hybrid *hybrid);
bool budget_is_spent(const struct hybrid *hybrid);
u64 half_hour_ms(const struct half_hour *part);
struct half_hour day_total(const struct snapshot *snapshot);
u64 metered_ms(const struct snapshot *snapshot);

/* Modelled, for a disk that idles throughout; what is saved beside it can be negative. */
u64 never_stopping_joules(const struct snapshot *snapshot);
s64 saved_joules(const struct snapshot *snapshot);

/* The average, or 0 until there has been a day to take it over. */
u64 flash_kib_a_day(const struct snapshot *snapshot);

#endif
