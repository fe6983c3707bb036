/* SPDX-License-Identifier: GPL-2.0 */
/* The state folder, where hybridctl keeps what must last across restarts. */
#ifndef HYBRIDCTL_STATE_H
#define HYBRIDCTL_STATE_H

#include <limits.h>
#include <linux/kernel.h>
#include <sys/types.h>

const char *state_folder(void);
void state_path(const char *name, const char *suffix, char path[PATH_MAX]);

/* A folder that cannot be made shows when a file in it is. */
void state_make_folder(void);

/*
 * Replaces the file at @path with what @print writes, durably and all at once.
 * Reports nothing, and leaves the cause of a failure in errno.
 */
bool state_store(const char *path, mode_t mode, void (*print)(FILE *file, const void *contents),
		 const void *contents);

#endif
