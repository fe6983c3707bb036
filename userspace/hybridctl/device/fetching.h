/* SPDX-License-Identifier: GPL-2.0 */
/* Pins slots, and waits for the target to fetch them. */
#ifndef HYBRIDCTL_FETCHING_H
#define HYBRIDCTL_FETCHING_H

#include "layout/layout.h"

/* Shows progress, and returns once all of @slots are pinned and on flash. */
int fetch_and_pin(struct volume *volume, const struct extents *slots);

#endif
