/* SPDX-License-Identifier: GPL-2.0 */
/* Drives: I/O (block.c), contents and users (contents.c), and files as flash (flash_file.c). */
#ifndef HYBRIDCTL_DRIVE_H
#define HYBRIDCTL_DRIVE_H

#include <limits.h>
#include <linux/loop.h>
#include <linux/types.h>
#include <stdbool.h>
#include <sys/types.h>

#include "lib/extents.h"

/*
 * An open block device, or an image of one in a file.
 */

struct block_device {
	char path[PATH_MAX];
	dev_t number;		/* 0 for an image */
	/* The rest is set while the device is open. */
	bool open;
	int fd;
	sector_t sectors;
	unsigned int sector_bytes;
};

/* Checks that @path is a block device, without opening it. */
int block_find(struct block_device *device, const char *path);

/* The same, but a regular file will do too. */
int block_find_or_image(struct block_device *device, const char *path);

int block_check_writable(const struct block_device *device);

/* Opens it so that nobody else can mount or claim it. @mode is O_RDONLY or O_RDWR. */
int block_claim(struct block_device *device, int mode);

/* Opens what was found, for a look, whoever has it. Reports nothing. */
bool block_open(struct block_device *device);

/* The same, for a device that is known by its number. */
bool block_peek(struct block_device *device, dev_t number);

/* These report nothing, and leave the cause of a failure in errno. */
bool block_read(const struct block_device *device, sector_t sector, void *data, size_t bytes);
bool block_write(const struct block_device *device, sector_t sector, const void *data,
		 size_t bytes);
bool block_flush(const struct block_device *device);

void block_close(struct block_device *device);

/*
 * Loop devices.
 */

/* The loop device that has the file at @path attached, or 0. */
dev_t loop_find(const char *path);

/*
 * Attaches what @fd has open, with the LO_FLAGS_ in @flags, and leaves @loop open
 * but not claimed. The device goes away when its last user closes it.
 */
int loop_attach(int fd, unsigned int flags, unsigned int sector_bytes, struct block_device *loop);

/*
 * Keeps a bare disk busy while its pair cannot start. Hiding it from udev is not
 * enough then: mount and fsck fall back on a scan of their own, and would find it.
 */

/* Does nothing if the disk is in use. None of these reports. */
void hold_disk(dev_t disk);

/* Lets go of it until hybridctl exits, or for good if it is then in use. False if not held. */
bool hold_lend(dev_t disk);

/* The disk is complete by itself, and free. */
void hold_end(dev_t disk);

/*
 * The write caches that the kernel does not know of.
 */

/* Whether it is a SCSI, SATA or USB drive to which the kernel sends no flush. Opens nothing. */
bool write_cache_may_be_hidden(dev_t drive);

/* Flushes each such drive under @device. Leaves the cause of a failure in errno. */
bool write_cache_flush_hidden(dev_t device);

/*
 * The marks of file systems, RAID members, partition tables and the like.
 */

#define SIGNATURE_TEXT_BYTES	512

/* Names them all, as in 'ext4 "photos"'. The text is empty if there is none. */
int signatures_describe(const struct block_device *device, char text[SIGNATURE_TEXT_BYTES]);

#define LUKS_UUID_PREFIX	"CRYPT-LUKS"	/* in device-mapper, once it is opened */
#define SIGNATURE_LVM		"LVM2_member"

struct signature {
	char type[32];
	char uuid[64];		/* of the whole array or file system */
	char own_uuid[64];	/* of this part of it, if it has one */
	u64 offset;		/* of the magic number, in bytes */
	bool is_member;		/* of an array or a volume group */
};

/* Reads the first one, or with a @type looks only for that. Reports nothing. */
bool signature_read(dev_t device, const char *type, struct signature *signature);

bool signature_is_swap(const struct block_device *device);

/* The smallest unit that the device's file system reads and writes, or 0. Gives its @type. */
unsigned int signature_sector_bytes(const struct block_device *device,
				    char type[SIGNATURE_TEXT_BYTES]);

/* Erases them, so that nothing takes the device for what it was. */
int signatures_wipe(const struct block_device *device);

/*
 * The partitions of a drive that is cached whole. The kernel's own lead around the
 * cache, and it makes none on a device-mapper device, so linear tables take their place.
 */

struct partition {
	int number;
	sector_t start, sectors;
	char type[40];		/* a GUID in lower case, or as "0xef" */
};

/* Whether the kernel looks for partitions on it. A table anywhere else is a guest's. */
bool partitions_are_scanned(dev_t device);

/* Whether the kernel has any of this drive now. */
bool partitions_are_known(dev_t drive);

/* Reads the table. The caller frees the array, which ends with the number 0. */
struct partition *partitions_read(dev_t device);

/* The device of which this is a partition, the kernel's or a mapped one, or 0. */
dev_t partitions_parent(dev_t device);

/* Maps those of the device @name, which lies on @disk. A failure is only a warning. */
void partitions_map(const char *name, dev_t disk);

/* These make the kernel forget a bare drive's, and know them again. Neither writes to it. */
void partitions_drop(dev_t drive);
void partitions_restore(dev_t drive);

/*
 * Who has a busy device.
 */

/* Follows a complaint with a line for each user of @device or of a partition of it. */
void show_users(dev_t device);

/* Names a swap area, in use or in fstab, that is @device or is stacked on it. */
bool find_swap_on(dev_t device, char swap[PATH_MAX]);

/* It is there even in an initramfs, and is covered only in a namespace of our own. */
#define PRIVATE_MOUNT	"/run"

/*
 * For a child process: mounts a device there until it exits. Without @writing the device is
 * not touched, and what is mounted is the read-only loop device @loop.
 */
int mount_privately(const char *path, bool writing, struct block_device *loop);

/* Whether something is mounted just there, and not merely ready to be. */
bool is_mount_point(const char *folder);

/* What fstab mounts there. False if it has no such line. */
bool fstab_source(const char *folder, char source[PATH_MAX]);

/* Whether @source, a path or a tag such as UUID=, is @device or is stacked on it. */
bool source_rests_on(const char *source, dev_t device);

/*
 * A file that serves as flash, for an SSD with no partition to spare.
 */

/* Where a flash file is, or will be. */
struct flash_site {
	char folder[PATH_MAX];
	unsigned int sector_bytes;	/* of its loop device */
	u64 free_bytes;
	bool btrfs;
	bool mirrored;			/* by btrfs, which keeps no checksums of such a file */
};

/* What has become of one. Starts as all zeroes. */
struct flash_state {
	struct extents unowned;		/* holes, and what it shares: a write there needs space */
	bool copied_on_write;
	bool mirrored;
};

/* Writes nothing. Fails if the file system of @path cannot hold a flash file. */
int flash_file_survey(const char *path, struct flash_site *site);

/* Reports nothing, and leaves the cause of a failure in errno. */
bool flash_file_examine(const char *path, struct flash_state *state);

/* Whether flash_file_make() made this file, with that size. */
bool flash_file_is_ours(const char *path, u64 bytes);

/*
 * The file appears only once it is fully written. On btrfs it gets a subvolume
 * of its own, which snapshots leave out, and @path becomes a link to it.
 */
int flash_file_make(const char *path, u64 bytes);

/* Gives it and its device @loop that size. What it gains is written in full first. */
int flash_file_resize(const char *path, const struct block_device *loop, u64 bytes);

/* Removes it if flash_file_make() made it, its cache is retired and it is free; or says why not. */
void flash_file_remove(const char *path);

#endif
