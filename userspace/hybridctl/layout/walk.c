// SPDX-License-Identifier: GPL-2.0
/*
 * Walks by descriptor, not by path, so that a user who changes the tree meanwhile
 * cannot lead root to another file system, or make it open a device or a pipe.
 */
#include <fcntl.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "layout/walk.h"
#include "output/report.h"
#include "util/waiting.h"

/* No path reaches deeper. */
#define MAX_DEPTH	(PATH_MAX / 2)

static int walk_entry(struct walk *walk, int fd);

struct fd_link fd_link(int fd)
{
	struct fd_link link;

	scnprintf(link.text, sizeof(link.text), "/proc/self/fd/%d", fd);
	return link;
}

int open_for_reading(int fd)
{
	return open(fd_link(fd).text, O_RDONLY | O_NOATIME | O_CLOEXEC);
}

DIR *open_folder(int fd)
{
	int readable = open_for_reading(fd);

	return readable < 0 ? NULL : need(fdopendir(readable));
}

/* ENOKEY is a file that fscrypt has locked. */
static int unless_vanished(int error)
{
	return error == -ENOENT || error == -ESTALE || error == -ENOKEY ? 0 : error;
}

static int walk_child(struct walk *walk, DIR *folder, const char *name)
{
	size_t length = strlen(walk->where);
	int fd, error;

	scnprintf(walk->where + length, sizeof(walk->where) - length, "/%s", name);
	fd = openat(dirfd(folder), name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
	error = fd < 0 ? unless_vanished(-errno) : walk_entry(walk, fd);
	if (fd >= 0)
		close(fd);
	if (error && error != -EINTR && walk->forgiving) {
		walk->passed_over++;
		error = 0;
	}
	if (!error)
		walk->where[length] = '\0';
	return error;
}

static int walk_folder(struct walk *walk, int fd)
{
	DIR *folder;
	int error = 0;

	if (walk->depth == MAX_DEPTH)
		return -ENAMETOOLONG;
	folder = open_folder(fd);
	if (!folder)
		return -errno;
	walk->depth++;
	while (!error) {
		const struct dirent *entry;

		errno = 0;
		entry = readdir(folder);
		if (!entry) {
			error = -errno;
			break;
		}
		if (strcmp(entry->d_name, ".") && strcmp(entry->d_name, ".."))
			error = walk_child(walk, folder, entry->d_name);
	}
	walk->depth--;
	closedir(folder);
	return error;
}

static int look_at(int fd, struct statx *status)
{
	return statx(fd, "", AT_EMPTY_PATH, STATX_TYPE | STATX_INO | STATX_MNT_ID, status) ?
	       -errno : 0;
}

static int walk_entry(struct walk *walk, int fd)
{
	struct statx status;
	int error = interrupted() ? -EINTR : look_at(fd, &status);

	if (error || status.stx_mnt_id != walk->volume->mount_id)
		return unless_vanished(error);
	if (S_ISDIR(status.stx_mode))
		walk->folders++;
	else
		walk->files++;
	if (walk->activity)
		progress_count(&walk->progress, walk->activity, walk->files + walk->folders);

	error = walk->visit(walk, fd, status.stx_mode);
	if (!error && S_ISDIR(status.stx_mode))
		error = walk_folder(walk, fd);
	return unless_vanished(error);
}

/* Each level of the tree keeps two descriptors open. */
static void allow_depth(void)
{
	struct rlimit limit;

	if (!getrlimit(RLIMIT_NOFILE, &limit)) {
		limit.rlim_cur = limit.rlim_max;
		setrlimit(RLIMIT_NOFILE, &limit);
	}
}

int walk_tree(struct walk *walk, int fd)
{
	int error;

	allow_depth();
	error = walk_entry(walk, fd);
	progress_end(&walk->progress);
	return error;
}

int walk_upward(struct walk *walk, int fd)
{
	struct statx status, below = {};
	int folder = openat(fd, ".", O_PATH | O_CLOEXEC);
	int error = 0;

	/* Above "/" is "/" again, and above a subvolume that is not mounted, nothing. */
	while (!error && folder >= 0 && !look_at(folder, &status) &&
	       status.stx_mnt_id == walk->volume->mount_id &&
	       (status.stx_ino != below.stx_ino || status.stx_dev_minor != below.stx_dev_minor)) {
		int above = openat(folder, "..", O_PATH | O_CLOEXEC);

		error = walk->visit(walk, folder, status.stx_mode);
		close(folder);
		folder = above;
		below = status;
	}
	if (folder >= 0)
		close(folder);
	return unless_vanished(error);
}

int walk_fail(const struct walk *walk, const char *top, int error)
{
	if (error == -EINTR)
		return fail("interrupted; run it again to finish");
	if (walk->nameless)
		return fail("a file in %s: %s", walk->volume->mount_point, strerror(-error));
	return fail("%s%s: %s", *walk->where && !strcmp(top, "/") ? "" : top, walk->where,
		    strerror(-error));
}
