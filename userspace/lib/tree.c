// SPDX-License-Identifier: GPL-2.0
/* Opening and walking other people's files, safely and without keeping a mount busy. */

#include <fcntl.h>
#include <linux/openat2.h>
#include <linux/string.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "lib/output.h"
#include "lib/system.h"
#include "lib/volume.h"

/*
 * Only /proc/locks tells of a lease without an open, which would break it.
 */

/* Reading the list holds up all who lock files, so a long one is not read as often. */
#define LOCKS_PER_TRUSTED_MS	100

static struct lease {
	dev_t super;
	u64 inode;
} *leases;
static size_t lease_count;
static u64 trusted_until_ms;

/* "3: LEASE  ACTIVE    WRITE 812 fd:01:1234 0 EOF" */
static void add_line(const char *line)
{
	unsigned int major_number, minor_number;
	char kind[8];
	u64 inode;

	if (sscanf(line, "%*u: %7s %*s WRITE %*d %x:%x:%llu", kind, &major_number, &minor_number,
		   &inode) != 4 || (strcmp(kind, "LEASE") && strcmp(kind, "DELEG")))
		return;
	leases = need(reallocarray(leases, lease_count + 1, sizeof(*leases)));
	leases[lease_count++] = (struct lease) { makedev(major_number, minor_number), inode };
}

/* A kernel without the list has no leases. */
static void read_leases(void)
{
	FILE *file = fopen("/proc/locks", "re");
	char line[256];
	size_t locks;

	lease_count = 0;
	if (!file)
		return;
	for (locks = 0; fgets(line, sizeof(line), file); locks++)
		add_line(line);
	fclose(file);
	trusted_until_ms = now_ms() + locks / LOCKS_PER_TRUSTED_MS;
}

/*
 * Whether opening the file for reading would break a lease. On btrfs this is also
 * true of a file that has a leased one's number in another subvolume.
 */
static bool has_write_lease(dev_t super, u64 inode)
{
	size_t i;

	if (now_ms() >= trusted_until_ms)
		read_leases();
	for (i = 0; i < lease_count; i++)
		if (leases[i].inode == inode && leases[i].super == super)
			return true;
	return false;
}

/*
 * Opens that cannot be led astray, do not wait, and break no lease.
 */

struct fd_link fd_link(int fd)
{
	struct fd_link link;

	scnprintf(link.text, sizeof(link.text), "/proc/self/fd/%d", fd);
	return link;
}

int open_beneath(int folder_fd, const char *path, enum lookup lookup)
{
	struct open_how how = {
		.flags = O_PATH | O_NOFOLLOW | O_CLOEXEC,
		.resolve = RESOLVE_NO_SYMLINKS | RESOLVE_NO_XDEV |
			   (lookup == FROM_MEMORY ? RESOLVE_CACHED : 0),
	};

	return syscall(SYS_openat2, folder_fd, path, &how, sizeof(how));
}

static int reopen(int path_fd, int flags)
{
	struct fd_link link = fd_link(path_fd);
	int fd;

	flags |= O_RDONLY | O_NONBLOCK | O_CLOEXEC;
	fd = open(link.text, flags | O_NOATIME);
	/* That takes CAP_FOWNER. The sandbox has read-only mounts instead. */
	return fd < 0 && errno == EPERM ? open(link.text, flags) : fd;
}

int open_for_reading(const struct volume *volume, int path_fd)
{
	struct stat status;

	if (fstat(path_fd, &status))
		return -1;
	if (!S_ISREG(status.st_mode))
		return reopen(path_fd, O_DIRECTORY);
	/* O_NONBLOCK only spares us the wait: the lease would be broken all the same. */
	if (has_write_lease(volume->super, status.st_ino)) {
		errno = EAGAIN;
		return -1;
	}
	return reopen(path_fd, 0);
}

DIR *open_folder(int path_fd)
{
	int fd = reopen(path_fd, O_DIRECTORY);

	return fd < 0 ? NULL : need(fdopendir(fd));
}

bool is_same_inode(int one_fd, int other_fd)
{
	struct stat one, other;

	return !fstat(one_fd, &one) && !fstat(other_fd, &other) && one.st_dev == other.st_dev &&
	       one.st_ino == other.st_ino;
}

/*
 * Private copies of a mount, and the paths that people know its files by.
 */

struct view {
	int table_changes;
	/* A mount's number is used again, so a new mount of the same device could pass for ours. */
	int shutdown;
	struct libmnt_table *mounts;
	struct libmnt_fs *own;	/* NULL once it is unmounted */
	dev_t root_device;

	int fd;				/* -1 between spells of work */
	char root[PATH_MAX];		/* the folder of the file system that @fd is */
	char shown_as[PATH_MAX];	/* what the kernel gives as the path of @fd */
};

static size_t prefix_length(const char *top)
{
	return strcmp(top, "/") ? strlen(top) : 0;
}

bool path_is_within(const char *path, const char *top)
{
	size_t length = prefix_length(top);

	return !strncmp(path, top, length) && (!path[length] || path[length] == '/');
}

/* Replaces the start of @path, if that is @from. */
static bool rebase(char path[PATH_MAX], const char *from, const char *to)
{
	char moved[PATH_MAX];
	const char *rest;

	if (!path_is_within(path, from))
		return false;
	rest = strcmp(path, "/") ? path + prefix_length(from) : "";
	if (snprintf(moved, sizeof(moved), "%s%s", *rest && !prefix_length(to) ? "" : to,
		     rest) >= PATH_MAX)
		return false;
	strscpy(path, moved, PATH_MAX);
	return true;
}

static void find_own_mount(const struct volume *volume)
{
	struct view *view = volume->view;

	mount_table_read(&view->mounts);
	view->own = mount_table_find(view->mounts, volume->mount_id);
	if (view->own && mnt_fs_get_devno(view->own) != volume->super)
		view->own = NULL;
}

int view_start(struct volume *volume)
{
	struct view *view = need(calloc(1, sizeof(*view)));
	struct stat root;

	volume->view = view;
	view->fd = -1;
	view->shutdown = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
	/* Without it, only an unmount that is undone at once is missed. */
	inotify_add_watch(view->shutdown, fd_link(volume->root_fd).text, IN_UNMOUNT);
	view->table_changes = open(MOUNT_INFO, O_RDONLY | O_CLOEXEC);
	if (view->table_changes < 0 || fstat(volume->root_fd, &root))
		return fail("cannot follow the mount of %s: %m", volume->mount_point);
	view->root_device = root.st_dev;
	find_own_mount(volume);
	close(volume->root_fd);
	volume->root_fd = -1;
	return 0;
}

void view_leave(const struct volume *volume)
{
	if (volume->view->fd >= 0)
		close(volume->view->fd);
	volume->view->fd = -1;
}

void view_end(struct volume *volume)
{
	struct view *view = volume->view;

	if (!view)
		return;
	view_leave(volume);
	if (view->shutdown >= 0)
		close(view->shutdown);
	if (view->table_changes >= 0)
		close(view->table_changes);
	mnt_unref_table(view->mounts);
	free(view);
}

void view_poll_fds(const struct volume *volume, struct pollfd fds[VIEW_POLL_FDS])
{
	fds[0] = (struct pollfd) { .fd = volume->view->table_changes, .events = POLLPRI };
	fds[1] = (struct pollfd) { .fd = volume->view->shutdown, .events = POLLIN };
}

void view_polled(const struct volume *volume, const struct pollfd fds[VIEW_POLL_FDS])
{
	if (fds[1].revents)
		volume->view->own = NULL;
	else if (fds[0].revents && volume->view->own)
		find_own_mount(volume);
}

bool volume_is_unmounted(const struct volume *volume)
{
	struct pollfd fds[VIEW_POLL_FDS];

	if (!volume->view)
		return false;
	view_poll_fds(volume, fds);
	if (poll(fds, VIEW_POLL_FDS, 0) > 0)
		view_polled(volume, fds);
	return !volume->view->own;
}

/* Looks before it opens: what covers the mount point may be slow, or mount on demand. */
static int open_mount_point(const struct volume *volume)
{
	int point = open(mnt_fs_get_target(volume->view->own), O_PATH | O_NOFOLLOW | O_CLOEXEC);
	int fd = -1;
	struct statx status;

	if (point < 0)
		return -1;
	if (!statx(point, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, STATX_MNT_ID, &status) &&
	    status.stx_mnt_id == volume->mount_id &&
	    makedev(status.stx_dev_major, status.stx_dev_minor) == volume->view->root_device)
		fd = openat(point, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	close(point);
	return fd;
}

/* Closes @folder_fd. */
static int copy_mount(int folder_fd)
{
	int tree = open_tree(folder_fd, "", AT_EMPTY_PATH | OPEN_TREE_CLONE | OPEN_TREE_CLOEXEC);

	close(folder_fd);
	return tree;
}

static void enter(const struct volume *volume)
{
	struct view *view = volume->view;
	int folder = open_mount_point(volume), top, tree;

	if (folder < 0)
		return;
	strscpy(view->root, mnt_fs_get_root(view->own), PATH_MAX);
	/* From its top, all of btrfs's subvolumes are in sight. */
	top = volume->type == VOLUME_BTRFS ? btrfs_open_top(volume, folder) : -1;
	if (top >= 0) {
		close(folder);
		folder = top;
		strscpy(view->root, "/", PATH_MAX);
	}
	tree = copy_mount(folder);
	if (tree >= 0) {
		view->fd = openat(tree, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
		strscpy(view->shown_as, "/", PATH_MAX);
		close(tree);
		return;
	}
	/* An unbindable mount cannot be copied, so it is busy during the work. */
	view->fd = open_mount_point(volume);
	strscpy(view->root, mnt_fs_get_root(view->own), PATH_MAX);
	strscpy(view->shown_as, mnt_fs_get_target(view->own), PATH_MAX);
}

int volume_root(const struct volume *volume)
{
	if (!volume->view)
		return volume->root_fd;
	if (volume->view->fd < 0 && !volume_is_unmounted(volume))
		enter(volume);
	if (volume->view->fd < 0)
		errno = EAGAIN;
	return volume->view->fd;
}

/* From a path within the file system to one through a mount, the volume's own if possible. */
static bool through_mount(const struct volume *volume, char path[PATH_MAX])
{
	struct libmnt_fs *own = volume->view->own;

	if (own && rebase(path, mnt_fs_get_root(own), mnt_fs_get_target(own)))
		return true;
	for_each_mount(each, volume->view->mounts)
		if (mnt_fs_get_devno(each) == volume->super &&
		    rebase(path, mnt_fs_get_root(each), mnt_fs_get_target(each)))
			return true;
	return false;
}

static bool within_file_system(const struct volume *volume, char path[PATH_MAX])
{
	const char *point = "", *root = NULL;

	for_each_mount(each, volume->view->mounts) {
		const char *target = mnt_fs_get_target(each);

		if (mnt_fs_get_devno(each) == volume->super && path_is_within(path, target) &&
		    strlen(target) >= strlen(point)) {
			point = target;
			root = mnt_fs_get_root(each);
		}
	}
	return root && rebase(path, point, root);
}

bool volume_path_of(const struct volume *volume, int fd, char path[PATH_MAX])
{
	ssize_t length = readlink(fd_link(fd).text, path, PATH_MAX - 1);
	const struct view *view = volume->view;

	path[max(length, 0)] = '\0';
	/* For a file that the mount does not show, the kernel answers "/". */
	if (*path != '/' || (!path[1] && !is_same_inode(fd, volume_root(volume))))
		return false;
	if (!view)
		return path_is_within(path, volume->mount_point);
	return rebase(path, view->shown_as, view->root) && through_mount(volume, path);
}

int volume_open_path(const struct volume *volume, const char *path, enum lookup lookup)
{
	int root = volume_root(volume);
	char inner[PATH_MAX];
	bool found;

	if (root < 0)
		return -1;
	strscpy(inner, path, sizeof(inner));
	if (volume->view)
		found = within_file_system(volume, inner) && rebase(inner, volume->view->root, ".");
	else
		found = rebase(inner, volume->mount_point, ".");
	if (found)
		return open_beneath(root, inner, lookup);
	errno = EXDEV;
	return -1;
}

/*
 * Walks by descriptor, not by path, so that a user who changes the tree meanwhile
 * cannot lead root to another file system, or make it open a device or a pipe.
 */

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
