/* SPDX-License-Identifier: GPL-2.0 */
/* A device that has outlived its flash still knows, in RAM, what was dirty. */
#ifndef HYBRIDCTL_RUNNING_H
#define HYBRIDCTL_RUNNING_H

#include "layout/extents.h"
#include "pair/pair.h"

/* Whether the device of that name is running on the pair's disk. */
bool running_is(const struct pair *pair);

/* Gives the dirty sectors, sorted and merged, and then removes the device, which must be unused. */
int running_take_over(const struct pair *pair, struct extents *dirty);

#endif
