/* SPDX-License-Identifier: GPL-2.0 */
/* What is learned from reads, and how that makes a wake count. */
#ifndef DM_HYBRID_READS_H
#define DM_HYBRID_READS_H

#include "../buffer/buffer.h"
#include "../cache/wear.h"
#include "../files/files.h"
#include "../spindle/spindle.h"
#include "nvcache_regions.h"

/* Neighbours and files each have one, since one can pay where the other does not. */
struct hy_account {
	u32 budget;		/* blocks */
	u32 fetched, used;	/* blocks, both fading */
};

#define HY_SEEN_BLOCKS	4096U

/*
 * Reads that were not cached, to tell when they begin to repeat.
 * An entry has the low bits of a block's number, and a bit for each of its pages
 * that was read. The sample reaches as far back as the cache itself would have.
 */
struct hy_seen {
	u32 recent[HY_SEEN_BLOCKS];
	u32 sample[HY_SEEN_BLOCKS];
};

#define HY_SCAN_PLACES	4

/* Where the disk was last needed. */
struct hy_place {
	s64 block;
	u64 folder;		/* 0 if none is known */
};

/*
 * A scan is reading that is not worth caching, because it goes on too fast for too
 * long, or because what was cached for it has not paid.
 */
struct hy_scan {
	/* Recent reading from the disk, less what a slow reader could account for. */
	u64 sectors;
	hy_ms_t last;

	/* Blocks that have been stored for reads, less what their use has repaid. */
	s32 debt;
	/* Sectors: what trials of prefetch have stored, less a share of the misses since. */
	u32 tried;

	struct hy_place places[HY_SCAN_PLACES];	/* the newest first */
	u32 steps;		/* separate moments of reading, since a miss far from them */
	hy_ms_t next_step;

	struct hy_seen seen;
};

#define HY_STREAMS	32

/* The block before which a stream's data ends, and that at which it goes on, or -1. */
struct hy_bounds {
	s64 end, sequel;
};

/* A slow sequential reader, such as a music player, which is read minutes ahead. */
struct hy_stream {
	struct hy_bounds bounds;
	s64 position;		/* the next block that the reader wants */
	s64 checked;		/* blocks up to here were seen to be cached */
	s64 fetched;		/* and up to here have been asked for */
	s64 base;		/* the position from which the rate is measured */
	hy_ms_t base_time, step_time, last;
	u32 steps;		/* reads at separate moments; 0 if the entry is unused */
	u32 kibps;		/* 0 until the stream has proved slow */
	u32 stride;		/* the most blocks that it has read in one step */
	s64 step_position;
};

struct hy_streams {
	struct hy_stream stream[HY_STREAMS];
	bool running_dry;	/* one of them needs the disk woken */
};

/* Why a range is gone through, the most pressing first. */
enum hy_purpose {
	HY_FOR_NOTHING,
	HY_FOR_STREAM,
	HY_FOR_READING,		/* the rest of a file, or its folder */
	HY_FOR_PIN,
	HY_FOR_FETCH,
	HY_FOR_LEAVING,		/* a file that is to leave flash: nothing is fetched */
	HY_FOR_HOT_FILE,
	HY_FOR_NEIGHBOUR,
	HY_FOR_HOARD,
};

struct hy_reads {
	const struct hy_settings *settings;
	struct hy_stats *stats;
	struct hy_cache *cache;
	struct hy_spindle *spindle;
	struct hy_files *files;		/* NULL until one has been named */
	struct hy_buffer *buffer;	/* NULL while there is none */

	struct hy_account for_neighbours, for_files;
	u32 in_flight;		/* fills planned and not yet done */
	u32 pins_in_flight;	/* those of them that are for pins */
	hy_ms_t last_miss, paused_until;
	bool exhausted;		/* the regions have no more to name */
	bool time_to_spare;	/* the disk spins, with nothing better to do than to hoard */

	struct hy_range range;
	enum hy_purpose purpose;

	struct hy_scan scan;
	struct hy_streams streams;
	struct hy_regions regions;
	struct hy_wear wear;
};

enum hy_search {
	HY_SEARCH_DONE,		/* nothing is to be fetched */
	HY_SEARCH_AGAIN,	/* the search was cut short to bound its time */
	HY_SEARCH_RANK,		/* the files have to be ranked first */
	HY_SEARCH_FOUND,	/* range starts with a block to fetch */
};

/* prefetch.c. Forgets what was learned about the workload. */
void hy_prefetch_forget(struct hy_reads *reads);

/*
 * For each miss, before it is queued, and each read that is the first of a
 * prefetched slot. @extent is its file's, or 0. Returns whether it belongs to a
 * slow stream.
 */
bool hy_prefetch_touch(struct hy_reads *reads, const struct hy_touch *touch, u32 extent);
void hy_prefetch_used(struct hy_reads *reads, const struct hy_slot *slot);

/* A program has kept the file open. Returns 0 or -ENOENT. */
int hy_prefetch_play(struct hy_reads *reads, u64 id, hy_ms_t now);

/* Drops what was still to be hoarded, for a new pass. */
void hy_prefetch_begin_hoard(struct hy_reads *reads);

/* A stream is about to run dry, or a pin, a fetch or a first hoard has been asked for. */
bool hy_prefetch_may_wake(const struct hy_reads *reads);

enum hy_search hy_prefetch_search(struct hy_reads *reads, hy_ms_t now);

/* Takes up to HY_RUN_BLOCKS blocks that are not cached from the start of range. */
struct hy_range hy_prefetch_take(struct hy_reads *reads);

/* Puts a slot that was fetched for @purpose on its list. */
void hy_prefetch_place(struct hy_reads *reads, hy_slot_t slot, enum hy_purpose purpose,
		       bool is_new);

/* The same for HY_FOR_FETCH. What has been used meanwhile keeps the place that it has earned. */
void hy_prefetch_restore(struct hy_reads *reads, hy_slot_t slot, enum hy_list list);

/* Drops the work in hand: the disk has stopped, or is wanted for something else. */
void hy_prefetch_abandon(struct hy_reads *reads);

/* After an error or a lack of memory: nothing is fetched ahead for a while. */
void hy_prefetch_pause(struct hy_reads *reads, hy_ms_t now);

/* The queue of pins has been rearranged, so the range in hand may no longer be its head. */
void hy_prefetch_forget_pins(struct hy_reads *reads);

/* Whether there is nothing to fetch of @block. */
bool hy_prefetch_has(const struct hy_reads *reads, s64 block);

/*
 * budget.c. The NVCache paper's least useful prefetch, in 4 KiB pages: what the disk could
 * have read in the time that it took to get to the data.
 */
u32 hy_least_useful_pages(u32 ready_ms, u32 seek_us, u32 page_us);

/* What the day has left for flash writes, as a scale that falls over its second half. */
u32 hy_prefetch_allowance(struct hy_reads *reads, hy_ms_t now);

/* The part of their reach that neighbours have earned. */
u32 hy_neighbours_trust(const struct hy_reads *reads);

/* How well the account has paid, times that allowance. */
u32 hy_account_scale(struct hy_reads *reads, const struct hy_account *account, hy_ms_t now);

void hy_account_earn(struct hy_reads *reads, struct hy_account *account, u32 pages, hy_ms_t now);
void hy_account_spend(struct hy_account *account, u32 blocks);
void hy_account_credit(struct hy_account *account);

/* How many more slots this pass may hoard. */
u32 hy_hoard_room(struct hy_reads *reads, hy_ms_t now);

/* How many unused guesses may stay at the cost of data that has been used. */
u32 hy_prefetch_room(const struct hy_reads *reads);

/*
 * Notes a read of @sectors of @block. Returns 0 if they are new, and otherwise
 * how many repeated blocks this one stands for.
 */
u32 hy_seen_note(struct hy_seen *seen, u32 nr_slots, hy_block_t block, u64 sectors);

/* scan.c */
void hy_scan_forget(struct hy_scan *scan);

/* As hy_prefetch_touch(). @folder is that of the file being read, or 0. */
void hy_scan_touch(struct hy_reads *reads, const struct hy_touch *touch, u64 folder, bool stream);

/* For a read hit at or after next_step. */
void hy_scan_step(struct hy_reads *reads, hy_ms_t now);

/* A block has been stored for a read, or ahead of one; a stored block is read again. */
void hy_scan_charge(struct hy_reads *reads);
void hy_scan_repay(struct hy_reads *reads);

/* For each miss of a scan. Returns whether it repeats another, and so is worth caching. */
bool hy_scan_repeats(struct hy_reads *reads, sector_t sector, u32 count);

bool hy_scan_is_long(const struct hy_reads *reads, u64 sectors);
bool hy_prefetch_scanning(const struct hy_reads *reads, hy_ms_t now);

/* Whether reading a stream ahead can be expected to let the disk sleep. */
bool hy_scan_expects_rest(struct hy_reads *reads, hy_ms_t now);

/* streams.c. Returns whether the read belongs to a slow stream. */
bool hy_streams_touch(struct hy_reads *reads, const struct hy_touch *touch,
		      const struct hy_bounds *bounds);

/* The next piece for the stream with the least in hand, or false if none needs any. */
bool hy_streams_next(struct hy_reads *reads, hy_ms_t now, struct hy_range *range);

#endif
