/* SPDX-License-Identifier: GPL-2.0 */
/* Drains a device and waits, showing progress. */
#ifndef HYBRIDCTL_DRAINING_H
#define HYBRIDCTL_DRAINING_H

#include "device/hybrid.h"

/* Both cancel the drain, and fail, once interrupted() is true. */
int drain_once(struct hybrid *hybrid);

/* Also has new writes go to the disk, for some seconds after it returns. */
int drain_and_keep_clean(struct hybrid *hybrid);

/* Reports nothing: there may be no drain, or no device, left to cancel. */
void drain_cancel(struct hybrid *hybrid);

#endif
