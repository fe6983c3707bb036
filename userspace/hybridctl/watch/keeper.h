/* SPDX-License-Identifier: GPL-2.0 */
/* Carries the counts from one run to the next, without waking the disk to do so. */
#ifndef HYBRIDCTL_WATCH_KEEPER_H
#define HYBRIDCTL_WATCH_KEEPER_H

#include "watch/target.h"
#include "watch/tracker.h"

struct keeper {
	struct tracker *tracker;
	struct target_link *link;
	char path[PATH_MAX];
	char spare_path[PATH_MAX];	/* in RAM, for a stop while the disk sleeps */
	bool on_disk;			/* saving to @path may need the cached disk */
	bool on_volume;			/* an unmount takes @path with it */
	bool read_only;			/* @path is not ours to replace */
	u64 saved_ms, save_due_ms;

	u64 *hottest;			/* the files to give back, of which @restored have been */
	size_t hottest_count, restored;
	u64 neighbours_restored;
};

/* Loads the counts. Trouble with them is reported, and stops nothing. */
void keeper_start(struct keeper *keeper, struct tracker *tracker, struct target_link *link);

/* Restores or saves if it is time, and returns when to call it again. */
u64 keeper_turn(struct keeper *keeper);

/* Saves for the last time. */
int keeper_stop(struct keeper *keeper);

#endif
