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
#define MOST_WARNINGS	10

static bool walk_entry(struct walk *walk, int fd);

static void warn(struct walk *walk, int error)
{
	const char *top = *walk->where && !strcmp(walk->top, "/") ? "" : walk->top;

	progress_end(&walk->progress);
	caution("passed over %s%s: %s", top, walk->where,
		error == -EAGAIN ? "a file server holds a lease on it" : strerror(-error));
}

bool walk_pass_over(struct walk *walk, int error)
{
	switch (-error) {
	case EINTR:
		return false;
	case 0:
	case ENOENT:
	case ESTALE:
	case EXDEV:
		return true;
	case EAGAIN:
	case ENOKEY:
	case ENOMEM:
	case EMFILE:
	case ENFILE:
		walk->withheld++;
		break;
	default:
		walk->unreadable++;
	}
	if (walk->warns && walk->withheld + walk->unreadable <= MOST_WARNINGS)
		warn(walk, error);
	return true;
}

static bool walk_child(struct walk *walk, DIR *folder, const char *name)
{
	size_t length = strlen(walk->where);
	bool goes_on;
	int fd;

	scnprintf(walk->where + length, sizeof(walk->where) - length, "/%s", name);
	fd = open_beneath(dirfd(folder), name, MAY_READ);
	goes_on = fd < 0 ? walk_pass_over(walk, -errno) : walk_entry(walk, fd);
	if (fd >= 0)
		close(fd);
	walk->where[length] = '\0';
	return goes_on;
}

/* Returns 0 or -errno. */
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
		if (strcmp(entry->d_name, ".") && strcmp(entry->d_name, "..") &&
		    !walk_child(walk, folder, entry->d_name))
			error = -EINTR;
	}
	walk->depth--;
	closedir(folder);
	return error;
}

static bool walk_entry(struct walk *walk, int fd)
{
	struct stat status;
	int error;

	if (interrupted() || volume_is_unmounted(walk->volume))
		return false;
	if (fstat(fd, &status))
		return walk_pass_over(walk, -errno);
	if (S_ISDIR(status.st_mode))
		walk->folders++;
	else
		walk->files++;
	if (walk->activity)
		progress_count(&walk->progress, walk->activity, walk->files + walk->folders);

	error = walk->visit(walk, fd, status.st_mode);
	if (S_ISDIR(status.st_mode))
		error = walk_folder(walk, fd) ?: error;
	return walk_pass_over(walk, error);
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

bool walk_tree(struct walk *walk, int fd)
{
	bool whole;

	allow_depth();
	whole = walk_entry(walk, fd);
	progress_end(&walk->progress);
	return whole;
}

bool walk_upward(struct walk *walk, int fd)
{
	int folder = open_beneath(fd, ".", MAY_READ);
	bool goes_on = true;

	/* Above "/" is "/" again, and above a subvolume that is not mounted, nothing. */
	while (folder >= 0) {
		int above;

		goes_on = walk_pass_over(walk, walk->visit(walk, folder, S_IFDIR));
		above = goes_on ? open_beneath(folder, "..", MAY_READ) : -1;
		if (above >= 0 && is_same_inode(above, folder)) {
			close(above);
			above = -1;
		}
		close(folder);
		folder = above;
	}
	return goes_on;
}

int walk_interrupted(void)
{
	return fail("interrupted; run it again to finish");
}

int walk_check_unreadable(const struct walk *walk)
{
	if (!walk->unreadable)
		return 0;
	complain("%llu of the files and folders could not be read; the rest are done",
		 walk->unreadable);
	advise("If dmesg shows errors, check the file system, and run this again.");
	return FAILED;
}
