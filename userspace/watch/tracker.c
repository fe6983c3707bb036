// SPDX-License-Identifier: GPL-2.0
/* From events to the extents that are sent, each as soon as that takes no wake. */

#include <linux/fiemap.h>
#include <linux/fs.h>
#include <linux/hash.h>
#include <signal.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

#include "lib/hoard.h"
#include "lib/output.h"
#include "lib/system.h"
#include "lib/volume.h"
#include "watch/pins.h"
#include "watch/tracker.h"

/*
 * Extent trees and delayed allocation.
 */

#define MOST_EXAMINED		4096
#define WRITEBACK_SECONDS	60

/*
 * The blocks of a tree count in st_blocks, so a file with one takes more than
 * its size. A sparse file could hide them, and btrfs keeps extents outside inodes.
 */
static bool extents_fit_inode(const struct volume *volume, const struct stat *status)
{
	u64 blocks = DIV_ROUND_UP((u64)status->st_size, status->st_blksize);

	return volume->type != VOLUME_BTRFS &&
	       (u64)status->st_blocks * 512 == blocks * status->st_blksize;
}

/* False while written data still waits for its place. It reads what FIEMAP reads. */
static bool data_is_placed(int fd, const struct stat *status)
{
	struct fiemap_cursor file = { .fd = fd, .end = status->st_size };
	u32 pending = FIEMAP_EXTENT_DELALLOC, i;
	const struct fiemap_extent *extent;

	/* An extent is also unwritten while its data is on the way; later, only if preallocated. */
	if (time(NULL) - status->st_mtime < WRITEBACK_SECONDS)
		pending |= FIEMAP_EXTENT_UNWRITTEN;
	for (i = 0; file.end && i < MOST_EXAMINED && (extent = fiemap_next(&file)); i++)
		if (extent->fe_flags & pending)
			return false;
	return true;
}

/*
 * Decides whether a file needs sending, and whether that can be done now.
 */

/* Defragmenting moves a file without a trace in its inode, so nothing is trusted for ever. */
#define TRUSTED_MS	(3600 * 1000)
/* As many as the target keeps of one file. */
#define MOST_EXTENTS	4096
/* At 5 s each, these outlast the ten minutes for which laptop mode holds data back. */
#define MOST_LOOKS	144

static u64 stamp_of(const struct stat *status)
{
	u64 changed = status->st_ctim.tv_sec * 1000000000ULL + status->st_ctim.tv_nsec;

	return changed * GOLDEN_RATIO_64 + status->st_size;
}

static struct sent sent_now(const struct tracker *tracker, const struct stat *status)
{
	return (struct sent) { stamp_of(status), now_ms(), tracker->epoch };
}

static bool is_current(const struct tracker *tracker, const struct sent *sent,
		       const struct stat *status)
{
	return sent->time_ms && sent->epoch == tracker->epoch && sent->stamp == stamp_of(status) &&
	       now_ms() - sent->time_ms < TRUSTED_MS;
}

static bool may_read(void *context)
{
	struct tracker *tracker = context;

	return !tracker_must_end(tracker) && tracker->sink->may_read(tracker->context);
}

static void sender_forget(struct tracker *tracker, struct known *file)
{
	if (!file)
		return;
	if (file->in_target && tracker->sink->forget)
		tracker->sink->forget(tracker->context, file->id);
	known_remove(tracker->files, file);
}

/* Finds or adds a file. NULL if it is not a regular file, or has been deleted. */
static struct known *sender_meet(struct tracker *tracker, int fd, struct stat *status)
{
	struct identity handle;
	struct known *file;
	u64 id;

	if (fstat(fd, status) || !S_ISREG(status->st_mode) || !identity_of(&handle, fd))
		return NULL;
	id = identity_id(tracker->volume, &handle);
	if (!status->st_nlink) {
		sender_forget(tracker, known_find(tracker->files, id));
		return NULL;
	}
	file = known_meet(tracker->files, id, &handle);
	file->owner = status->st_uid;
	return file;
}

static bool look_again(struct tracker *tracker, struct known *file)
{
	if (file->looks++ >= MOST_LOOKS)
		return false;
	file->extents = (struct sent) {};
	known_set_settling(tracker->files, file, true);
	return true;
}

/* Nobody can take a write lease while the file is open, so that is for no longer than this. */
static int read_extents(struct tracker *tracker, int path_fd, const struct stat *status,
			bool *placed)
{
	int fd = open_for_reading(tracker->volume, path_fd);

	if (fd < 0)
		return -errno;
	*placed = data_is_placed(fd, status);
	if (file_extents(tracker->volume, fd, 0, MOST_EXTENTS, &tracker->extents))
		tracker->extents.count = 0;
	close(fd);
	return 0;
}

/* False if it has to wait for the disk, or the file cannot be opened. */
static bool describe(struct tracker *tracker, struct known *file, int fd, const struct stat *status)
{
	bool placed = false;
	int error;

	/* The extent tree of a pinned file is on flash, or has just been written. A player has read it. */
	if (!file->owes_pin && !file->plays && !extents_fit_inode(tracker->volume, status) && !may_read(tracker)) {
		known_set_waiting(tracker->files, file, true);
		return false;
	}
	error = read_extents(tracker, fd, status, &placed);
	if (error) {
		if (error != -EAGAIN || !look_again(tracker, file))
			file->looks = 0;
		return false;
	}
	if (placed || !file->looks || file->owes_open) {
		tracker->sink->describe(tracker->context, file, &tracker->extents);
		tracker->described++;
		file->in_target = true;
	}
	if (placed && file->owes_pin)
		file->owes_pin = !follower_pin(tracker->follower, file->path, fd);

	if ((!placed || file->owes_pin) && look_again(tracker, file))
		return true;
	file->extents = sent_now(tracker, status);
	file->looks = 0;
	known_set_settling(tracker->files, file, false);
	return true;
}

/* Sends the extents unless the sink has them, and then the open or pin that is owed. */
static void send_file(struct tracker *tracker, struct known *file, int fd, const struct stat *status)
{
	if (!is_current(tracker, &file->extents, status) && !describe(tracker, file, fd, status))
		return;
	if (file->owes_open && !tracker->sink->open(tracker->context, file)) {
		/* The target has dropped this file, so it may have dropped any. */
		tracker->epoch++;
		if (!describe(tracker, file, fd, status))
			return;
		tracker->sink->open(tracker->context, file);
	}
	file->owes_open = false;
}

static bool neighbours_are_sent(const struct tracker *tracker, const struct known *file,
				int folder_fd)
{
	struct stat status;

	return fstat(folder_fd, &status) || is_current(tracker, &file->neighbours, &status);
}

struct open_folder {
	int fd;
	struct identity handle;
	struct sent sent;
	char path[PATH_MAX];	/* empty if it is not known */
};

static void name_file(struct tracker *tracker, struct known *file,
		      const struct open_folder *folder, const char *name)
{
	char path[PATH_MAX + NAME_MAX + 1];

	file->folder = folder->handle;
	if (!*folder->path)
		return;
	scnprintf(path, sizeof(path), "%s/%s", strcmp(folder->path, "/") ? folder->path : "", name);
	known_set_path(tracker->files, file, path);
}

/* Returns the file, unless it is of no use. */
static struct known *send_neighbour(struct tracker *tracker, const struct open_folder *folder,
				    const char *name, struct known *opened)
{
	int fd = open_beneath(folder->fd, name, MAY_READ);
	struct known *file = NULL;
	struct identity handle;
	struct stat status;

	if (fd < 0)
		return NULL;
	/* A file from an earlier run has no name until it turns up here. */
	if (identity_of(&handle, fd) && !memcmp(&handle, &opened->handle, sizeof(handle)))
		name_file(tracker, opened, folder, name);
	else
		file = sender_meet(tracker, fd, &status);
	if (file) {
		name_file(tracker, file, folder, name);
		if (status.st_size)
			send_file(tracker, file, fd, &status);
	}
	close(fd);
	return file;
}

/* False if the disk stopped first. */
static bool send_neighbours(struct tracker *tracker, struct known *opened,
			    const struct open_folder *folder)
{
	struct neighbours neighbours;
	char name[NAME_MAX + 1] = "";
	bool complete;
	size_t i;

	if (opened->path)
		scnprintf(name, sizeof(name), "%s", strrchr(opened->path, '/') + 1);
	complete = neighbours_list(&neighbours, folder->fd, name, may_read, tracker);
	for (i = 0; complete && i < neighbours.count; i++) {
		struct known *file = send_neighbour(tracker, folder, neighbours.names[i], opened);

		/* In a huge folder, a reader who gets halfway brings on the next batch. */
		if (file && (!neighbours.partial || i < MOST_NEIGHBOURS / 2))
			file->neighbours = folder->sent;
		complete = may_read(tracker);
	}
	neighbours_clear(&neighbours);
	return complete;
}

static void send_folder(struct tracker *tracker, struct known *file)
{
	struct open_folder folder = { .handle = file->folder };
	struct stat status;

	file->owes_neighbours = false;
	folder.fd = identity_open(tracker->volume, &file->folder);
	if (folder.fd < 0)
		return;
	if (!neighbours_are_sent(tracker, file, folder.fd) && !fstat(folder.fd, &status)) {
		folder.sent = sent_now(tracker, &status);
		if (!volume_path_of(tracker->volume, folder.fd, folder.path))
			*folder.path = '\0';
		if (send_neighbours(tracker, file, &folder)) {
			file->neighbours = folder.sent;
		} else {
			file->owes_neighbours = true;
			known_set_waiting(tracker->files, file, true);
		}
	}
	close(folder.fd);
}

/* To the target it is a file that was opened, and so worth fetching with its folder. */
static void queue_sequel(struct tracker *tracker, struct known *file)
{
	struct known *sequel = known_find(tracker->files, file->sequel);

	file->owes_sequel = false;
	if (!sequel)
		return;
	sequel->owes_open = true;
	known_set_waiting(tracker->files, sequel, true);
}

/* Sends all that is owed of a file and its folder, finding them by their handles. */
static void send_owed(struct tracker *tracker, struct known *file)
{
	int fd = identity_open(tracker->volume, &file->handle);
	struct stat status;

	known_set_waiting(tracker->files, file, false);
	if (fd < 0) {
		if (errno == ESTALE)
			sender_forget(tracker, file);
		return;
	}
	file = sender_meet(tracker, fd, &status);
	if (file)
		send_file(tracker, file, fd, &status);
	close(fd);
	if (file && file->owes_neighbours && !file->waiting.since_ms)
		send_folder(tracker, file);
	if (file && file->owes_sequel && !file->waiting.since_ms)
		queue_sequel(tracker, file);
}

/*
 * Takes the events, and works off the files that wait.
 */

#define WAITING_MS	(3 * 60 * 1000)
#define SETTLING_MS	5000
#define MOST_OTHERS	4
#define SEQUEL_MS	(3600 * 1000)
#define PAST_TAGS	(96 << 10)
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
	follower_recheck(tracker->follower);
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

/* By the page cache, and with no I/O. */
static bool is_read_past_tags(const struct volume *volume, int path_fd)
{
	int fd = open_for_reading(volume, path_fd);
	char byte;
	bool cached = fd >= 0 && preadv2(fd, &(struct iovec) { &byte, 1 }, 1, PAST_TAGS, RWF_NOWAIT) == 1;

	if (fd >= 0)
		close(fd);
	return cached;
}

/* Within a folder the target finds the next file itself. A playlist leads elsewhere. */
static void learn_sequel(struct tracker *tracker, struct known *file)
{
	struct known *last = known_find(tracker->files, tracker->played);

	if (last && last != file && now_ms() - tracker->played_ms < SEQUEL_MS)
		last->sequel = memcmp(&last->folder, &file->folder, sizeof(file->folder)) ? file->id : 0;
	tracker->played = file->id;
	tracker->played_ms = now_ms();
	if (file->sequel) {
		file->owes_sequel = true;
		known_set_waiting(tracker->files, file, true);
	}
}

/* The file is open, so it is in memory. */
static void on_held(struct tracker *tracker, const struct identity *handle)
{
	struct known *file = known_find(tracker->files, identity_id(tracker->volume, handle));
	int fd = file && tracker->sink->play ? identity_open(tracker->volume, handle) : -1;
	struct stat status;

	if (fd < 0)
		return;
	if (!fstat(fd, &status) && status.st_size > HOARD_SMALL_BYTES && is_read_past_tags(tracker->volume, fd)) {
		file->plays = true;
		send_file(tracker, file, fd, &status);
		file->plays = false;
		tracker->sink->play(tracker->context, file);
		learn_sequel(tracker, file);
	}
	close(fd);
}

/* Returns when to call it again. */
static u64 serve_held(struct tracker *tracker)
{
	u64 due_ms = NO_DEADLINE;
	struct identity handle;

	while (events_take_held(&tracker->events, &handle, &due_ms))
		on_held(tracker, &handle);
	return due_ms;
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

void wait_for_fds(struct pollfd *fds, size_t count, u64 deadline_ms)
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
	deadline_ms = min(deadline_ms, serve_held(tracker));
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
	wait_for_fds(fds, OWN_FDS + count, deadline_ms);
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
