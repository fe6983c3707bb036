/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's table of this process's mounts. Reading it touches no file system. */
#ifndef HYBRIDCTL_MOUNTS_H
#define HYBRIDCTL_MOUNTS_H

#include <linux/kernel.h>
#include <sys/types.h>

#define MOUNT_INFO	"/proc/self/mountinfo"

struct mount_entry {
	u64 id;
	dev_t super;		/* the file system's number, which btrfs makes up */
	const char *root;	/* the folder of the file system that it shows */
	const char *point, *type, *source;
	char *line;
};

/* Starts as all zeroes. */
struct mount_table {
	struct mount_entry *items;
	size_t count;
};

#define for_each_mount_entry(entry, table) \
	for ((entry) = (table)->items; \
	     (entry) && (entry) != (table)->items + (table)->count; (entry)++)

/* Replaces the contents of @table, unless it fails. */
int mount_table_read(struct mount_table *table);
const struct mount_entry *mount_table_find(const struct mount_table *table, u64 id);
void mount_table_clear(struct mount_table *table);

#endif
