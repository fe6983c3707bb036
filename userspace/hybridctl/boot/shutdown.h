/* SPDX-License-Identifier: GPL-2.0 */
/* Leaves sleeping disks asleep at shutdown. */
#ifndef HYBRIDCTL_BOOT_SHUTDOWN_H
#define HYBRIDCTL_BOOT_SHUTDOWN_H

#include "device/hybrid.h"

/* Notes which run and which sleep, before LVM's blkdeactivate can stop them. */
int shutdown_note_pairs(void);

/* Notes whether its disk sleeps. */
int shutdown_note_device(struct hybrid *hybrid);

/* Only for the very end, when nothing more will be written to any drive. */
int shutdown_spare_drives(void);

#endif
