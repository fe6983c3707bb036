/* SPDX-License-Identifier: GPL-2.0 */
/* What check and recover work on: DISK FLASH, or a remembered pair by its NAME or its DISK. */
#ifndef HYBRIDCTL_OPERANDS_H
#define HYBRIDCTL_OPERANDS_H

#include "pair/pair.h"

/* Either may be an image file. */
int operands_given(struct pair *pair, const char *disk, const char *flash);

/* Refuses one device of a remembered pair together with a stand-in for the other. */
int operands_check_given(const struct pair *pair, bool accept_copies);

/* Refuses to take the flash for missing if it was only formatted anew, behind the record. */
int operands_check_missing(const struct pair *pair, const struct fields *record);

/*
 * Loads the record, and sets pair->name. A device that cannot be found is left
 * with an empty path. The flash may be a retired one.
 */
int operands_remembered(struct pair *pair, const char *word, struct fields *record);

/* Reports a device that operands_remembered() did not find. */
int operands_need(const struct pair *pair, const struct block_device *device,
		  const struct fields *record);

/*
 * Loads the record of a given pair, and sets pair->name. Copies of both devices
 * have none, so that a rehearsal on them leaves the real pair alone.
 */
bool operands_record(struct pair *pair, struct fields *record);

#endif
