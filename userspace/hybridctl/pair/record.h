/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What hybridctl remembers of a pair, so that it can be started by name and at
 * boot. The flash and the disk need none of it. Each @name is the kernel's.
 */
#ifndef HYBRIDCTL_RECORD_H
#define HYBRIDCTL_RECORD_H

#include "pair/keys.h"
#include "pair/pair.h"

/*
 * These report nothing, and leave the cause of a failure in errno. A bad line is
 * passed over, since a slip of the pen must not keep a disk from its cache.
 * record_read() gives even a record that names no cache, which record_load() fails.
 */
bool record_read(const char *name, struct fields *record);
bool record_load(const char *name, struct fields *record);
bool record_store(const char *name, const struct fields *record);

/* Fails if the record is missing, names no cache or has bad lines, and names each of those. */
int record_check(const char *name);

/* Gives the name of each record as a key. */
void record_list(struct fields *names);

/* Visits what record_read() gives of each, and fails if any visit does. */
int record_for_each(int (*visit)(const char *name, struct fields *record, void *context),
		    void *context);

/* Adds the recorded tunables to those in @tunables, which take precedence. */
void record_tunables(const struct fields *record, struct fields *tunables);

/* Whether the pair waits for the next boot, while its disk is still used bare. */
bool record_is_pending(const struct fields *record);

/* Whether the disk has gone on without the cache, which is retired or bypassed. */
bool record_is_uncached(const struct fields *record);

/* The rest are in remember.c. They tell udev and the initramfs what they need to know. */

/* Records a pair that has just started. A failure is only a warning. */
void record_save(const struct pair *pair);

/* Records a pair that is to start from the next boot on. pair->cache has its UUID. */
int record_save_pending(const struct pair *pair);

/* For a pair that the initramfs has started: keeps up with where /boot is. */
int record_follow_boot_folder(const char *name, struct fields *record);

/* Notes that the disk is complete by itself, and is to be mapped straight under @name. */
void record_retire(const char *name, const char *why);

/* The disk goes on by itself, so its cache, and any copy of that, is refused from now on. */
void record_forget(const char *name);

/* The same, without waking a disk to look for partitions that it is known not to have. */
void record_forget_knowing(const char *name, bool may_have_partitions);

#endif
