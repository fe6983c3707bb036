/* SPDX-License-Identifier: GPL-2.0 */
/* A pair of disk and flash: starting it (pair.c), draining it (drain.c), and its settings. */
#ifndef HYBRIDCTL_PAIR_H
#define HYBRIDCTL_PAIR_H

#include <stdbool.h>
#include <sys/types.h>

#include "hybridctl/cache.h"
#include "hybridctl/drive.h"
#include "lib/fields.h"
#include "lib/hybrid.h"

/*
 * Drains a device and waits, showing progress.
 */

/* For a stop or a shutdown. The default dirty_limit is sized to need half of it at most. */
#define DRAIN_PATIENCE_MS	(10 * 60 * 1000ULL)

/*
 * Cancels the drain, and fails, once interrupted() is true. New writes go to the
 * disk until some seconds after it returns.
 */
int drain_and_keep_clean(struct hybrid *hybrid);

/* The same, but new writes may stay on flash as soon as the drain has ended. */
int drain_once(struct hybrid *hybrid);

/*
 * The same, until now_ms() reaches @deadline_ms, and then the table on flash is durable. A drain
 * that fails or runs out of time is only a warning: drain_left_disk_whole() tells the outcome.
 */
int drain_to_stop(struct hybrid *hybrid, u64 deadline_ms);
bool drain_left_disk_whole(const struct hybrid *hybrid);

/* In a sentence that starts with @verb and the device's name. */
void drain_say_what_remains(const struct hybrid *hybrid, const char *verb);

/* Reports nothing: there may be no drain, or no device, left to cancel. */
void drain_cancel(struct hybrid *hybrid);

/*
 * A mark says, off the flash, that a pair's disk is whole by itself. It is a file
 * beside the record, and in /boot too for a pair that the initramfs starts.
 *
 * It is never stale: while one may exist, the pair is stopped or is held, which
 * means that it sends every write to the disk. So the initramfs need write nothing.
 */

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
bool mark_set(const struct fields *record, enum mark mark);
int mark_clear(const struct fields *record);

/* For a device that has been drained, and is removed or held. Others than recorded pairs get none. */
void mark_drained(const struct hybrid *hybrid);

/* Notes that the device @name is held, and is to have @write_policy afterwards; "" ends that. */
void mark_hold(const char *name, const char *write_policy);
bool mark_is_holding(const char *name);

/* Clears the mark, and only then lets the device keep writes on flash; but not in the middle of a move. */
int mark_release(const char *name, const struct fields *record);

/*
 * A disk and its flash, on their way to becoming a hybrid device.
 */

/* Starts as all zeroes. */
struct pair {
	struct device_name name;
	struct block_device disk, flash;
	char flash_file[PATH_MAX];	/* absolute; empty unless the flash is a file */
	struct block_device loop;	/* keeps that file attached until pair_release() */
	struct cache cache;		/* set by pair_claim() */
	struct fields tunables;		/* those that the user chose */
	struct fields saved;		/* as keys, those of them that the record gave */
	bool unrecorded;		/* pair_start() is to leave the record alone */
	bool early;			/* this is an initramfs, which cannot clear a mark */
	enum mark mark;			/* given if early, and otherwise set by pair_start() */
};

/* Fails if the name is taken. Removes what a killed start left under it. */
int pair_free_name(struct pair *pair);

/* If @flash is a file, this attaches it, and pair->flash is its loop device. */
int pair_find(struct pair *pair, const char *disk, const char *flash);

/* Attaches the file in pair->flash, which then becomes its loop device. */
int pair_attach_file(struct pair *pair);

/* Refuses a disk and a flash that are the same device, or overlap. */
int pair_check_apart(const struct pair *pair);

/* Checks that their sizes, which must be set, are within the limits. */
int pair_check_sizes(const struct pair *pair);

/* Claims both devices, checks their sizes and reads the flash. */
int pair_claim(struct pair *pair, int flash_mode);

/* Adds the tunables whose defaults depend on the disk. */
void pair_presets(dev_t disk, struct fields *tunables);

/* Warns that a saved setting is skipped. */
void warn_module_lacks(const char *key);

/* Loads the module, unless the kernel has the target already. */
int require_target(void);

/* Loads its table, and returns as mapper_load(). With a mark, it sends every write to the disk. */
int pair_load(const struct pair *pair, u64 sectors, const struct fields *tunables);

/* A resume can succeed with a cache that has failed already. */
int pair_check_loaded(const struct pair *pair);

/* Hands both devices to the kernel and remembers them. Leaves no device behind if it fails. */
int pair_start(struct pair *pair);

void pair_release(struct pair *pair);

/*
 * The partitions and logical volumes on a pair, which come and go with it.
 */

/* Writes nothing. Fails if LVM is set up so that it could not follow them from @disk to a pair. */
int layers_check(dev_t disk);

/*
 * Whether @device lies on a volume of a group that has a physical volume on @disk.
 * A boot activates no part of a group until all of it is there.
 */
bool layers_share_group(dev_t device, dev_t disk);

/* Takes them from @disk, and gives them to the device @name. A failure is only a warning. */
void layers_raise(const char *name, dev_t disk);

/* Takes them off @device, unless that or any of them is in use. */
void layers_lower(dev_t device);

/* Gives them back to a disk that is complete by itself. */
void layers_return(dev_t disk, bool may_have_partitions);

/* Brings LVM's settings up to date, which the initramfs could do only in its own copy. */
void layers_finish_boot(void);

/*
 * A pair's name on its disk alone, for when the cache has had to be retired.
 */

/* The disk must be complete by itself. @uuid is that of the cache that it had. */
int straight_map(struct pair *pair, const char *uuid);

/* The same for a device that is about to get a cache. Others may have the disk. */
int straight_make(const struct pair *pair);

/* Returns as mapper_load(). */
int straight_load(const char *name, dev_t disk, u64 sectors);

/* Whether the device is a linear table over the whole of another, whoever made it. */
bool maps_straight_through(const struct device_name *name);

/* Whether straight_map() made this device, and it has no cache yet. */
bool straight_is_mapped(dev_t device);

/*
 * Puts right what has happened to a flash file since it was made.
 */

/* Before a start, with the flash still claimed. It changes none of the file's contents. */
int repair_flash_file(const struct pair *pair);

/*
 * Gives the flash file's loop device, made if need be, open but not claimed. The device
 * goes away once that is closed, unless device-mapper has it by then.
 */
int flash_file_attach(struct pair *pair);

/*
 * Gives a running device the tunables that its record has for the present source of power.
 */

/* Sets those that either profile names. */
int profile_apply(const char *name, const struct fields *record);

/* Sets every one. */
int profile_apply_all(const char *name, const struct fields *record);

#endif
