/* SPDX-License-Identifier: GPL-2.0 */
/*
 * /boot, whether or not it is mounted. No pair lies under it, so it is where the
 * system can leave word for the initramfs. A place is its file system's UUID,
 * followed by its path from the top of that.
 */
#ifndef HYBRIDCTL_BOOT_FOLDER_H
#define HYBRIDCTL_BOOT_FOLDER_H

#include <limits.h>
#include <linux/types.h>

/* False if it is not mounted now, or has no UUID. */
bool boot_folder_place(char place[PATH_MAX]);

/* The device that has @place, or NULL. The caller frees it. */
char *boot_folder_device(const char *place);

/*
 * Runs @visit in a child, on a mount of its own, and returns what that does: 0 to 127,
 * or FAILED. Without @writing, the device is not touched, as a hibernated system needs.
 */
int boot_folder_visit(const char *place, bool writing,
		      int (*visit)(const char *folder, const void *context), const void *context);

#endif
