// SPDX-License-Identifier: GPL-2.0
/* File handles, the numbers made of them, and ways to reach a file without a read. */
#include <linux/hash.h>
#include <linux/openat2.h>
#include <linux/string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "layout/pins.h"
#include "layout/walk.h"
#include "watch/identity.h"

/* Readers of JSON keep no more. */
#define ID_BITS		53

union kernel_handle {
	struct file_handle head;
	u8 room[sizeof(struct file_handle) + MAX_HANDLE_SZ];
};

bool identity_from(struct identity *handle, const struct file_handle *kernel)
{
	*handle = (struct identity) {};
	if (kernel->handle_bytes > sizeof(handle->bytes))
		return false;
	handle->type = kernel->handle_type;
	handle->length = kernel->handle_bytes;
	memcpy(handle->bytes, kernel->f_handle, handle->length);
	return true;
}

static bool identity_and_mount(struct identity *handle, int fd, int *mount)
{
	union kernel_handle kernel = { .head.handle_bytes = MAX_HANDLE_SZ };

	*handle = (struct identity) {};
	return !name_to_handle_at(fd, "", &kernel.head, mount, AT_EMPTY_PATH) &&
	       identity_from(handle, &kernel.head);
}

bool identity_of(struct identity *handle, int fd)
{
	int mount;

	return identity_and_mount(handle, fd, &mount);
}

static u64 mix(u64 hash, const void *data, size_t size)
{
	const u8 *byte;

	for (byte = data; size--; byte++) {
		hash = (hash ^ *byte) * GOLDEN_RATIO_64;
		hash ^= hash >> 32;
	}
	return hash;
}

u64 identity_id(const struct volume *volume, const struct identity *handle)
{
	/* Several file systems may share one hybrid device. */
	u64 hash = mix(0, volume->uuid, strlen(volume->uuid));

	if (!handle->length)
		return 0;
	return mix(hash, handle, sizeof(*handle)) >> (64 - ID_BITS) ?: 1;
}

int identity_open(const struct volume *volume, const struct identity *handle)
{
	union kernel_handle kernel;

	kernel.head.handle_type = handle->type;
	kernel.head.handle_bytes = handle->length;
	memcpy(kernel.room + sizeof(kernel.head), handle->bytes, sizeof(handle->bytes));
	return open_by_handle_at(volume->root_fd, &kernel.head, O_PATH | O_CLOEXEC);
}

int open_from_memory(const char *path)
{
	struct open_how how = {
		.flags = O_PATH | O_CLOEXEC,
		.resolve = RESOLVE_CACHED | RESOLVE_NO_SYMLINKS,
	};

	return syscall(SYS_openat2, AT_FDCWD, path, &how, sizeof(how));
}

int open_for_extents(int path_fd)
{
	struct stat status;
	int fd = -1;

	if (path_fd < 0)
		return -1;
	/* Opening a FIFO or a device has effects, and a lease must not be waited for. */
	if (!fstat(path_fd, &status) && S_ISREG(status.st_mode))
		fd = open(fd_link(path_fd).text, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	close(path_fd);
	return fd;
}

static bool path_of_fd(int fd, char path[PATH_MAX])
{
	ssize_t length = readlink(fd_link(fd).text, path, PATH_MAX - 1);

	path[max(length, 0)] = '\0';
	return *path == '/';
}

bool path_in_volume(const struct volume *volume, int fd, char path[PATH_MAX])
{
	struct identity handle, root;
	int mount, root_mount, twin;
	bool found;

	if (!identity_and_mount(&handle, fd, &mount) ||
	    !identity_and_mount(&root, volume->root_fd, &root_mount))
		return false;
	if (!memcmp(&handle, &root, sizeof(root)))
		return strscpy(path, volume->mount_point, PATH_MAX) > 0;
	twin = mount == root_mount ? fd : identity_open(volume, &handle);
	if (twin < 0)
		return false;
	/* For a file that the mount does not show, the kernel answers "/". */
	found = path_of_fd(twin, path) && path[1] && path_is_within(path, volume->mount_point);
	if (twin != fd)
		close(twin);
	return found;
}

int locate_opened(const struct volume *volume, int fd, char path[PATH_MAX])
{
	bool ours = path_in_volume(volume, fd, path);
	char folder[PATH_MAX];
	int folder_fd;

	if (!ours && !path_of_fd(fd, path))
		return -1;
	strscpy(folder, path, sizeof(folder));
	strrchr(folder, '/')[1] = '\0';
	/* An open file keeps its folders in memory, but a foreign path may lead anywhere. */
	folder_fd = ours ? open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC) :
			   open_from_memory(folder);
	if (folder_fd >= 0 && !volume_holds(volume, folder_fd)) {
		close(folder_fd);
		return -1;
	}
	return folder_fd;
}
