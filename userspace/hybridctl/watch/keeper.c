// SPDX-License-Identifier: GPL-2.0
/* When and where the counts are saved, and how they are given back. */
#include <string.h>
#include <unistd.h>

#include "layout/view.h"
#include "output/report.h"
#include "pair/state.h"
#include "util/waiting.h"
#include "watch/counts.h"
#include "watch/keeper.h"
#include "watch/names.h"
#include "watch/stacking.h"

#define FIRST_SAVE_MS	(60 * 1000)
#define SAVE_MS		(10 * 60 * 1000)
/* A wake that an open causes shows within this time. */
#define AFTER_USE_MS	10000
/* Together these leave a quarter of the target's table to the day's own files. */
#define MOST_RESTORED	4096
#define MOST_RESTORED_NEIGHBOURS	8192

/* Returns false if the file must be left alone. */
static bool load(struct keeper *keeper, const char *path)
{
	switch (counts_load(path, keeper->tracker->volume, keeper->tracker->files)) {
	case COUNTS_DAMAGED:
		caution("%s is damaged, and will be replaced", path);
		return true;
	case COUNTS_NEWER:
		caution("%s is from a newer hybridctl, and is left alone; counts will not be kept",
			path);
		return false;
	case COUNTS_UNREADABLE:
		caution("cannot read %s: %m; counts will not be kept", path);
		return false;
	default:
		return true;
	}
}

static void choose_hottest(struct keeper *keeper)
{
	struct known **sorted = known_by_heat(keeper->tracker->files);
	size_t i;

	keeper->hottest = need(calloc(MOST_RESTORED, sizeof(*keeper->hottest)));
	for (i = 0; i < MOST_RESTORED && sorted[i]; i++)
		keeper->hottest[i] = sorted[i]->id;
	keeper->hottest_count = i;
	free(sorted);
}

void keeper_start(struct keeper *keeper, struct tracker *tracker, struct target_link *link)
{
	const struct volume *volume = tracker->volume;
	char folder[PATH_MAX];

	*keeper = (struct keeper) {
		.tracker = tracker,
		.link = link,
		.on_disk = path_may_rest_on(state_folder(), volume->hybrid.disk),
		.on_volume = realpath(state_folder(), folder) &&
			     path_is_within(folder, volume->mount_point),
		.save_due_ms = now_ms() + FIRST_SAVE_MS,
	};
	state_path(volume->uuid, ".counts", keeper->path);
	scnprintf(keeper->spare_path, PATH_MAX, "%s/%s.counts", RUN_FOLDER, volume->uuid);
	/* A spare is the later of the two, so its counts win. */
	keeper->read_only = !load(keeper, keeper->path) || !load(keeper, keeper->spare_path);
	choose_hottest(keeper);
}

static int save(struct keeper *keeper, const char *path)
{
	keeper->saved_ms = now_ms();
	keeper->save_due_ms = keeper->saved_ms + SAVE_MS;
	if (!counts_save(path, keeper->tracker->files))
		return fail("cannot save the counts in %s: %m", path);
	if (strcmp(path, keeper->spare_path))
		unlink(keeper->spare_path);
	return 0;
}

static u64 save_turn(struct keeper *keeper)
{
	u64 now = now_ms(), used_ms = keeper->tracker->used_ms;

	if (keeper->read_only || used_ms <= keeper->saved_ms)
		return NO_DEADLINE;
	if (now < keeper->save_due_ms)
		return keeper->save_due_ms;
	if (keeper->on_disk && !target_disk_spins(keeper->link))
		return now - used_ms < AFTER_USE_MS ? now + SLOW_POLL_MS : NO_DEADLINE;
	target_fetch_counts(keeper->link, keeper->tracker->files);
	save(keeper, keeper->path);
	return NO_DEADLINE;
}

static u64 restore_turn(struct keeper *keeper)
{
	struct tracker *tracker = keeper->tracker;
	u64 start = now_ms();

	while (keeper->restored < keeper->hottest_count) {
		u64 described = tracker->described;

		/* What is in use now comes first. */
		if (tracker_is_waiting(tracker))
			return now_ms() + POLL_MS;
		if (!target_disk_spins(keeper->link))
			return now_ms() + SLOW_POLL_MS;
		if (now_ms() - start > TURN_MS || tracker_must_end(tracker))
			return start;
		tracker_restore(tracker, keeper->hottest[keeper->restored++],
				keeper->neighbours_restored < MOST_RESTORED_NEIGHBOURS);
		keeper->neighbours_restored += tracker->described - described;
	}
	return NO_DEADLINE;
}

u64 keeper_turn(struct keeper *keeper)
{
	u64 deadline_ms = restore_turn(keeper);

	return min(deadline_ms, save_turn(keeper));
}

static bool is_out_of_reach(struct keeper *keeper)
{
	if (keeper->on_volume && volume_is_unmounted(keeper->tracker->volume))
		return true;
	return keeper->on_disk && !target_disk_spins(keeper->link);
}

int keeper_stop(struct keeper *keeper)
{
	free(keeper->hottest);
	if (keeper->read_only)
		return 0;
	if (!keeper->link->lost)
		target_fetch_counts(keeper->link, keeper->tracker->files);
	if (is_out_of_reach(keeper))
		return save(keeper, keeper->spare_path);
	return save(keeper, keeper->path);
}
