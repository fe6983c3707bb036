/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Sizes and times as people write them: 2G, 1.5 GiB, 10min, 36h. K, M, G and T
 * are powers of 1024, with or without B or iB, in either case.
 */
#ifndef HYBRIDCTL_UNITS_H
#define HYBRIDCTL_UNITS_H

#include <linux/types.h>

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

/* The units that convert to @unit, as in "K, M, G or T"; NULL if there are none. */
const char *units_like(const char *unit);

#endif
