/* SPDX-License-Identifier: GPL-2.0 */
/* Tunables, sizes and times as people write them. */
#ifndef LIB_TUNABLES_H
#define LIB_TUNABLES_H

#include <linux/types.h>

#include "dm-hybrid/core/common/settings.h"
#include "lib/fields.h"

/*
 * Sizes and times as people write them: 2G, 1.5 GiB, 10min, 36h. K, M, G and T
 * are powers of 1024, with or without B or iB, in either case.
 */

/* These report a bad @text as misuse of @name, such as "--size". */
int size_parse(const char *name, const char *text, u64 *bytes);	/* the unit is required */
int seconds_parse(const char *name, const char *text, u32 low, u32 high, u32 *seconds);

/*
 * Converts @text to a whole number of @unit, such as "KiB", "ms" or "percent",
 * which is also what a bare number counts. Only the first word of @unit matters,
 * so "MiB a day" is MiB. Too much gives U64_MAX.
 *
 * Returns 0, -EDOM if a fraction had to be dropped, or -EINVAL.
 */
int units_convert(const char *text, const char *unit, u64 *amount);

/*
 * Tunables from the command line, checked by the module's own code.
 */

/* Says that there is no such key, and which may have been meant. */
void tunables_unknown(const char *key, char complaint[HY_COMPLAINT_BYTES]);

/* hy_settings_set(), but a number may have a unit, as in 2G or 10min. It reports nothing. */
int tunables_set(struct hy_settings *settings, const char *key, const char *value, bool starting,
		 char complaint[HY_COMPLAINT_BYTES]);

/* Adds one, with its value in the usual spelling. @starting admits those fixed at start. */
int tunables_add(struct fields *tunables, const char *key, const char *value, bool starting);

/* Whether it is KEY=VALUE. A path may have an equals sign too, but after a slash. */
bool is_assignment(const char *word);

typedef int assignment_taker(struct fields *fields, const char *key, const char *value, bool flag);

/* Gives @take each "KEY=VALUE" in @words, which ends with NULL, until it fails. */
int assignments_parse(struct fields *fields, char * const *words, assignment_taker *take, bool flag);

/* The same, with tunables_add(). */
int tunables_parse(struct fields *tunables, char * const *words, bool starting);

/* Of an opened file's folder, watch sends this many files, and so does the simulator. */
#define MOST_NEIGHBOURS	512

#endif
