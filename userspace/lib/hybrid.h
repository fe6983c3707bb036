/* SPDX-License-Identifier: GPL-2.0 */
/* Device-mapper (mapper.c), and the hybrid devices that it runs (hybrid.c). */
#ifndef LIB_HYBRID_H
#define LIB_HYBRID_H

#include <limits.h>
#include <linux/kernel.h>
#include <sys/types.h>

#include "lib/fields.h"

/*
 * The kernel log, the only place where device-mapper says why it refused something.
 */

/* Shows what device-mapper has logged since our latest request that was no poll. */
void kernel_log_show(void);

/*
 * Device-mapper, through libdevmapper. Names are the kernel's own, which are
 * those in /dev/mapper.
 *
 * Unlike the rest of hybridctl, these report nothing, since a caller may expect
 * a refusal: they return 0 or -errno, and mapper_fail() tells the user.
 */

#define MAPPER_NAME_BYTES	128

enum mapper_query {
	MAPPER_STATUS,
	MAPPER_TABLE,
	MAPPER_INACTIVE_TABLE,
};

struct mapping {
	dev_t number;
	bool suspended;
	bool live_table;
	bool inactive_table;
	int open_count;
	int target_count;
	/* Of the first target; the strings are empty if there is none. */
	u64 sectors;
	char type[32];
	char line[8192];
};

/* One line of a table. */
struct mapper_target {
	u64 start, sectors;
	const char *type, *line;
};

/* Reports the latest failure with the kernel's reasons, and returns FAILED. */
__printf(1, 2) int mapper_fail(const char *format, ...);
int mapper_fail_suspended(const char *action);

/* Gives each device's name as a key, in order. */
int mapper_list(struct fields *names);

/* -ENXIO if there is no such device. */
int mapper_query(const char *name, enum mapper_query query, struct mapping *mapping);
int mapper_has_target(const char *type, bool *found);
bool mapper_is_of_type(dev_t device, const char *type);

/*
 * Visits each line of a live table until *@result, which is what @visit returns,
 * is not 0. The table is wiped from memory afterwards, since it may hold a key.
 */
int mapper_each_target(const char *name,
		       int (*visit)(const struct mapper_target *target, void *context),
		       void *context, int *result);

int mapper_create(const char *name, const char *uuid);
int mapper_load(const char *name, u64 sectors, const char *type, const char *line);
int mapper_clear(const char *name);
int mapper_suspend(const char *name);

/* Switches to the inactive table, if one is loaded. */
int mapper_resume(const char *name);

/* Switches a running device to a table that has @to in place of @from. It must hold no key. */
int mapper_redirect(const char *name, dev_t from, dev_t to);

/* With @patient, outwaits a passing opener such as udev. */
int mapper_remove(const char *name, bool patient);

/* The caller frees *@reply. @reply may be NULL. */
int mapper_message(const char *name, const char *message, char **reply);

/*
 * A running hybrid device, whoever made it. Nothing here touches its disk or flash.
 */

#define HYBRID_TARGET		"hybrid"
#define HYBRID_UUID_PREFIX	"HYBRID-"
/* A pair that attach has put under a volume is named for it. */
#define HYBRID_UNDER_SUFFIX	"-hybrid"

struct device_name {
	char text[MAPPER_NAME_BYTES];	/* as the user writes it */
	char kernel[MAPPER_NAME_BYTES];	/* as it is in /dev/mapper */
};

struct hybrid {
	struct device_name name;
	struct mapping mapping;
	struct fields status;
	struct fields tunables;
	dev_t disk, flash;
	char disk_path[PATH_MAX];
	char flash_path[PATH_MAX];	/* for a flash file, its loop device */
	char flash_file[PATH_MAX];	/* or empty */
};

enum presence {
	DEVICE_ABSENT,
	DEVICE_HALF_MADE,	/* left by a start that was killed: it has no live table */
	DEVICE_FOREIGN,
	DEVICE_HYBRID,
};

/* Takes a name, or its path in /dev/mapper. */
int device_name_parse(struct device_name *name, const char *text);

/*
 * The same, or the volume that it is named for, or a mount point on the pair: one that is mounted,
 * or else one in fstab.
 */
int device_name_find(struct device_name *name, const char *text);

/* Sees what goes by @name, and corrects its spelling to that of the device. */
int device_presence(struct device_name *name, enum presence *presence);

/* Gives the kernel's name of each hybrid device as a key. */
int hybrid_list(struct fields *names);

/* With a NULL @name, opens the only hybrid device. Needs no hybrid_close() if it fails. */
int hybrid_open(struct hybrid *hybrid, const char *name);
void hybrid_close(struct hybrid *hybrid);

/* Opens the device, runs @action on it and closes it. */
int with_hybrid(const char *name, int (*action)(struct hybrid *hybrid));

/* Reads the mapping and the status again. */
int hybrid_refresh(struct hybrid *hybrid);

/* Sends a message that starts work, which a suspended device cannot do. */
int hybrid_request(struct hybrid *hybrid, const char *message);

/* The flash as its user knows it. */
static inline const char *hybrid_flash_name(const struct hybrid *hybrid)
{
	return hybrid->flash_file[0] ? hybrid->flash_file : hybrid->flash_path;
}

bool hybrid_mode_is(const struct hybrid *hybrid, const char *mode);

/* True only if the target says that flash holds nothing newer than the disk. */
bool hybrid_is_clean(const struct hybrid *hybrid);

/*
 * The time as of which the disk is sound by itself. It must outlast the flash, so it is kept
 * in the state folder. It only ever moves on, so a stale one is still a lower bound.
 */

/* A failure is ignored, since the time is only ever advice. Returns 0. */
int as_of_save(struct hybrid *hybrid);

/* Unix time, or 0 if it is not known. */
u64 as_of_recall(const char *name);

/*
 * The drives under the disk, as the target has found them.
 */

/* Each has the words of the "disks" message, and its path. */
struct disks {
	struct fields *items;
	size_t count;
};

#define for_each_disk(each, disks) \
	for (const struct fields *each = (disks)->items; each && each != (disks)->items + (disks)->count; each++)

/* Reports nothing, and gives none if the module cannot tell. */
void disks_read(const struct hybrid *hybrid, struct disks *disks);
void disks_clear(struct disks *disks);

/* Whether they tell more than the pair's own status does. */
bool disks_are_news(const struct hybrid *hybrid, const struct disks *disks);

/* Its path, state and wakes, as one line. */
void disk_say(const char *prefix, const struct fields *disk);
void disks_print_json(const struct disks *disks);

/*
 * The target's wake log.
 */

/* A field that the kernel does not know is NULL. */
struct wake {
	u64 time;
	const char *cause;
	const char *sector;
	const char *pid;
	const char *process;
};

/* The caller frees *@log. */
int wakes_read(const struct hybrid *hybrid, char **log);

/* Takes the oldest wake off *@rest, which begins as the log, and points into that. */
bool wakes_next(char **rest, struct wake *wake);

#endif
