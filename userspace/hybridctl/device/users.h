/* SPDX-License-Identifier: GPL-2.0 */
/* Who has a busy device. */
#ifndef HYBRIDCTL_USERS_H
#define HYBRIDCTL_USERS_H

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>

/* Follows a complaint with a line for each user of @device or of a partition of it. */
void show_users(dev_t device);

/* Names a swap area, in use or in fstab, that is @device or is stacked on it. */
bool find_swap_on(dev_t device, char swap[PATH_MAX]);

/* Whether something is mounted just there, and not merely ready to be. */
bool is_mount_point(const char *folder);

/* What fstab mounts there. False if it has no such line. */
bool fstab_source(const char *folder, char source[PATH_MAX]);

/* Whether @source, a path or a tag such as UUID=, is @device or is stacked on it. */
bool source_rests_on(const char *source, dev_t device);

#endif
