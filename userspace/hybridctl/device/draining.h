/* SPDX-License-Identifier: GPL-2.0 */
/* Drains a device and waits, showing progress. */
#ifndef HYBRIDCTL_DRAINING_H
#define HYBRIDCTL_DRAINING_H

#include "device/hybrid.h"

/* For a stop or a shutdown. The default dirty_limit is sized to need half of it at most. */
#define DRAIN_PATIENCE_MS	(10 * 60 * 1000ULL)

/* These three cancel the drain, and fail, once interrupted() is true. */
int drain_once(struct hybrid *hybrid);

/* Also has new writes go to the disk, for some seconds after it returns. */
int drain_and_keep_clean(struct hybrid *hybrid);

/*
 * The same, until now_ms() reaches @deadline_ms, and then the table on flash is durable. A drain
 * that fails or runs out of time is only a warning: drain_left_disk_whole() tells the outcome.
 */
int drain_to_stop(struct hybrid *hybrid, u64 deadline_ms);
bool drain_left_disk_whole(const struct hybrid *hybrid);

/* In a sentence that starts with @verb and the device's name. */
void drain_say_what_remains(const struct hybrid *hybrid, const char *verb);

/* Reports nothing: there may be no drain, or no device, left to cancel. */
void drain_cancel(struct hybrid *hybrid);

#endif
