// SPDX-License-Identifier: GPL-2.0
/* Takes the events, and works off the files that wait. */
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "output/report.h"
#include "util/waiting.h"
#include "watch/follower.h"
#include "watch/sender.h"

#define WAITING_MS	(3 * 60 * 1000)
#define SETTLING_MS	5000
#define MOST_OTHERS	4

static void note_write(struct tracker *tracker, struct known *file)
{
	file->extents = (struct sent) {};
	file->looks = 0;
	file->owes_pin = follower_notice(tracker->follower, file->path);
}

static void on_use(void *context, int fd, bool opened, bool written)
{
	struct tracker *tracker = context;
	char path[PATH_MAX] = "";
	struct stat status;
	struct known *file = sender_meet(tracker, fd, &status);
	int folder_fd;

	if (!file)
		return;
	tracker->used_ms = now_ms();
	folder_fd = locate_opened(tracker->volume, fd, path);
	if (*path == '/')
		known_set_path(tracker->files, file, path);
	if (folder_fd >= 0)
		identity_of(&file->folder, folder_fd);
	if (written)
		note_write(tracker, file);

	/* An empty file has nothing to fetch, and is mostly one that is being made. */
	file->owes_open |= opened && status.st_size;
	if (status.st_size || file->in_target || file->owes_pin)
		send_file(tracker, file, fd, &status);
	/* With no events for renames, only a later look shows a draft taking a pinned name. */
	if (written && tracker->events.names < 0 && follower_has_pins(tracker->follower)) {
		file->may_be_renamed = true;
		known_set_settling(tracker->files, file, true);
	}
	if (folder_fd < 0)
		return;
	if (opened && status.st_size && !neighbours_are_sent(tracker, file, folder_fd)) {
		file->owes_neighbours = true;
		known_set_waiting(tracker->files, file, true);
	}
	close(folder_fd);
}

/* The file has just been written, so it is in memory. */
static void find_new_name(struct tracker *tracker, struct known *file)
{
	int fd = identity_open(tracker->volume, &file->handle);
	char path[PATH_MAX];

	file->may_be_renamed = false;
	if (fd < 0)
		return;
	if (path_in_volume(tracker->volume, fd, path) && strcmp(path, file->path ?: "")) {
		known_set_path(tracker->files, file, path);
		note_write(tracker, file);
	}
	close(fd);
}

/* Looks again at a file that was written or renamed, if it is still in memory. */
static void revisit(struct tracker *tracker, struct known *file)
{
	struct identity handle;
	struct stat status;
	int fd;

	known_set_settling(tracker->files, file, false);
	if (file->may_be_renamed)
		find_new_name(tracker, file);
	fd = file->path ? open_for_extents(open_from_memory(file->path)) : -1;
	if (fd < 0 && file->owes_pin)
		fd = open_for_extents(identity_open(tracker->volume, &file->handle));
	if (fd >= 0 && identity_of(&handle, fd) &&
	    !memcmp(&handle, &file->handle, sizeof(handle)) && !fstat(fd, &status))
		send_file(tracker, file, fd, &status);
	else
		known_set_waiting(tracker->files, file, true);
	if (fd >= 0)
		close(fd);
}

/* The folder has just been changed, so it is in memory. */
static bool path_of_event(struct tracker *tracker, const struct name_event *event,
			  char path[PATH_MAX])
{
	int fd = identity_open(tracker->volume, &event->folder);
	size_t length;
	bool found;

	if (fd < 0)
		return false;
	found = path_in_volume(tracker->volume, fd, path);
	close(fd);
	if (!found)
		return false;
	length = strcmp(path, "/") ? strlen(path) : 0;
	return length + snprintf(path + length, PATH_MAX - length, "/%s", event->name) < PATH_MAX;
}

static void on_rename(void *context, const struct name_event *event)
{
	struct tracker *tracker = context;
	u64 id = identity_id(tracker->volume, &event->file);
	struct known *file = known_find(tracker->files, id);
	bool arrived = event->change == NAME_ARRIVED, pinned;
	char path[PATH_MAX];

	if (event->change == FILE_DELETED) {
		sender_forget(tracker, file);
		return;
	}
	if (arrived && event->is_folder)
		follower_reload(tracker->follower);
	if (!(arrived && file) && !follower_has_pins(tracker->follower))
		return;
	if (!path_of_event(tracker, event, path))
		return;
	pinned = follower_notice(tracker->follower, path);
	if (!arrived || event->is_folder || !id || !(file || pinned))
		return;

	file = known_meet(tracker->files, id, &event->file);
	known_set_path(tracker->files, file, path);
	file->folder = event->folder;
	note_write(tracker, file);
	revisit(tracker, file);
}

static void on_overflow(void *context)
{
	struct tracker *tracker = context;

	/* A lost write shows at the file's next open, but a pin cannot wait for that. */
	follower_reload(tracker->follower);
	follower_doubt(tracker->follower);
	if (!tracker->overflows++)
		caution("files in %s were used too fast to follow; some were missed",
			tracker->volume->mount_point);
}

static const struct listener listener = {
	.used = on_use,
	.renamed = on_rename,
	.overflowed = on_overflow,
};

static u64 settling_due(const struct tracker *tracker)
{
	const struct known *file = TAILQ_FIRST(&tracker->files->settling);

	return file ? file->settling.since_ms + SETTLING_MS : NO_DEADLINE;
}

static void serve_settling(struct tracker *tracker)
{
	u64 start = now_ms();

	while (settling_due(tracker) <= start && now_ms() - start <= TURN_MS)
		revisit(tracker, TAILQ_FIRST(&tracker->files->settling));
}

/* Returns when to call it again. */
static u64 serve_waiting(struct tracker *tracker)
{
	struct known_queue *waiting = &tracker->files->waiting;
	u64 start = now_ms();
	struct known *file;

	while ((file = TAILQ_LAST(waiting, known_queue)) &&
	       start - file->waiting.since_ms > WAITING_MS)
		known_set_waiting(tracker->files, file, false);

	while ((file = TAILQ_FIRST(waiting))) {
		if (now_ms() - start > TURN_MS || known_is_full(tracker->files))
			return start;
		if (interrupted() || !tracker->sink->may_read(tracker->context))
			return now_ms() + POLL_MS;
		send_owed(tracker, file);
	}
	return NO_DEADLINE;
}

bool tracker_is_waiting(const struct tracker *tracker)
{
	return !TAILQ_EMPTY(&tracker->files->waiting);
}

void tracker_restore(struct tracker *tracker, u64 id, bool with_folder)
{
	struct known *file = known_find(tracker->files, id);

	if (!file)
		return;
	file->owes_neighbours |= with_folder && file->folder.length;
	send_owed(tracker, file);
}

/* A signal that came just before the wait must end it too. */
static void wait_for(struct pollfd *fds, size_t count, u64 deadline_ms)
{
	u64 now = now_ms(), wait = deadline_ms - min(deadline_ms, now);
	struct timespec timeout = { wait / 1000, wait % 1000 * 1000000 };
	sigset_t none;

	sigemptyset(&none);
	signals_block();
	if (!interrupted())
		ppoll(fds, count, deadline_ms == NO_DEADLINE ? NULL : &timeout, &none);
	signals_unblock();
}

void tracker_turn(struct tracker *tracker, struct pollfd *others, size_t count, u64 deadline_ms)
{
	struct pollfd fds[2 + MOST_OTHERS] = {
		{ .fd = tracker->events.opens, .events = POLLIN },
		{ .fd = tracker->events.names, .events = POLLIN },
	};
	size_t i;

	assert(count <= MOST_OTHERS);
	if (known_is_full(tracker->files)) {
		if (tracker->sink->fetch_counts)
			tracker->sink->fetch_counts(tracker->context);
		known_trim(tracker->files);
	}
	serve_settling(tracker);
	deadline_ms = min(deadline_ms, serve_waiting(tracker));
	deadline_ms = min(deadline_ms, settling_due(tracker));

	for (i = 0; i < count; i++)
		fds[2 + i] = (struct pollfd) { .fd = others[i].fd, .events = POLLIN };
	wait_for(fds, 2 + count, deadline_ms);
	for (i = 0; i < count; i++)
		others[i].revents = fds[2 + i].revents;
	for (i = 0; i < 2; i++)
		if (fds[i].revents)
			events_read(fds[i].fd, &listener, tracker);
}

int tracker_start(struct tracker *tracker)
{
	if (events_open(&tracker->events, tracker->volume))
		return FAILED;
	tracker->files = known_create();
	return 0;
}

void tracker_stop(struct tracker *tracker)
{
	events_close(&tracker->events);
	known_destroy(tracker->files);
	extents_clear(&tracker->extents);
}
