/* SPDX-License-Identifier: GPL-2.0 */
/* Starts recorded pairs at boot: with their caches if it can, and without if it must. */
#ifndef HYBRIDCTL_BOOT_ASSEMBLE_H
#define HYBRIDCTL_BOOT_ASSEMBLE_H

#include <sys/types.h>

#include "util/fields.h"

/* Whether boot is to start the pair on @disk, and neither it nor the user has yet tried. */
bool assemble_is_due(const char *name, const struct fields *record, dev_t disk);

/* Waits for the pair's devices, and starts it. */
int assemble_one(const char *name);

/*
 * Starts the pairs that the initramfs needs, and fails until all run. It does not
 * wait. Unless @insist, it is silent on missing devices and does not try twice.
 */
int assemble_early(bool insist);

/* Once the root is writable, clears the marks of the pairs that run, and ends a soft reboot. */
int assemble_begin(void);

/* Clears those of pairs that run and are not held, as after a plain dmsetup. */
int assemble_unmark(void);

/* At shutdown, starts a stopped pair if it has dirty data, and marks it if it has none. */
int assemble_for_drain(const char *name, const struct fields *record);

/* Once the system is up, does for those pairs what the initramfs could not. */
int assemble_finish(void);

#endif
