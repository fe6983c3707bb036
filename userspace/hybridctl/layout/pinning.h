/* SPDX-License-Identifier: GPL-2.0 */
/* Brings the target's pinned slots into line with the record, for pin and unpin. */
#ifndef HYBRIDCTL_PINNING_H
#define HYBRIDCTL_PINNING_H

#include "layout/pins.h"
#include "layout/walk.h"

/* Runs @walk over a pin, and over the folders that lead to it. False if it is cut short. */
bool pin_walk(struct walk *walk, const struct pin *pin);

/* A walk's visitor that adds to the extents that are its context. */
int gather_extents(struct walk *walk, int fd, mode_t mode);

/* Sorts @extents and widens them to whole slots. */
void round_to_slots(const struct volume *volume, struct extents *extents);

/*
 * Unpins every slot of the volume that none of @pins uses. A leased or locked file
 * of theirs may be in any slot, so then only the slots of @earlier are considered.
 */
int pins_sweep(const struct pins *pins, const struct pins *earlier, struct volume *volume);

#endif
