// SPDX-License-Identifier: GPL-2.0
/* A table that is loaded but never resumed claims the disk, and gives no way to its data. */
#include <sys/sysmacros.h>

#include "device/hold.h"
#include "device/mapper.h"
#include "device/sysfs.h"

static dev_t lent;

static void hold_name(dev_t disk, char name[MAPPER_NAME_BYTES])
{
	scnprintf(name, MAPPER_NAME_BYTES, "hybrid-hold-%u-%u", major(disk), minor(disk));
}

void hold_disk(dev_t disk)
{
	char name[MAPPER_NAME_BYTES], line[32];
	struct fields holders = {};
	bool in_use;

	/* Device-mapper would share the disk with another of its own devices. */
	sysfs_folder(disk, "holders", &holders);
	in_use = holders.count;
	fields_clear(&holders);
	hold_name(disk, name);
	scnprintf(line, sizeof(line), "%u:%u 0", major(disk), minor(disk));
	if (disk && !in_use && !mapper_create(name) &&
	    mapper_load(name, sysfs_number(disk, "size"), "linear", line))
		mapper_remove(name, true);
}

static bool let_go(dev_t disk)
{
	char name[MAPPER_NAME_BYTES];

	hold_name(disk, name);
	return sysfs_mapped(name) && !mapper_remove(name, true);
}

static void take_back(void)
{
	if (lent)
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
