// SPDX-License-Identifier: GPL-2.0
/* hybridctl watch, and what it says to the target. */

#include <string.h>
#include <unistd.h>

#include "lib/command.h"
#include "lib/output.h"
#include "lib/system.h"
#include "watch/pins.h"
#include "watch/tracker.h"
#include "watch/watch.h"

/*
 * Pages through file_list.
 */

#define GROWTH	256

static bool add_line(struct listing *listing, const char *line)
{
	struct listed file = {};
	char heat[8];

	if (sscanf(line, "%llu %u %u %7s %llu %llu", &file.id, &file.reads, &file.writes, heat,
		   &file.kib, &file.cached_kib) != 6)
		return false;
	if (!strcmp(heat, "read"))
		file.heat = HEAT_READ;
	else if (!strcmp(heat, "write"))
		file.heat = HEAT_WRITE;
	if (!(listing->count % GROWTH))
		listing->items = need(reallocarray(listing->items, listing->count + GROWTH,
						   sizeof(file)));
	listing->items[listing->count++] = file;
	return true;
}

/* Returns 1 if more follows from *@cursor, 0 at the end, or -errno. */
static int read_page(struct listing *listing, const struct hybrid *hybrid, u64 *cursor)
{
	char message[48], *reply, *rest, *line;
	int result;

	scnprintf(message, sizeof(message), "file_list %llu", *cursor);
	result = mapper_message(hybrid->name.kernel, message, &reply);
	if (result)
		return result;
	rest = reply;
	do
		line = strsep(&rest, "\n") ?: "";
	while (add_line(listing, line));
	if (strcmp(line, "end"))
		result = sscanf(line, "next %llu", cursor) == 1 ? 1 : -EBADMSG;
	free(reply);
	return result;
}

int listing_read(struct listing *listing, const struct hybrid *hybrid)
{
	u64 cursor = 0;
	int result;

	do
		result = read_page(listing, hybrid, &cursor);
	while (result > 0);
	if (result) {
		free(listing->items);
		*listing = (struct listing) {};
	}
	return result;
}

/*
 * Sends the messages of Documentation/reference.md. A refusal costs a hint, so watch carries on.
 */

/* Under "spindown auto", the disk spins for at least 3 s after a read that needed it. */
#define EVIDENCE_MS	2000
#define MESSAGE_BYTES	128

static bool refresh(struct target_link *link)
{
	link->lost = link->lost || hybrid_refresh(&link->volume->hybrid);
	return !link->lost;
}

bool target_disk_spins(struct target_link *link)
{
	const struct fields *status = &link->volume->hybrid.status;
	u64 now = now_ms(), work_count;

	if (!refresh(link))
		return false;
	work_count = fields_number(status, "read_misses") + fields_number(status, "wakes");
	if (fields_is(status, "power", "active"))
		link->worked_ms = now;
	else if (!fields_is(status, "power", "idle"))
		link->worked_ms = 0;
	else if (work_count > link->work_count)
		link->worked_ms = link->looked_ms;
	link->work_count = work_count;
	link->looked_ms = now;
	return link->worked_ms && now - link->worked_ms < EVIDENCE_MS &&
	       !link->volume->hybrid.mapping.suspended;
}

static void check(struct target_link *link, int error)
{
	/* EBUSY is a suspended device. What it missed is sent again once an open gets ENOENT. */
	if (!error || error == -ENOENT || error == -EBUSY || !refresh(link) || link->complained)
		return;
	link->complained = true;
	errno = -error;
	caution("%s refused a message about a file: %m", link->volume->hybrid.name.text);
}

static void target_describe(struct target_link *link, const struct known *file,
			    const struct extents *extents)
{
	char first[MESSAGE_BYTES], rest[MESSAGE_BYTES];

	scnprintf(first, sizeof(first), "file %llu %llu %u %u", file->id,
		  identity_id(link->volume, &file->folder), file->reads, file->writes);
	scnprintf(rest, sizeof(rest), "file_more %llu", file->id);
	check(link, extents_send(link->volume, first, rest, extents));
}

static int send_id(struct target_link *link, const char *verb, u64 id)
{
	char message[MESSAGE_BYTES];
	int error;

	scnprintf(message, sizeof(message), "%s %llu", verb, id);
	error = mapper_message(link->volume->hybrid.name.kernel, message, NULL);
	check(link, error);
	return error;
}

/* False if the target does not have the file. */
static bool target_open(struct target_link *link, u64 id)
{
	return send_id(link, "file_open", id) != -ENOENT;
}

static void target_forget(struct target_link *link, u64 id)
{
	send_id(link, "file_forget", id);
}

/* What the target has dropped, for room or at drop_cache, must not come back with its counts. */
static void forget_counts(struct known_files *files)
{
	struct known *file;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(files->buckets); i++) {
		for (file = files->buckets[i]; file; file = file->next) {
			if (!file->in_target)
				continue;
			file->in_target = false;
			file->reads = 0;
			file->writes = 0;
		}
	}
}

void target_fetch_counts(struct target_link *link, struct known_files *files)
{
	struct listing listing = {};
	int error = listing_read(&listing, &link->volume->hybrid);
	size_t i;

	check(link, error);
	if (error)
		return;
	forget_counts(files);
	for (i = 0; i < listing.count; i++) {
		struct known *file = known_find(files, listing.items[i].id);

		if (!file)
			continue;
		file->in_target = true;
		file->reads = listing.items[i].reads;
		file->writes = listing.items[i].writes;
	}
	free(listing.items);
}

/*
 * hybridctl watch: tells the target where files are, for as long as it runs.
 */

struct watch {
	struct volume volume;
	struct target_link link;
	struct name_server server;
	struct follower follower;
	struct tracker tracker;
	struct saver saver;
	struct hoarder hoarder;
	u64 as_of_due_ms;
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

static void note_play(void *context, const struct known *file)
{
	struct watch *watch = context;

	send_id(&watch->link, "file_play", file->id);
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
	.play = note_play,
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

#define BLIND_POLL_MS	2000
#define AS_OF_MS	(5 * 60 * 1000)

/* It sets no timer: a file system that nobody uses gets no further ahead of its disk. */
static void note_as_of(struct watch *watch)
{
	if (now_ms() < watch->as_of_due_ms || !refresh(&watch->link))
		return;
	watch->as_of_due_ms = now_ms() + AS_OF_MS;
	as_of_save(&watch->volume.hybrid);
}

static int follow(struct watch *watch)
{
	struct pollfd others[] = {
		{ .fd = watch->follower.changes },
		{ .fd = watch->server.socket },
	};
	bool unmounted;

	saver_start(&watch->saver, &watch->tracker, &watch->link);
	hoarder_start(&watch->hoarder, &watch->volume);
	say("Watching %s on %s.", watch->volume.mount_point, watch->volume.hybrid.name.text);
	while (!tracker_must_end(&watch->tracker) && !watch->link.lost) {
		u64 deadline_ms = saver_turn(&watch->saver);

		note_as_of(watch);
		if (volume_has_handles(&watch->volume)) {
			hoarder_turn(&watch->hoarder, watch->tracker.used_ms);
		} else {
			/* With no events, only a look at the disk shows use. */
			target_disk_spins(&watch->link);
			hoarder_turn(&watch->hoarder, watch->link.work_count);
			deadline_ms = min(deadline_ms, now_ms() + BLIND_POLL_MS);
		}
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
	hoarder_stop(&watch->hoarder);
	unmounted = volume_is_unmounted(&watch->volume);
	if (unmounted)
		say("%s has been unmounted.", watch->volume.mount_point);
	return saver_stop(&watch->saver) || (watch->link.lost && !unmounted) ? FAILED : 0;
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
	.help = "Fills spare flash with metadata, small files and the beginnings of large ones.\n"
		"Tells the cache where each opened file and the rest of its folder lie, so that\n"
		"one wake fetches them all. It keeps the files' counts across restarts, and makes\n"
		"pins follow files that change. It delays no open, and wakes the disk only for\n"
		"the first filling, or for a file that has begun to play.\n\n"
		"It runs until SIGTERM or SIGINT, or until MOUNTPOINT is unmounted.\n",
	.min_words = 1,
	.max_words = 1,
	.run = run_watch,
};
