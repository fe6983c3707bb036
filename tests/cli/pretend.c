// SPDX-License-Identifier: GPL-2.0
/*
 * Preloaded into hybridctl, this puts ./sys, ./dev and ./run/udev in place of the machine's.
 * The files ./dev/fake-[abc] pass for block devices, with the letter as the minor.
 * Device-mapper does nothing, but for writing each table to ./table. It agrees to
 * everything, except a table with the setting $MODULE_LACKS. Each device is a hybrid
 * one, unless its name begins with "layer-".
 */
#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/fs.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define DRIVE_MAJOR	4000

static const char *moved(const char *path)
{
	return path + (!strncmp(path, "/sys/", 5) || !strncmp(path, "/dev/", 5) ||
		       !strncmp(path, "/run/udev/", 10));
}

static void disguise(struct stat64 *file)
{
	char path[] = "dev/fake-a", *letter = path + strlen(path) - 1;
	struct stat64 drive;

	for (; *letter <= 'c'; ++*letter) {
		if (fstatat64(AT_FDCWD, path, &drive, 0) || drive.st_dev != file->st_dev ||
		    drive.st_ino != file->st_ino)
			continue;
		file->st_mode = S_IFBLK | 0600;
		file->st_rdev = makedev(DRIVE_MAJOR, *letter);
	}
}

static int examine(int fd, const char *path, struct stat64 *file)
{
	if (fstatat64(fd, moved(path), file, AT_EMPTY_PATH))
		return -1;
	disguise(file);
	return 0;
}

int stat64(const char *path, struct stat64 *file)
{
	return *path ? examine(AT_FDCWD, path, file) : fstatat64(AT_FDCWD, path, file, 0);
}

int fstat64(int fd, struct stat64 *file)
{
	return examine(fd, "", file);
}

int open64(const char *path, int flags, ...)
{
	return openat(AT_FDCWD, moved(path), flags, 0600);
}

FILE *fopen64(const char *path, const char *mode)
{
	typeof(fopen64) *real = dlsym(RTLD_NEXT, "fopen64");

	return real(moved(path), mode);
}

char *realpath(const char *path, char *resolved)
{
	typeof(realpath) *real = dlsym(RTLD_NEXT, "realpath");

	return real(strncmp(path, "/sys/", 5) ? path : moved(path), resolved);
}

int access(const char *path, int mode)
{
	return faccessat(AT_FDCWD, moved(path), mode, 0);
}

int scandir64(const char *path, struct dirent64 ***entries, int (*filter)(const struct dirent64 *),
	      int (*compare)(const struct dirent64 **, const struct dirent64 **))
{
	return scandirat64(AT_FDCWD, moved(path), entries, filter, compare);
}

int glob64(const char *pattern, int flags, int (*on_error)(const char *, int), glob64_t *found)
{
	typeof(glob64) *real = dlsym(RTLD_NEXT, "glob64");

	return real(moved(pattern), flags, on_error, found);
}

int ioctl(int fd, unsigned long request, void *argument)
{
	if (request == BLKGETSIZE64)
		*(uint64_t *)argument = lseek(fd, 0, SEEK_END);
	else if (request == BLKSSZGET)
		*(int *)argument = 512;
	else
		return syscall(SYS_ioctl, fd, request, argument);
	return 0;
}

void *dm_task_get_names(void)
{
	return NULL;
}

void *dm_task_get_versions(void)
{
	static struct {
		uint32_t next, version[3];
		char name[8];
	} target = { .name = "hybrid" };

	return &target;
}

/* The first field of the information says that the device exists. */
int dm_task_get_info(void *task, void *info)
{
	*(int *)info = 1;
	return 1;
}

static int is_layer;

int dm_task_set_name(void *task, const char *name)
{
	is_layer = !strncmp(name, "layer-", strlen("layer-"));
	return 1;
}

void *dm_get_next_target(void *task, void *next, uint64_t *start, uint64_t *sectors, char **type,
			 char **line)
{
	*start = *sectors = 0;
	*type = is_layer ? "linear" : "hybrid";
	*line = "mode=rw dirty_limit 75";
	return NULL;
}

int dm_task_add_target(void *task, uint64_t start, uint64_t sectors, const char *type, char *line)
{
	FILE *file = fopen("table", "w");

	fputs(line, file);
	fclose(file);
	return !getenv("MODULE_LACKS") || !strstr(line, getenv("MODULE_LACKS"));
}

#define AGREES(function)	long function(void) { return 1; }

AGREES(dm_task_create)
AGREES(dm_task_set_uuid)
AGREES(dm_task_query_inactive_table)
AGREES(dm_task_set_cookie)
AGREES(dm_task_no_flush)
AGREES(dm_task_retry_remove)
AGREES(dm_task_run)
AGREES(dm_task_destroy)
AGREES(dm_udev_wait)
