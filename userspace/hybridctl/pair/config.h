/* SPDX-License-Identifier: GPL-2.0 */
/* Files of KEY=VALUE lines that people edit, with whatever editor they have. */
#ifndef HYBRIDCTL_CONFIG_H
#define HYBRIDCTL_CONFIG_H

#include "dm-hybrid/control/tunables.h"
#include "util/fields.h"

/* Adds a good entry to @entries, in its usual spelling. Otherwise writes the cause. */
typedef bool config_judge(struct fields *entries, const char *key, const char *value,
			  char complaint[HY_COMPLAINT_BYTES]);

/*
 * Reads what it can. Each bad line goes to @faults, with its number as the key
 * and the cause as the value. Comments and bad lines are kept in @entries as
 * remarks, so that config_store() writes them back.
 *
 * These two report nothing, and leave the cause of a failure in errno.
 */
bool config_load(const char *path, config_judge *judge, struct fields *entries,
		 struct fields *faults);
bool config_store(const char *path, const struct fields *entries);

bool config_is_remark(const struct field *entry);

#endif
