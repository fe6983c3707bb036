/* SPDX-License-Identifier: GPL-2.0 */
/* A pair's name on its disk alone, for when the cache has had to be retired. */
#ifndef HYBRIDCTL_BOOT_STRAIGHT_H
#define HYBRIDCTL_BOOT_STRAIGHT_H

#include "pair/pair.h"

/* The disk must be complete by itself. @uuid is that of the cache that it had. */
int straight_map(struct pair *pair, const char *uuid);

/* Whether the device is a linear table over the whole of another, whoever made it. */
bool maps_straight_through(const struct device_name *name);

/* Whether straight_map() made this device. */
bool straight_is_mapped(dev_t device);

#endif
