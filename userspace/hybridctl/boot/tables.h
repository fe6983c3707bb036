/* SPDX-License-Identifier: GPL-2.0 */
/* What fstab, crypttab and the kernel's command line want of a disk. */
#ifndef HYBRIDCTL_BOOT_TABLES_H
#define HYBRIDCTL_BOOT_TABLES_H

#include "device/block.h"

/* Fails if a boot could not put a cache over @disk unnoticed, and has @report say why. */
int boot_check_disk(const struct block_device *disk, void (*report)(const char *format, ...));

/* The same, for a boot that will have the bare disk in place of this device. */
int boot_check_leaving(dev_t number, void (*report)(const char *format, ...));

/* Whether the kernel's command line has this word. */
bool boot_has_option(const char *option);

/* Whether the root's volume group has a physical volume on @disk. */
bool boot_root_shares_group(dev_t disk);

/*
 * Whether the initramfs needs what is on @disk: the root, /usr, swap, a volume to
 * unlock, or the rest of a volume group that has one of those.
 */
bool boot_needs_early(dev_t disk);

#endif
