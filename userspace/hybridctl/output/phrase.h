/* SPDX-License-Identifier: GPL-2.0 */
/* Amounts in words. They return by value, so size_phrase(n).text can be a printf argument. */
#ifndef HYBRIDCTL_PHRASE_H
#define HYBRIDCTL_PHRASE_H

#include <linux/types.h>

struct phrase {
	char text[64];
};

struct phrase size_phrase(u64 kib);			/* "12.5 MiB" */
struct phrase duration_phrase(u64 seconds);		/* "3 min 20 s" */
struct phrase energy_phrase(u64 joules);		/* "900 J", "2.5 Wh" */
struct phrase count_phrase(u64 count, const char *noun);	/* "1 wake", "2 wakes" */
struct phrase time_phrase(u64 unix_time);		/* "2026-01-31 23:59:59", local */

#endif
