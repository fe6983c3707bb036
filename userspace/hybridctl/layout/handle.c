// SPDX-License-Identifier: GPL-2.0
/* File handles, written as the handle's type and bytes in hexadecimal. */
#include <dirent.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "layout/handle.h"
#include "layout/view.h"
#include "output/report.h"

#define TYPE_DIGITS	8

union handle {
	struct file_handle head;
	u8 room[sizeof(struct file_handle) + MAX_HANDLE_SZ];
};

char *handle_of(int fd)
{
	union handle handle = { .head.handle_bytes = MAX_HANDLE_SZ };
	char *text, *end;
	unsigned int i;
	int mount;

	if (name_to_handle_at(fd, "", &handle.head, &mount, AT_EMPTY_PATH))
		return NULL;
	text = need(malloc(TYPE_DIGITS + 2 * handle.head.handle_bytes + 1));
	end = text + sprintf(text, "%08x", handle.head.handle_type);
	for (i = 0; i < handle.head.handle_bytes; i++)
		end += sprintf(end, "%02x", handle.head.f_handle[i]);
	return text;
}

char *handle_at(const struct volume *volume, const char *path)
{
	int fd = volume_open_path(volume, path, MAY_READ);
	char *handle;

	if (fd < 0)
		return NULL;
	handle = handle_of(fd);
	close(fd);
	return handle;
}

/* "/INODE" for each folder from beneath the mount point down to @path, which it shortens. */
static void print_trail(FILE *stream, const struct volume *volume, char *path)
{
	int fd = *path ? volume_open_path(volume, path, MAY_READ) : -1;
	struct stat status;
	bool beneath;

	if (fd < 0)
		return;
	beneath = !fstat(fd, &status) && !is_same_inode(fd, volume_root(volume));
	close(fd);
	if (!beneath)
		return;
	*strrchr(path, '/') = '\0';
	print_trail(stream, volume, path);
	fprintf(stream, "/%llu", (u64)status.st_ino);
}

char *handle_of_folder(const struct volume *volume, const char *path)
{
	char *handle = handle_at(volume, path), *text, *copy;
	FILE *stream;
	size_t size;

	if (!handle)
		return NULL;
	copy = need(strdup(path));
	stream = need(open_memstream(&text, &size));
	fputs(handle, stream);
	print_trail(stream, volume, copy);
	fclose(stream);
	free(copy);
	free(handle);
	return need(text);
}

static bool parse(const char *text, union handle *handle)
{
	size_t length = strspn(text, "0123456789abcdef");
	unsigned int i, type;

	if (text[length + strspn(text + length, "/0123456789")] || length % 2 ||
	    length <= TYPE_DIGITS || length > TYPE_DIGITS + 2 * MAX_HANDLE_SZ ||
	    sscanf(text, "%8x", &type) != 1)
		return false;
	handle->head.handle_type = type;
	handle->head.handle_bytes = (length - TYPE_DIGITS) / 2;
	for (i = 0; i < handle->head.handle_bytes; i++)
		if (sscanf(text + TYPE_DIGITS + 2 * i, "%2hhx", &handle->head.f_handle[i]) != 1)
			return false;
	return true;
}

bool handle_is_valid(const char *text)
{
	union handle handle;

	return parse(text, &handle);
}

static int open_child(int folder_fd, u64 inode)
{
	DIR *folder = open_folder(folder_fd);
	const struct dirent *entry;
	int fd = -1;

	if (!folder)
		return -1;
	while (fd < 0 && (entry = readdir(folder)))
		if (entry->d_ino == inode)
			fd = open_beneath(folder_fd, entry->d_name, MAY_READ);
	closedir(folder);
	return fd;
}

/*
 * To open a folder that is not in memory, the kernel climbs from it to the root,
 * and ext4 cannot climb out of a folder that is inline. So come to it from above.
 */
static int open_by_trail(int root, union handle *handle, const char *trail)
{
	int folder = open_beneath(root, ".", MAY_READ);
	int fd, error;

	for (; trail && folder >= 0; trail = strchr(trail + 1, '/')) {
		int child = open_child(folder, strtoull(trail + 1, NULL, 10));

		close(folder);
		folder = child;
	}
	fd = open_by_handle_at(root, &handle->head, O_PATH | O_CLOEXEC);
	error = errno;
	if (folder >= 0)
		close(folder);
	errno = error;
	return fd;
}

int handle_open(const struct volume *volume, const char *text)
{
	union handle handle;
	struct stat status;
	int root = volume_root(volume), fd;

	if (!parse(text, &handle)) {
		errno = EINVAL;
		return -1;
	}
	if (root < 0)
		return -1;
	fd = open_by_handle_at(root, &handle.head, O_PATH | O_CLOEXEC);
	if (fd < 0 && errno == ESTALE && volume->type == VOLUME_EXT4 && strchr(text, '/'))
		fd = open_by_trail(root, &handle, strchr(text, '/'));
	/* A deleted file lingers while someone has it open. */
	if (fd >= 0 && !fstat(fd, &status) && !status.st_nlink) {
		close(fd);
		errno = ESTALE;
		return -1;
	}
	if (fd < 0 && errno == ENOENT)
		errno = ESTALE;
	return fd;
}

/* The kernel answers even if it knows no path, so its answer is checked. */
static char *known_path(const struct volume *volume, int fd)
{
	char path[PATH_MAX];
	int twin = volume_path_of(volume, fd, path) ? volume_open_path(volume, path, MAY_READ) : -1;
	bool leads_there;

	if (twin < 0)
		return NULL;
	leads_there = is_same_inode(twin, fd);
	close(twin);
	return leads_there ? need(strdup(path)) : NULL;
}

char *handle_path(const struct volume *volume, int fd, const char *parent)
{
	char *path = known_path(volume, fd);
	struct stat status;
	int folder, child;

	if (path || fstat(fd, &status))
		return path;
	folder = handle_open(volume, parent);
	if (folder < 0)
		return NULL;
	child = open_child(folder, status.st_ino);
	close(folder);
	if (child < 0)
		return NULL;
	if (is_same_inode(child, fd))
		path = known_path(volume, child);
	close(child);
	return path;
}
