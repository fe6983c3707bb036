/* SPDX-License-Identifier: GPL-2.0 */
/* The state of the devices (status.c), and the forms that show it (status_forms.c). */
#ifndef HYBRIDCTL_STATUS_H
#define HYBRIDCTL_STATUS_H

#include "dm-hybrid/core/common/stats.h"
#include "lib/hybrid.h"

/*
 * All that is known of a device at one moment. It comes from RAM, so it never wakes a disk.
 */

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
	struct disks disks;
	char degraded[2][PATH_MAX];	/* an md array under the disk and one under the flash, or empty */
	struct half_hour day[HY_TIMELINE_PARTS];
	size_t half_hours;
	u64 files, ready_files;	/* estimated; 0 unless watch has walked them */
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

/* Of every running device, with only what tells of its health. */
int snapshots_glance(struct snapshots *snapshots);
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

/*
 * The forms of status, on standard output. Documentation/reference.md describes each.
 */

/* Begins the format of a line of text, and takes its label. */
#define STATUS_ROW	"  %-9s "

void status_print_text(const struct snapshot *snapshot);
void status_print_timeline(const struct snapshot *snapshot);
void status_print_json(const struct snapshot *snapshot);
void status_print_prometheus(const struct snapshots *snapshots);

#endif
