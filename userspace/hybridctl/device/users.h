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

#endif
