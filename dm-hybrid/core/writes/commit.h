/* SPDX-License-Identifier: GPL-2.0 */
/* Makes things durable on flash: flushes, commits of the table, and the superblock. */
#ifndef DM_HYBRID_COMMIT_H
#define DM_HYBRID_COMMIT_H

#include "../cache/trim.h"
#include "../format/checksums.h"
#include "../reads/reads.h"
#include "../spindle/disk.h"

/* A larger commit goes in rounds; any mix of old and new pages is a correct table. */
#define HY_ROUND_PAGES	64
/* Each has a spare, and checksums. */
#define HY_COMMIT_PAGES	(3 * HY_ROUND_PAGES)

struct hy_supers {
	struct hy_state *state;
	struct hy_work *work;
	struct hy_spindle *spindle;
	void **page;			/* one, for what is on its way to flash */

	struct hy_super live;		/* what the next update is to write */
	unsigned int newest;		/* the copy that is surely good */

	bool wanted;			/* an update that has not begun */
	u32 begun, ended;
	int error;			/* of the last to end */
	unsigned int step;
	struct hy_op op;
};

/* super.c. Asks for live to be made durable in both copies, and returns a ticket. */
u32 hy_supers_update(struct hy_supers *supers);

static inline bool hy_supers_reached(const struct hy_supers *supers, u32 ticket)
{
	return (s32)(supers->ended - ticket) >= 0;
}

static inline bool hy_supers_idle(const struct hy_supers *supers)
{
	return !supers->wanted && supers->begun == supers->ended;
}

/* Sets or clears a flag of live, and returns whether that changed it. */
bool hy_supers_flag(struct hy_supers *supers, u32 flag, bool set);

/* While none of its operations is pending. */
void hy_supers_work(struct hy_supers *supers, hy_ms_t now);

struct hy_committer {
	struct hy_state *state;
	struct hy_cache *cache;
	struct hy_reads *reads;
	struct hy_disk *disk;
	struct hy_supers *supers;
	struct hy_trimmer *trimmer;
	void **pages;			/* three for each of a round's: entries, checksums and spare */

	struct list_head waiters;	/* for a commit that has not begun */
	bool must_flush;		/* in that one, even if nobody waits */
	hy_ms_t due;			/* for changes that nobody waits for */
	hy_ms_t rest_due;		/* for the next round through the loose slots */
	hy_ms_t copy_due;		/* for the uncopied pages */
	u32 loose_left;			/* groups, in this one */
	u32 unsaved;			/* groups, whose checksums the waiters want saved */
	u32 flushes;			/* requests that flush the flash by themselves, in flight */
	u32 writes, writes_awaited;	/* to flash, likewise; so many end before the next commit */
	u32 begun;
	int error;			/* of the last to end */

	/* The running commit. */
	enum {
		HY_COMMIT_IDLE,
		HY_COMMIT_EVICTING,
		HY_COMMIT_SNAPSHOT,
		HY_COMMIT_SEALING,
		HY_COMMIT_FLUSHING,
		HY_COMMIT_WRITING,
		HY_COMMIT_ENDING,
	} stage;
	struct hy_op op;
	struct list_head covered;
	u32 nr_covered, nr_waiters;
	u32 left, written;		/* pages */

	/* Its round. */
	u32 nr_pages, position;
	bool vouches_anew;
	sector_t spare, checksums[2];	/* where those tables are, or 0 */
	struct hy_taken_page {
		u32 number;
		u8 change;
		bool to_both;		/* copies of its checksums */
		bool in_spare;
	} taken[HY_ROUND_PAGES];
	u32 nr_places, nr_early;	/* those come first, and are written before the first flush */
	sector_t places[4 * HY_ROUND_PAGES];
	void *sources[4 * HY_ROUND_PAGES];
};

/* commit.c */
void hy_committer_init(struct hy_committer *committer);

/* Ends the request once all that has been written to flash is durable, with its entries. */
void hy_commit_for(struct hy_committer *committer, struct hy_io *io);

/* The same, for nobody. It has ended when the cache's commits_ended has reached what this returns. */
u32 hy_commit_all(struct hy_committer *committer);

/*
 * Starts a flush, once the buffer has nothing for it. If @simple, a flush of the flash needs
 * no worker. These two return what the caller is to do next, if anything.
 */
struct hy_op *hy_flush_start(struct hy_committer *committer, struct hy_io *io, bool simple);
struct hy_op *hy_flush_done(struct hy_committer *committer, struct hy_io *io);

/* Around a request's own write to flash. */
static inline void hy_commit_write_sent(struct hy_committer *committer, struct hy_request *write)
{
	write->counted = true;
	committer->writes++;
}

static inline void hy_commit_write_ended(struct hy_committer *committer, struct hy_request *write)
{
	if (!write->counted)
		return;
	write->counted = false;
	committer->writes--;
	if (unlikely(committer->writes_awaited) && !--committer->writes_awaited)
		hy_wake(committer->cache->work, HY_COMMIT_WORKER);
}

/* For the commit worker. It takes the updates of the superblock along. */
void hy_commit_work(struct hy_committer *committer, hy_ms_t now);

#endif
