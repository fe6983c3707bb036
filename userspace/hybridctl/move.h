/* SPDX-License-Identifier: GPL-2.0 */
/* Giving a running device other flash (move.c, attach.c), and what it takes along (warmth.c). */
#ifndef HYBRIDCTL_MOVE_H
#define HYBRIDCTL_MOVE_H

#include "hybridctl/create.h"
#include "lib/command.h"

enum outcome {
	OUTCOME_FAILED,
	OUTCOME_STILL_CACHED,	/* running as it was; worth another drain */
	OUTCOME_RETIRED,	/* and still suspended */
	OUTCOME_REMOVED,
	OUTCOME_ON_BARE_DISK,
};

/* detach.c. For a drained device. Signals must be blocked, and messages held. */
enum outcome suspend_and_retire(struct hybrid *hybrid);

/* Starts as all zeroes. */
struct move {
	struct pair pair;		/* as it is to be; its tunables are what is to be saved */
	struct hybrid *old;		/* NULL if the device has no cache */
	struct fields record;		/* as it is now; empty if there is none */
	struct fields tunables;		/* for the table */
	u64 sectors;			/* of the device */
	u64 flash_sectors;		/* to use; 0 for all */
	bool in_place;			/* it stays on the same flash */
	unsigned int options;
	struct erasure erasure;
	struct hy_super earlier;	/* the last cache's, for flash_format() */
};

/* Takes what the user has chosen from a record. */
void move_keep_choices(struct move *move, const struct fields *record);

/* Finds the new flash, and checks it against the disk, which is open. Writes nothing. @size may be NULL. */
int move_plan(struct move *move, const char *flash, const char *size);

/* Asks first, if @ask, and leaves the new flash blank. */
int move_erase(struct move *move, bool ask);

/* Gives the running device its new cache, and fills that. */
int move_carry_out(struct move *move);
/* Forgets a move that came to nothing, or a later boot without the flash would go on with it. */
void move_drop_intent(const char *name, struct fields *record);

void move_release(struct move *move);

/* attach.c. Whether a move has retired the cache of this record, and got no further. */
bool move_was_cut(const struct fields *record);

/* Finishes whatever is left of one, if anything is. */
int move_finish(const char *name, struct fields *record);

/*
 * warmth.c. What a pair leaves in the state folder for its next cache: the list of its blocks,
 * its totals, and after a detach its record. All are hints, so no failure to save one is an error.
 */

void warmth_save(const struct hybrid *hybrid);

/* Leaves @earlier as it is if there are none. */
void warmth_read_totals(const char *name, struct hy_super *earlier);

/* Has the running device fetch what is listed, if anything, and then removes the list. */
int warmth_restore(const char *name);

void detached_save(const char *name, const struct fields *record);
bool detached_load(const char *name, struct fields *record);

/* Removes the record, or the list too. */
void detached_remove(const char *name);
void detached_forget(const char *name);

#endif
