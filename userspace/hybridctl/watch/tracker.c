// SPDX-License-Identifier: GPL-2.0
/* Takes the events, and works off the files that wait. */
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "layout/view.h"
#include "output/report.h"
#include "util/waiting.h"
#include "watch/follower.h"
#include "watch/sender.h"

#define WAITING_MS	(3 * 60 * 1000)
#define SETTLING_MS	5000
#define MOST_OTHERS	4
#define OWN_FDS		(VIEW_POLL_FDS + EVENT_GROUPS)

static void note_write(struct tracker *tracker, struct known *file)
{
	file->extents = (struct sent) {};
	file->looks = 0;
	file->owes_pin = follower_notice(tracker->follower, file->path);
}

/* By the name that it was opened by, unless it has lost that since. */
static void learn_path(struct tracker *tracker, struct known *file, int fd, int folder_fd,
		       const char *name)
{
	int named = open_beneath(folder_fd, name, FROM_MEMORY);
	char path[PATH_MAX];

	if (volume_path_of(tracker->volume, is_same_inode(named, fd) ? named : fd, path))
		known_set_path(tracker->files, file, path);
	if (named >= 0)
		close(named);
}

static void note_use(struct tracker *tracker, const struct file_event *event, int fd)
{
	bool opened = event->mask & FAN_OPEN;
	struct stat status;
	struct known *file = sender_meet(tracker, fd, &status);
	int folder_fd;

	if (!file)
		return;
	tracker->used_ms = now_ms();
	file->folder = event->folder;
	folder_fd = identity_open(tracker->volume, &event->folder);
	learn_path(tracker, file, fd, folder_fd, event->name);
	if (event->mask & FAN_CLOSE_WRITE)
		note_write(tracker, file);

	/* An empty file has nothing to fetch, and is mostly one that is being made. */
	if (opened && status.st_size) {
		file->owes_open = true;
		file->opened_ms = event->time_ms;
	}
	if (status.st_size || file->in_target || file->owes_pin)
		send_file(tracker, file, fd, &status);
	if (folder_fd < 0)
		return;
	if (opened && status.st_size && !neighbours_are_sent(tracker, file, folder_fd)) {
		file->owes_neighbours = true;
		known_set_waiting(tracker->files, file, true);
	}
	close(folder_fd);
}

/* The file and its folder have just been used, so they are in memory. */
static void on_use(struct tracker *tracker, const struct file_event *event)
{
	int fd = identity_open(tracker->volume, &event->file);

	if (fd < 0)
		return;
	note_use(tracker, event, fd);
	close(fd);
}

/* Looks again at a file that was written, renamed or leased, if it is still in memory. */
static void revisit(struct tracker *tracker, struct known *file)
{
	struct identity handle;
	struct stat status;
	int fd;

	known_set_settling(tracker->files, file, false);
	fd = file->path ? volume_open_path(tracker->volume, file->path, FROM_MEMORY) : -1;
	if (fd < 0 && file->owes_pin)
		fd = identity_open(tracker->volume, &file->handle);
	if (fd >= 0 && identity_of(&handle, fd) &&
	    !memcmp(&handle, &file->handle, sizeof(handle)) && !fstat(fd, &status))
		send_file(tracker, file, fd, &status);
	else
		known_set_waiting(tracker->files, file, true);
	if (fd >= 0)
		close(fd);
}

/* The folder has just been changed, so it is in memory. */
static bool path_of_event(struct tracker *tracker, const struct file_event *event,
			  char path[PATH_MAX])
{
	int fd = identity_open(tracker->volume, &event->folder);
	size_t length;
	bool found;

	if (fd < 0)
		return false;
	found = volume_path_of(tracker->volume, fd, path);
	close(fd);
	if (!found)
		return false;
	length = strcmp(path, "/") ? strlen(path) : 0;
	return length + snprintf(path + length, PATH_MAX - length, "/%s", event->name) < PATH_MAX;
}

static void on_rename(struct tracker *tracker, const struct file_event *event)
{
	u64 id = identity_id(tracker->volume, &event->file);
	struct known *file = known_find(tracker->files, id);
	bool arrived = event->mask & FAN_MOVED_TO, is_folder = event->mask & FAN_ONDIR, pinned;
	char path[PATH_MAX];

	if (arrived && is_folder)
		follower_reload(tracker->follower);
	if (!(arrived && file) && !follower_has_pins(tracker->follower))
		return;
	if (!path_of_event(tracker, event, path))
		return;
	pinned = follower_notice(tracker->follower, path);
	if (!arrived || is_folder || !id || !(file || pinned))
		return;

	file = known_meet(tracker->files, id, &event->file);
	known_set_path(tracker->files, file, path);
	file->folder = event->folder;
	note_write(tracker, file);
	revisit(tracker, file);
}

static void on_overflow(struct tracker *tracker)
{
	/* A lost write shows at the file's next open, but a pin cannot wait for that. */
	follower_reload(tracker->follower);
	follower_doubt(tracker->follower);
	if (!tracker->overflows++)
		caution("files in %s were used too fast to follow; some were missed",
			tracker->volume->mount_point);
}

/* The kernel merges events, so one may tell of several changes. */
static void on_event(struct tracker *tracker, const struct file_event *event)
{
	if (event->mask & FAN_Q_OVERFLOW)
		on_overflow(tracker);
	if (event->mask & (FAN_OPEN | FAN_CLOSE_WRITE))
		on_use(tracker, event);
	if (event->mask & (FAN_MOVE | FAN_DELETE))
		on_rename(tracker, event);
	if (event->mask & FAN_DELETE_SELF)
		sender_forget(tracker, known_find(tracker->files,
						  identity_id(tracker->volume, &event->file)));
}

bool tracker_must_end(const struct tracker *tracker)
{
	return interrupted() || volume_is_unmounted(tracker->volume);
}

static bool turn_is_over(const struct tracker *tracker, u64 start_ms)
{
	return now_ms() - start_ms > TURN_MS || known_is_full(tracker->files) ||
	       tracker_must_end(tracker);
}

static void take_events(struct tracker *tracker, const struct pollfd *fds)
{
	bool were_none = !tracker->events.count;

	events_polled(&tracker->events, fds);
	/* The reads may be over before the events are served, and show only against this look. */
	if (were_none && tracker->events.count)
		tracker->sink->may_read(tracker->context);
}

static void serve_events(struct tracker *tracker)
{
	u64 start = now_ms();
	struct file_event *event;

	if (events_due(&tracker->events) > start)
		return;
	while (!turn_is_over(tracker, start) && (event = events_take(&tracker->events))) {
		on_event(tracker, event);
		free(event);
	}
}

static u64 settling_due(const struct tracker *tracker)
{
	const struct known *file = TAILQ_FIRST(&tracker->files->settling);

	return file ? file->settling.since_ms + SETTLING_MS : NO_DEADLINE;
}

static void serve_settling(struct tracker *tracker)
{
	u64 start = now_ms();

	while (settling_due(tracker) <= start && !turn_is_over(tracker, start))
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
		if (turn_is_over(tracker, start))
			return start;
		if (!tracker->sink->may_read(tracker->context))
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
	struct pollfd fds[OWN_FDS + MOST_OTHERS];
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
	deadline_ms = min(deadline_ms, events_due(&tracker->events));
	if (tracker_must_end(tracker))
		deadline_ms = 0;
	if (deadline_ms > now_ms())
		view_leave(tracker->volume);

	view_poll_fds(tracker->volume, fds);
	events_poll_fds(&tracker->events, fds + VIEW_POLL_FDS);
	for (i = 0; i < count; i++)
		fds[OWN_FDS + i] = (struct pollfd) { .fd = others[i].fd, .events = POLLIN };
	wait_for(fds, OWN_FDS + count, deadline_ms);
	for (i = 0; i < count; i++)
		others[i].revents = fds[OWN_FDS + i].revents;
	view_polled(tracker->volume, fds);
	take_events(tracker, fds + VIEW_POLL_FDS);
	serve_events(tracker);
}

int tracker_start(struct tracker *tracker)
{
	if (events_open(&tracker->events, tracker->volume))
		return FAILED;
	if (view_start(tracker->volume)) {
		events_close(&tracker->events);
		return FAILED;
	}
	tracker->files = known_create();
	return 0;
}

void tracker_stop(struct tracker *tracker)
{
	events_close(&tracker->events);
	known_destroy(tracker->files);
	extents_clear(&tracker->extents);
}
