// SPDX-License-Identifier: GPL-2.0
/* Decides whether a file needs sending, and whether that can be done now. */
#include <linux/hash.h>
#include <string.h>
#include <unistd.h>

#include "util/waiting.h"
#include "watch/folder.h"
#include "watch/follower.h"
#include "watch/placement.h"
#include "watch/sender.h"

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

void sender_forget(struct tracker *tracker, struct known *file)
{
	if (!file)
		return;
	if (file->in_target && tracker->sink->forget)
		tracker->sink->forget(tracker->context, file->id);
	known_remove(tracker->files, file);
}

struct known *sender_meet(struct tracker *tracker, int fd, struct stat *status)
{
	struct identity handle;
	u64 id;

	if (fstat(fd, status) || !S_ISREG(status->st_mode) || !identity_of(&handle, fd))
		return NULL;
	id = identity_id(tracker->volume, &handle);
	if (status->st_nlink)
		return known_meet(tracker->files, id, &handle);
	sender_forget(tracker, known_find(tracker->files, id));
	return NULL;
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

	/* The extent tree of a pinned file is on flash, or has just been written. */
	if (!file->owes_pin && !extents_fit_inode(tracker->volume, status) && !may_read(tracker)) {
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

void send_file(struct tracker *tracker, struct known *file, int fd, const struct stat *status)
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

bool neighbours_are_sent(const struct tracker *tracker, const struct known *file, int folder_fd)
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

void send_owed(struct tracker *tracker, struct known *file)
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
}
