/* SPDX-License-Identifier: GPL-2.0 */
/* A disk and its flash, on their way to becoming a hybrid device. */
#ifndef HYBRIDCTL_PAIR_H
#define HYBRIDCTL_PAIR_H

#include "device/block.h"
#include "device/cache.h"
#include "device/hybrid.h"
#include "pair/mark.h"
#include "util/fields.h"

/* Starts as all zeroes. */
struct pair {
	struct device_name name;
	struct block_device disk, flash;
	char flash_file[PATH_MAX];	/* absolute; empty unless the flash is a file */
	struct block_device loop;	/* keeps that file attached until pair_release() */
	struct cache cache;		/* set by pair_claim() */
	struct fields tunables;		/* those that the user chose */
	bool unrecorded;		/* pair_start() is to leave the record alone */
	bool early;			/* this is an initramfs, which cannot clear a mark */
	enum mark mark;			/* given if early, and otherwise set by pair_start() */
};

/* Fails if the name is taken. Removes what a killed start left under it. */
int pair_free_name(struct pair *pair);

/* If @flash is a file, this attaches it, and pair->flash is its loop device. */
int pair_find(struct pair *pair, const char *disk, const char *flash);

/* Attaches the file in pair->flash, which then becomes its loop device. */
int pair_attach_file(struct pair *pair);

/* Refuses a disk and a flash that are the same device, or overlap. */
int pair_check_apart(const struct pair *pair);

/* Checks that their sizes, which must be set, are within the limits. */
int pair_check_sizes(const struct pair *pair);

/* Claims both devices, checks their sizes and reads the flash. */
int pair_claim(struct pair *pair, int flash_mode);

/* Adds the tunables whose defaults depend on the disk. */
void pair_presets(dev_t disk, struct fields *tunables);

/* Loads the module, unless the kernel has the target already. */
int require_target(void);

/* Hands both devices to the kernel and remembers them. Leaves no device behind if it fails. */
int pair_start(struct pair *pair);

void pair_release(struct pair *pair);

#endif
