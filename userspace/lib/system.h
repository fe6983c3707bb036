/* SPDX-License-Identifier: GPL-2.0 */
/* The clock, signals, other programs, and the folders that hold state. */
#ifndef LIB_SYSTEM_H
#define LIB_SYSTEM_H

#include <limits.h>
#include <linux/kernel.h>
#include <linux/types.h>
#include <sys/types.h>

/*
 * The clock, and what signals do while hybridctl waits or must not be stopped.
 */

u64 now_ms(void);

/* Sleeps for as long as there should be between two looks at a device. */
void poll_pause(void);

/* From now on SIGINT, SIGTERM and SIGHUP only make interrupted() true. */
void catch_interrupts(void);
bool interrupted(void);

/* Between these, every signal that can wait does. They do not nest. */
void signals_block(void);
void signals_unblock(void);

/*
 * Other programs.
 */

/* Runs modprobe. The caller sees whether it worked by trying what the module offers. */
void module_load(const char *name);

/* From hybridctl's own folder, so that one build serves any prefix. */
#define INSTALLED_PROGRAMS	"../lib/dm-hybrid"

/* Gives the path of @name in @folder, which is taken from that of the running program. */
bool find_program(const char *folder, const char *name, char path[PATH_MAX]);

/*
 * Where hybridctl keeps what must last across restarts: its state, and a file for each pair.
 */

#define RUN_FOLDER	"/run/dm-hybrid"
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

/* The same in a folder that exists, but a crash may bring the older file back. */
bool file_replace(const char *path, mode_t mode, void (*print)(FILE *file, const void *contents),
		  const void *contents);

/* Removes it durably, if it is there. Fails in the same way. */
bool state_remove(const char *path);

#endif
