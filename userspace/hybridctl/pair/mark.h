/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A mark says, off the flash, that a pair's disk is whole by itself. It is a file
 * beside the record, and in /boot too for a pair that the initramfs starts.
 *
 * It is never stale: while one may exist, the pair is stopped or is held, which
 * means that it sends every write to the disk. So the initramfs need write nothing.
 */
#ifndef HYBRIDCTL_MARK_H
#define HYBRIDCTL_MARK_H

#include "device/hybrid.h"

enum mark {
	MARK_NONE,
	MARK_CLEAN,
	MARK_BYPASSED,		/* and the disk has been used since, so the cache is out of date */
	MARK_UNKNOWN,
};

/* Of the cache with this UUID, as the running system sees it. */
enum mark mark_get(const char *uuid);

/* The same, for an initramfs. */
enum mark mark_get_early(const struct fields *record);

/* Both are durable. Setting is only a warning if it fails. */
void mark_set(const struct fields *record, enum mark mark);
int mark_clear(const struct fields *record);

/* For a device that has been drained, and is removed or held. Others than recorded pairs get none. */
void mark_drained(const struct hybrid *hybrid);

/* Notes that the device @name is held, and is to have @write_policy afterwards; "" ends that. */
void mark_hold(const char *name, const char *write_policy);
bool mark_is_holding(const char *name);

/* Clears the mark, and only then lets the device keep writes on flash. */
int mark_release(const char *name, const struct fields *record);

#endif
