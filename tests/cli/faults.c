// SPDX-License-Identifier: GPL-2.0
/*
 * Preloaded into hybridctl, this makes the files named *.img behave like drives:
 *
 *	CUT=N SEED=S	the power fails before the Nth write or flush; each sector that
 *			was not flushed is then kept or lost, as the seed has it
 *	BAD=N		reads of sector N of flash.img fail
 *	WORN=NAME	writes to that image fail
 */
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define SECTOR_BYTES	512
#define EXIT_CUT	99

/* The newest comes first. */
static struct unflushed {
	struct unflushed *next;
	int fd;
	off64_t offset;
	char before[SECTOR_BYTES];
} *unflushed;

static long setting(const char *name)
{
	return getenv(name) ? atol(getenv(name)) : -1;
}

static bool name_ends(int fd, const char *end)
{
	char link[32], path[4096];
	ssize_t length;

	snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	length = readlink(link, path, sizeof(path));
	return end && length >= (ssize_t)strlen(end) &&
	       !memcmp(path + length - strlen(end), end, strlen(end));
}

/* The first three seeds lose all of the disk's, all of the flash's, and every other sector. */
static bool is_lost(const struct unflushed *sector, long seed)
{
	if (seed < 2)
		return seed == name_ends(sector->fd, "flash.img");
	return seed == 2 ? sector->offset / SECTOR_BYTES % 2 : random() % 2;
}

static void lose_unflushed(void)
{
	const struct unflushed *sector;

	srandom(setting("CUT") * 1000 + setting("SEED"));
	for (sector = unflushed; sector; sector = sector->next)
		if (is_lost(sector, setting("SEED")))
			syscall(SYS_pwrite64, sector->fd, sector->before, SECTOR_BYTES,
				sector->offset);
}

static void count_command(void)
{
	static long commands;

	if (++commands != setting("CUT"))
		return;
	lose_unflushed();
	_exit(EXIT_CUT);
}

ssize_t pread64(int fd, void *data, size_t bytes, off64_t offset)
{
	off64_t bad = setting("BAD") * SECTOR_BYTES;

	if (bad >= offset && bad < offset + (off64_t)bytes && name_ends(fd, "flash.img")) {
		errno = EIO;
		return -1;
	}
	return syscall(SYS_pread64, fd, data, bytes, offset);
}

ssize_t pwrite64(int fd, const void *data, size_t bytes, off64_t offset)
{
	size_t done;

	if (name_ends(fd, getenv("WORN"))) {
		errno = EIO;
		return -1;
	}
	count_command();
	for (done = 0; done < bytes; done += SECTOR_BYTES) {
		struct unflushed *sector = malloc(sizeof(*sector));

		*sector = (struct unflushed) { .next = unflushed, .fd = fd, .offset = offset + done };
		syscall(SYS_pread64, fd, sector->before, SECTOR_BYTES, sector->offset);
		unflushed = sector;
	}
	return syscall(SYS_pwrite64, fd, data, bytes, offset);
}

int fsync(int fd)
{
	struct unflushed **link = &unflushed;

	count_command();
	while (*link) {
		struct unflushed *sector = *link;

		if (sector->fd == fd) {
			*link = sector->next;
			free(sector);
		} else {
			link = &sector->next;
		}
	}
	return 0;
}
