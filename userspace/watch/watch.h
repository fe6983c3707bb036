/* SPDX-License-Identifier: GPL-2.0 */
/* The target's files (watch.c), their counts (counts.c), the hoard (hoarder.c), and tracing (record.c). */
#ifndef WATCH_WATCH_H
#define WATCH_WATCH_H

#include <linux/kernel.h>
#include <sys/types.h>

#include "lib/hybrid.h"
#include "watch/tracker.h"

/*
 * The target's table of files.
 */

enum heat {
	HEAT_NONE,
	HEAT_READ,
	HEAT_WRITE,
};

struct listed {
	u64 id;
	u32 reads, writes;
	enum heat heat;
	u64 kib, cached_kib;
};

/* Starts as all zeroes. The caller frees @items. */
struct listing {
	struct listed *items;
	size_t count;
};

/* Reports nothing. Returns 0, or -errno and an empty listing. */
int listing_read(struct listing *listing, const struct hybrid *hybrid);

/*
 * The messages about files that watch sends, and whether it may read the disk.
 */

/* Starts as all zeroes, but for @volume. */
struct target_link {
	struct volume *volume;
	bool lost;		/* the hybrid device has gone, which has been reported */
	bool complained;
	u64 looked_ms;		/* at the status */
	u64 worked_ms;		/* the disk has worked at this time or later */
	u64 work_count;
};

/*
 * True only with evidence that the disk is at work or just was. The power state
 * alone is not enough: hdparm can stop the disk unnoticed, and the target may be
 * about to. Evidence comes from comparing two calls, so call it often.
 */
bool target_disk_spins(struct target_link *link);

/* Copies the target's counts into @files. */
void target_fetch_counts(struct target_link *link, struct known_files *files);

/*
 * The counts file: handles and counts, and no names. Documentation/reference.md has its format.
 */

enum counts_outcome {
	COUNTS_LOADED,
	COUNTS_ABSENT,
	COUNTS_DAMAGED,
	COUNTS_NEWER,
	COUNTS_UNREADABLE,	/* errno says why */
};

/* Neither reports anything. Only a sound file adds to @files. */
enum counts_outcome counts_load(const char *path, const struct volume *volume,
				struct known_files *files);

/* Replaces the file durably, or leaves the cause in errno. */
bool counts_save(const char *path, const struct known_files *files);

/*
 * Carries the counts from one run to the next, without waking the disk to do so.
 */

struct saver {
	struct tracker *tracker;
	struct target_link *link;
	char path[PATH_MAX];
	char spare_path[PATH_MAX];	/* in RAM, for a stop while the disk sleeps */
	bool on_disk;			/* saving to @path may need the cached disk */
	bool on_volume;			/* an unmount takes @path with it */
	bool read_only;			/* @path is not ours to replace */
	u64 saved_ms, save_due_ms;

	u64 *hottest;			/* the files to give back, of which @restored have been */
	size_t hottest_count, restored;
	u64 neighbours_restored;
};

/* Loads the counts. Trouble with them is reported, and stops nothing. */
void saver_start(struct saver *saver, struct tracker *tracker, struct target_link *link);

/* Restores or saves if it is time, and returns when to call it again. */
u64 saver_turn(struct saver *saver);

/* Saves for the last time. */
int saver_stop(struct saver *saver);

/*
 * Fills the hoard in passes: one at the start, and then at most one an hour while files are used.
 */

struct hoarder {
	struct volume *volume;
	pid_t pass;
	int alerts;		/* tells the pass that the disk may soon spin */
	u64 due_ms, use;
};

void hoarder_start(struct hoarder *hoarder, struct volume *volume);
void hoarder_stop(struct hoarder *hoarder);

/* @use changes whenever files are used. */
void hoarder_turn(struct hoarder *hoarder, u64 use);

/*
 * The requests of a block device, from a tracefs instance that nobody else uses.
 */

struct tracing {
	char folder[96];
	int pipe;
	u64 start_us;
	u64 requests, lost;
	char text[16384];	/* starts with what is left of an unfinished line */
	size_t length;
};

/* Writes the requests that have gathered, in the simulator's native format. */
void tracing_copy(struct tracing *tracing, FILE *trace);

#endif
