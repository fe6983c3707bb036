/* SPDX-License-Identifier: GPL-2.0 */
/* What create checks (create_layout.c, create_erase.c) and does (create_flash.c, create.c). */
#ifndef HYBRIDCTL_CREATE_H
#define HYBRIDCTL_CREATE_H

#include <sys/types.h>

#include "hybridctl/drive.h"
#include "hybridctl/pair.h"

/*
 * The RAM that a new cache takes.
 */

/* Refuses what the module would, while the flash is still as it was. */
int memory_check(const struct pair *pair);
void memory_say(const struct pair *pair);

/*
 * Attaching a cache at the next boot, for a disk that is in use until then.
 */

/* Undoes create --next-boot, before that boot. */
int boot_cancel_later(const struct device_name *name, const struct fields *record);

/*
 * What the firmware and the boot loader read. They know of no cache, so they get the bare disk.
 */

/*
 * A folder of theirs that is mounted from @device, or NULL. This opens no drive. Only
 * if it @may_read_files can it tell whether /boot is a mere folder of the root.
 */
const char *loader_folder_on(dev_t device, bool may_read_files);

/* What a partition of this type is called, if it is one of theirs, or NULL. */
const char *loader_partition_kind(const char *type);

/* Fails if any of that is on @disk, mounted or not. */
int loader_check(const struct block_device *disk);

/*
 * Two members of a mirror whose newest data is on one SSD are lost together.
 */

/*
 * Another member of a running mirror that has one on @device, if the loss of a
 * drive under @flash would cost that too; or 0. It opens no drive.
 */
dev_t mirror_running_twin(dev_t device, dev_t flash);

/*
 * Whether a disk and a flash suit each other, by what each of them rests on.
 */

/* The disk must be open. The flash may be a file that has yet to be made. */
int layout_check(const struct pair *pair);

/* The dm-crypt device under the disk whose data would lie unencrypted on the flash, or 0. */
dev_t layout_exposed_volume(const struct pair *pair);

/* Warns of what will work, but will not let the disk sleep. */
void layout_warn(const struct pair *pair);

/*
 * What a new cache would destroy.
 */

struct erasure {
	/* What the flash holds, to follow "It holds". Empty for a file that is yet to be made. */
	char contents[SIGNATURE_TEXT_BYTES + 256];
	bool foreign;		/* some of that is no cache */
	/* The pair of another disk that ends with it, or empty. */
	char owner[MAPPER_NAME_BYTES];
};

/* Writes nothing. Fails if data would be lost that @options do not give up. */
int erasure_check(const struct pair *pair, unsigned int options, struct erasure *erasure);

/* The same for the flash alone. */
int erasure_check_flash(const struct pair *pair, unsigned int options, struct erasure *erasure);
void erasure_say(const struct pair *pair, const struct erasure *erasure);

/* The same for an existing cache, which would take the place of one that is remembered. */
int erasure_check_start(const struct pair *pair);

/*
 * New flash.
 */

/* Makes pair->flash the file, or has it say what that will be. With 0 @bytes, it is one that exists. */
int flash_plan_file(struct pair *pair, const char *path, u64 bytes);

/* Fails if a boot would need the flash before it can be reached. */
int flash_check_early(const struct pair *pair);

int confirm(void);

/* Leaves pair->flash blank, and claimed for writing. A file is made, and becomes its loop device. */
int flash_erase(struct pair *pair, unsigned int options, struct erasure *erasure);

/* For a moment only, and it may fail: the first start trims all that is free. */
void flash_trim(const struct pair *pair);

/* The cache counts as retired until it has its label. It takes the totals and volumes of @earlier. */
int flash_format(struct pair *pair, const struct hy_super *earlier);
int flash_label(struct pair *pair);

#endif
