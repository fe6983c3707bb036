// SPDX-License-Identifier: GPL-2.0
/* File handles, written as the handle's type and bytes in hexadecimal. */
#include <dirent.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "layout/handle.h"
#include "layout/walk.h"
#include "output/report.h"

#define TYPE_DIGITS	8

union handle {
	struct file_handle head;
	u8 room[sizeof(struct file_handle) + MAX_HANDLE_SZ];
};

char *handle_of(int fd, const char *path)
{
	union handle handle = { .head.handle_bytes = MAX_HANDLE_SZ };
	char *text, *end;
	unsigned int i;
	int mount;

	if (name_to_handle_at(fd, path, &handle.head, &mount, AT_EMPTY_PATH))
		return NULL;
	text = need(malloc(TYPE_DIGITS + 2 * handle.head.handle_bytes + 1));
	end = text + sprintf(text, "%08x", handle.head.handle_type);
	for (i = 0; i < handle.head.handle_bytes; i++)
		end += sprintf(end, "%02x", handle.head.f_handle[i]);
	return text;
}

/* "/INODE" for each folder from beneath the mount point down to @path, which it shortens. */
static void print_trail(FILE *stream, char *path)
{
	char *slash = strrchr(path, '/');
	struct stat status, above;

	if (!slash || !slash[1] || lstat(path, &status))
		return;
	*slash = '\0';
	if (lstat(*path ? path : "/", &above) || above.st_dev != status.st_dev)
		return;
	print_trail(stream, path);
	fprintf(stream, "/%llu", (u64)status.st_ino);
}

char *handle_of_folder(const char *path)
{
	char *handle = handle_of(AT_FDCWD, path), *text, *copy;
	FILE *stream;
	size_t size;

	if (!handle)
		return NULL;
	copy = need(strdup(path));
	stream = need(open_memstream(&text, &size));
	fputs(handle, stream);
	print_trail(stream, copy);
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
			fd = openat(folder_fd, entry->d_name,
				    O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
	closedir(folder);
	return fd;
}

/*
 * To open a folder that is not in memory, the kernel climbs from it to the root,
 * and ext4 cannot climb out of a folder that is inline. So come to it from above.
 */
static int open_by_trail(const struct volume *volume, union handle *handle, const char *trail)
{
	int folder = openat(volume->root_fd, ".", O_PATH | O_CLOEXEC);
	int fd, error;

	for (; trail && folder >= 0; trail = strchr(trail + 1, '/')) {
		int child = open_child(folder, strtoull(trail + 1, NULL, 10));

		close(folder);
		folder = child;
	}
	fd = open_by_handle_at(volume->root_fd, &handle->head, O_PATH | O_CLOEXEC);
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
	int fd;

	if (!parse(text, &handle)) {
		errno = EINVAL;
		return -1;
	}
	fd = open_by_handle_at(volume->root_fd, &handle.head, O_PATH | O_CLOEXEC);
	if (fd < 0 && errno == ESTALE && volume->type == VOLUME_EXT4 && strchr(text, '/'))
		fd = open_by_trail(volume, &handle, strchr(text, '/'));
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

static bool leads_to(const char *path, const struct stat *wanted)
{
	struct stat status;

	return !lstat(path, &status) && status.st_dev == wanted->st_dev &&
	       status.st_ino == wanted->st_ino;
}

/* The kernel answers even if it knows no path, so its answer is checked. */
static char *known_path(int fd)
{
	char path[PATH_MAX];
	ssize_t length = readlink(fd_link(fd).text, path, sizeof(path) - 1);
	struct stat status;

	if (length < 0 || fstat(fd, &status))
		return NULL;
	path[length] = '\0';
	return leads_to(path, &status) ? need(strdup(path)) : NULL;
}

static char *search_folder(int folder_fd, const struct stat *wanted)
{
	char *folder_path = known_path(folder_fd), *path = NULL;
	DIR *folder = folder_path ? open_folder(folder_fd) : NULL;
	const struct dirent *entry;

	while (folder && !path && (entry = readdir(folder))) {
		if (entry->d_ino != wanted->st_ino)
			continue;
		if (asprintf(&path, "%s/%s", folder_path[1] ? folder_path : "", entry->d_name) < 0)
			need(NULL);
		if (!leads_to(path, wanted)) {
			free(path);
			path = NULL;
		}
	}
	if (folder)
		closedir(folder);
	free(folder_path);
	return path;
}

char *handle_path(const struct volume *volume, int fd, const char *parent)
{
	char *path = known_path(fd);
	struct stat status;
	int folder;

	if (path || fstat(fd, &status))
		return path;
	folder = handle_open(volume, parent);
	if (folder < 0)
		return NULL;
	path = search_folder(folder, &status);
	close(folder);
	return path;
}
