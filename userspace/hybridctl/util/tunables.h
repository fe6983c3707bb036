/* SPDX-License-Identifier: GPL-2.0 */
/* Tunables from the command line, checked by the module's own code. */
#ifndef HYBRIDCTL_TUNABLES_H
#define HYBRIDCTL_TUNABLES_H

#include "dm-hybrid/control/tunables.h"
#include "util/fields.h"

/* Says that there is no such key, and which may have been meant. */
void tunables_unknown(const char *key, char complaint[HY_COMPLAINT_BYTES]);

/* hy_settings_set(), but a number may have a unit, as in 2G or 10min. It reports nothing. */
int tunables_set(struct hy_settings *settings, const char *key, const char *value, bool starting,
		 char complaint[HY_COMPLAINT_BYTES]);

/* Adds one, with its value in the usual spelling. @starting admits those fixed at start. */
int tunables_add(struct fields *tunables, const char *key, const char *value, bool starting);

typedef int assignment_taker(struct fields *fields, const char *key, const char *value, bool flag);

/* Gives @take each "KEY=VALUE" in @words, which ends with NULL, until it fails. */
int assignments_parse(struct fields *fields, char * const *words, assignment_taker *take, bool flag);

/* The same, with tunables_add(). */
int tunables_parse(struct fields *tunables, char * const *words, bool starting);

#endif
