// SPDX-License-Identifier: GPL-2.0
/* Private copies of a mount, and the paths that people know its files by. */
#include <fcntl.h>
#include <linux/string.h>
#include <sys/inotify.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "layout/btrfs.h"
#include "layout/mounts.h"
#include "layout/view.h"
#include "output/report.h"

struct view {
	int table_changes;
	/* A mount's number is used again, so a new mount of the same device could pass for ours. */
	int shutdown;
	struct mount_table mounts;
	const struct mount_entry *own;	/* NULL once it is unmounted */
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
	view->own = mount_table_find(&view->mounts, volume->mount_id);
	if (view->own && view->own->super != volume->super)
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
	mount_table_clear(&view->mounts);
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
	int point = open(volume->view->own->point, O_PATH | O_NOFOLLOW | O_CLOEXEC), fd = -1;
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
	strscpy(view->root, view->own->root, PATH_MAX);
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
	strscpy(view->root, view->own->root, PATH_MAX);
	strscpy(view->shown_as, view->own->point, PATH_MAX);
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
	const struct view *view = volume->view;
	const struct mount_entry *mount;

	if (view->own && rebase(path, view->own->root, view->own->point))
		return true;
	for_each_mount_entry(mount, &view->mounts)
		if (mount->super == volume->super && rebase(path, mount->root, mount->point))
			return true;
	return false;
}

static bool within_file_system(const struct volume *volume, char path[PATH_MAX])
{
	const struct mount_entry *mount, *nearest = NULL;

	for_each_mount_entry(mount, &volume->view->mounts)
		if (mount->super == volume->super && path_is_within(path, mount->point) &&
		    (!nearest || strlen(mount->point) >= strlen(nearest->point)))
			nearest = mount;
	return nearest && rebase(path, nearest->point, nearest->root);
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
