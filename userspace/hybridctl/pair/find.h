/* SPDX-License-Identifier: GPL-2.0 */
/* From a record to its pair, for start and for boot. */
#ifndef HYBRIDCTL_FIND_H
#define HYBRIDCTL_FIND_H

#include "pair/pair.h"

/* If the record's flash is a file, gives it a loop device until pair_release(). */
int pair_attach_recorded(struct pair *pair, const struct fields *record);

/* Like pair_find(), after pair_attach_recorded(). */
int pair_find_recorded(struct pair *pair, const struct fields *record);

/* The same for the disk alone. @cache is NULL if there is none to recognise it. */
int pair_find_recorded_disk(struct pair *pair, const struct fields *record,
			    const struct cache *cache);

#endif
