/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Device-mapper, through libdevmapper. Names are the kernel's own, which are
 * those in /dev/mapper.
 *
 * Unlike the rest of hybridctl, these report nothing, since a caller may expect
 * a refusal: they return 0 or -errno, and mapper_fail() tells the user.
 */
#ifndef HYBRIDCTL_MAPPER_H
#define HYBRIDCTL_MAPPER_H

#include <linux/kernel.h>
#include <sys/types.h>

#include "util/fields.h"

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

/*
 * Visits each line of a live table until *@result, which is what @visit returns,
 * is not 0. The table is wiped from memory afterwards, since it may hold a key.
 */
int mapper_each_target(const char *name,
		       int (*visit)(const struct mapper_target *target, void *context),
		       void *context, int *result);

int mapper_create(const char *name);
int mapper_create_with_uuid(const char *name, const char *uuid);
int mapper_load(const char *name, u64 sectors, const char *type, const char *line);
int mapper_clear(const char *name);
int mapper_suspend(const char *name);

/* Switches to the inactive table, if one is loaded. */
int mapper_resume(const char *name);

/* With @patient, outwaits a passing opener such as udev. */
int mapper_remove(const char *name, bool patient);

/* The caller frees *@reply. @reply may be NULL. */
int mapper_message(const char *name, const char *message, char **reply);

#endif
