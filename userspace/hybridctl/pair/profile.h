/* SPDX-License-Identifier: GPL-2.0 */
/* Gives a running device the tunables that its record has for the present source of power. */
#ifndef HYBRIDCTL_PROFILE_H
#define HYBRIDCTL_PROFILE_H

#include "device/hybrid.h"

/* Sets the tunables that are keys of @keys, bare or in a profile, and leaves all others alone. */
int profile_apply_keys(const char *name, const struct fields *record, const struct fields *keys);

/* Sets those that either profile names. */
int profile_apply(const char *name, const struct fields *record);

/* Sets every one. */
int profile_apply_all(const char *name, const struct fields *record);

#endif
