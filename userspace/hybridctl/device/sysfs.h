/* SPDX-License-Identifier: GPL-2.0 */
/* What sysfs knows of a block device. None of this opens the device, so none wakes a disk. */
#ifndef HYBRIDCTL_SYSFS_H
#define HYBRIDCTL_SYSFS_H

#include <limits.h>
#include <linux/types.h>
#include <sys/types.h>

#include "util/fields.h"

#define SYSFS_TEXT_BYTES	512

/* Without the final newline. False, and an empty @text, if there is no such file. */
bool sysfs_text(dev_t device, const char *file, char text[SYSFS_TEXT_BYTES]);

/* 0 if there is no such file. */
u64 sysfs_number(dev_t device, const char *file);

/* Gives each name in @folder as a key, with its contents if it is a file. */
void sysfs_folder(dev_t device, const char *folder, struct fields *files);

/* Every block device. The caller frees the array, which ends with a 0. */
dev_t *sysfs_devices(void);

/* The drive that a partition is on; anything else is its own drive. */
dev_t sysfs_drive(dev_t device);

/* The device's usual path under /dev, or failing that "MAJOR:MINOR". */
void sysfs_node(dev_t device, char path[PATH_MAX]);

/* A name for the device that survives a reboot, or an empty one. */
void sysfs_identity(dev_t device, char text[SYSFS_TEXT_BYTES]);

/* Whether only udev knows such a name, so that the same device may also be seen with none. */
bool identity_is_udevs(const char *identity);

/* A name that no other device ever has, but that lasts only while it stays attached. */
void sysfs_attachment(dev_t device, char text[SYSFS_TEXT_BYTES]);

/* A name for the running system that no other boot has. */
bool sysfs_boot_id(char text[SYSFS_TEXT_BYTES]);

/* The device-mapper device that the kernel calls @name, or 0. */
dev_t sysfs_mapped(const char *name);

/* Whether a hybrid target is running as this device, and is not suspended. */
bool sysfs_is_hybrid(dev_t device);

/* Whether @upper lies directly on @lower. */
bool sysfs_holds(dev_t upper, dev_t lower);

bool sysfs_is_loop(dev_t device);
bool sysfs_is_usb(dev_t device);
bool sysfs_is_desktop_sized(dev_t device);

/* Parses "MAJOR:MINOR", or returns 0. */
dev_t device_number(const char *text);

#endif
