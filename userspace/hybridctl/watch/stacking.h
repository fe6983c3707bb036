/* SPDX-License-Identifier: GPL-2.0 */
/* What lies on what, according to sysfs. */
#ifndef HYBRIDCTL_WATCH_STACKING_H
#define HYBRIDCTL_WATCH_STACKING_H

#include <linux/types.h>
#include <sys/types.h>

/* Whether requests to @upper can reach the drive that @lower is, or is a partition of. */
bool device_rests_on(dev_t upper, dev_t lower);

/* The same for the file system that holds @path. True if there is no telling. */
bool path_may_rest_on(const char *path, dev_t lower);

#endif
