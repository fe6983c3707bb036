/* SPDX-License-Identifier: GPL-2.0 */
/* Where hybridctl keeps what must last across restarts: its state, and a file for each pair. */
#ifndef HYBRIDCTL_STATE_H
#define HYBRIDCTL_STATE_H

#include <limits.h>
#include <linux/kernel.h>
#include <sys/types.h>

#define CONFIG_SUFFIX	".pair"

/* The folder that the environment names in place of both of the usual ones, or NULL. */
const char *state_override(void);

const char *config_folder(void);
void config_path(const char *name, char path[PATH_MAX]);
bool config_exists(const char *name);

/* Reports nothing, and leaves the cause of a failure in errno. */
bool config_remove(const char *name);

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

/* Removes it durably, if it is there. Fails in the same way. */
bool state_remove(const char *path);

#endif
