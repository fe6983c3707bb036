/* SPDX-License-Identifier: GPL-2.0 */
/* Block devices and how they are stacked, learned without opening one. */
#ifndef LIB_SYSFS_H
#define LIB_SYSFS_H

#include <limits.h>
#include <linux/types.h>
#include <stdlib.h>
#include <sys/types.h>

#include "lib/fields.h"

/*
 * What sysfs knows of a block device. None of this opens the device, so none wakes a disk.
 */

#define SYSFS_TEXT_BYTES	512

/* Without the final newline. False, and an empty @text, if there is no such file. */
bool small_file_text(const char *path, char text[SYSFS_TEXT_BYTES]);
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

/* Adds what udev's database has for the device. */
void sysfs_udev(dev_t device, struct fields *properties);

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

/* Whether device-mapper's UUID for it begins so. */
bool sysfs_uuid_begins(dev_t device, const char *prefix);

/* Whether it is a loop device with direct I/O from the start of its file, as flash must be. */
bool sysfs_is_whole_file(dev_t device);

bool sysfs_is_loop(dev_t device);
bool sysfs_is_degraded(dev_t device);	/* an md array that lacks a member */
bool sysfs_is_usb(dev_t device);
bool sysfs_is_desktop_sized(dev_t device);

/* Parses "MAJOR:MINOR", or returns 0. */
dev_t device_number(const char *text);

/*
 * What a block device or a file rests on, through partitions, device-mapper, md and loops.
 */

static inline void devices_free(dev_t **devices)
{
	free(*devices);
}

/* Declares @each, and frees the array @devices however the loop is left. */
#define for_each_device(each, devices) \
	for (dev_t *each##_all __attribute__((cleanup(devices_free))) = (devices), \
	     *each##_next = each##_all, each; (each = *each##_next); each##_next++)

/* The first of an array, or 0. Frees the array. */
dev_t devices_first(dev_t *devices);

/* Each of these arrays ends with a 0, and the caller frees it. */
dev_t *devices_beneath(dev_t device);		/* only the next layer down */
dev_t *devices_above(dev_t device);		/* the next layer up, of device-mapper or md */
dev_t *devices_linked_in(const char *folder);	/* those that a folder of sysfs links to */
dev_t *devices_of_path(const char *path);	/* the devices of the file system that holds it */

/* The first device for which @matches is true, from @device itself downwards, or 0. */
dev_t find_beneath(dev_t device, bool (*matches)(dev_t device));

/* Whether @device is @base or is stacked on it. */
bool is_stacked_on(dev_t device, dev_t base);

/* Whether some drive is at the bottom of both. */
bool shares_a_drive(dev_t one, dev_t other);

/* Whether use of @path can reach the drive of @lower. True if there is no telling. */
bool path_may_rest_on(const char *path, dev_t lower);

enum power_source { NO_BATTERY, ON_MAINS, ON_BATTERY };

enum power_source power_source(void);

#endif
