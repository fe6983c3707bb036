/* SPDX-License-Identifier: GPL-2.0 */
/* Attaching a cache at the next boot, for a disk that is in use until then. */
#ifndef HYBRIDCTL_BOOT_LATER_H
#define HYBRIDCTL_BOOT_LATER_H

#include "pair/pair.h"

/* In place of pair_free_name(). Writes nothing. */
int boot_check_later(struct pair *pair);

/* In place of pair_start(), with the flash claimed for writing and the disk open. */
int boot_attach_later(struct pair *pair);

/* Undoes that, before the next boot. */
int boot_cancel_later(const struct device_name *name, const struct fields *record);

#endif
