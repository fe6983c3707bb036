// SPDX-License-Identifier: GPL-2.0
/* hybridctl watch: tells the target where files are, for as long as it runs. */
#include <unistd.h>

#include "command.h"
#include "output/report.h"
#include "pair/state.h"
#include "util/waiting.h"
#include "watch/keeper.h"
#include "watch/listing.h"
#include "watch/names.h"
#include "watch/follower.h"

struct watch {
	struct volume volume;
	struct target_link link;
	struct name_server server;
	struct follower follower;
	struct tracker tracker;
	struct keeper keeper;
};

static bool disk_spins(void *context)
{
	struct watch *watch = context;

	return target_disk_spins(&watch->link);
}

static void describe(void *context, const struct known *file, const struct extents *extents)
{
	struct watch *watch = context;

	target_describe(&watch->link, file, extents);
}

static bool note_open(void *context, const struct known *file)
{
	struct watch *watch = context;

	return target_open(&watch->link, file->id);
}

static void forget(void *context, u64 id)
{
	struct watch *watch = context;

	target_forget(&watch->link, id);
}

static void fetch_counts(void *context)
{
	struct watch *watch = context;

	target_fetch_counts(&watch->link, watch->tracker.files);
}

static const struct sink target_sink = {
	.may_read = disk_spins,
	.describe = describe,
	.open = note_open,
	.forget = forget,
	.fetch_counts = fetch_counts,
};

/* Returns when to call it again. */
static u64 renew_pins(struct watch *watch)
{
	if (follower_due(&watch->follower) > now_ms())
		return follower_due(&watch->follower);
	if (tracker_is_waiting(&watch->tracker) || !target_disk_spins(&watch->link))
		return now_ms() + SLOW_POLL_MS;
	follower_renew(&watch->follower);
	return follower_due(&watch->follower);
}

static int follow(struct watch *watch)
{
	struct pollfd others[] = {
		{ .fd = watch->follower.changes },
		{ .fd = watch->server.socket },
	};
	bool unmounted;

	keeper_start(&watch->keeper, &watch->tracker, &watch->link);
	say("Watching %s on %s.", watch->volume.mount_point, watch->volume.hybrid.name.text);
	while (!tracker_must_end(&watch->tracker) && !watch->link.lost) {
		u64 deadline_ms = keeper_turn(&watch->keeper);

		deadline_ms = min(deadline_ms, renew_pins(watch));
		tracker_turn(&watch->tracker, others, ARRAY_SIZE(others),
			     watch->link.lost ? 0 : deadline_ms);
		if (others[0].revents)
			follower_check_record(&watch->follower);
		if (others[1].revents)
			name_server_answer(&watch->server, watch->tracker.files);
	}
	/* After an unmount, the file system cannot shut down until this. */
	view_leave(&watch->volume);
	unmounted = volume_is_unmounted(&watch->volume);
	if (unmounted)
		say("%s has been unmounted.", watch->volume.mount_point);
	return keeper_stop(&watch->keeper) || (watch->link.lost && !unmounted) ? FAILED : 0;
}

static int watch_volume(struct watch *watch)
{
	struct listing listing = {};
	int result;

	if (listing_read(&listing, &watch->volume.hybrid))
		return mapper_fail("%s does not list files", watch->volume.hybrid.name.text);
	free(listing.items);
	if (name_server_start(&watch->server, &watch->volume))
		return FAILED;
	state_make_folder();
	/* The working folder may be in the mount. */
	if (*state_folder() == '/' && chdir("/"))
		caution("cannot leave the working folder: %m");
	result = tracker_start(&watch->tracker);
	if (!result) {
		follower_start(&watch->follower, &watch->volume);
		result = follow(watch);
		follower_stop(&watch->follower);
		tracker_stop(&watch->tracker);
	}
	name_server_stop(&watch->server);
	return result;
}

static int run_watch(const struct arguments *arguments)
{
	struct watch watch = {
		.link.volume = &watch.volume,
		.tracker = {
			.volume = &watch.volume,
			.sink = &target_sink,
			.context = &watch,
			.follower = &watch.follower,
		},
	};
	int result;

	catch_interrupts();
	result = volume_open(&watch.volume, arguments->words[0]);
	if (result)
		return result;
	result = watch_volume(&watch);
	volume_close(&watch.volume);
	return result;
}

const struct command watch_command = {
	.name = "watch",
	.synopsis = "MOUNTPOINT",
	.summary = "tell the cache about files as they are opened",
	.help = "Tells the cache where each opened file and the rest of its folder lie, so that\n"
		"one wake fetches them all. It keeps the files' counts across restarts, and makes\n"
		"pins follow files that change. It neither delays an open nor wakes the disk.\n\n"
		"It runs until SIGTERM or SIGINT, or until MOUNTPOINT is unmounted.\n",
	.min_words = 1,
	.max_words = 1,
	.run = run_watch,
};
