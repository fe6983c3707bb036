// SPDX-License-Identifier: GPL-2.0
/*
 * An empty loop device keeps an exclusive open of the disk. A table would not do:
 * all device-mapper devices claim as one holder, so LVM could still map the disk.
 */
#include <fcntl.h>
#include <linux/kernel.h>
#include <unistd.h>

#include "device/hold.h"
#include "device/loop.h"
#include "device/sysfs.h"
#include "util/waiting.h"

#define HOLD_NAME	"hybrid-hold"

/* The loop device goes with its last opener, which may be udev. */
#define PATIENCE_MS	5000

static dev_t lent;

static int claim(dev_t disk)
{
	char path[PATH_MAX];

	sysfs_node(disk, path);
	return open(path, O_RDONLY | O_EXCL | O_CLOEXEC);
}

void hold_disk(dev_t disk)
{
	int fd = disk ? claim(disk) : -1;

	if (fd < 0)
		return;
	loop_keep_open(fd, HOLD_NAME);
	close(fd);
}

static bool let_go(dev_t disk)
{
	u64 deadline = now_ms() + PATIENCE_MS;
	int fd;

	if (!disk || !loop_let_go(disk, HOLD_NAME))
		return false;
	while ((fd = claim(disk)) < 0 && errno == EBUSY && now_ms() < deadline)
		poll_pause();
	if (fd >= 0)
		close(fd);
	return true;
}

static void take_back(void)
{
	hold_disk(lent);
}

bool hold_lend(dev_t disk)
{
	if (!let_go(disk))
		return false;
	lent = disk;
	atexit(take_back);
	return true;
}

void hold_end(dev_t disk)
{
	if (lent == disk)
		lent = 0;
	let_go(disk);
}
