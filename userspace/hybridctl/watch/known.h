/* SPDX-License-Identifier: GPL-2.0 */
/* The files that have been met, in bounded memory. */
#ifndef HYBRIDCTL_WATCH_KNOWN_H
#define HYBRIDCTL_WATCH_KNOWN_H

#include <sys/queue.h>

#include "watch/identity.h"

#define KNOWN_BUCKET_BITS	15

/* What was sent, and when. All zeroes if nothing was. */
struct sent {
	u64 stamp;		/* changes with the file */
	u64 time_ms;
	u32 epoch;
};

/* A file is in at most one queue of each kind. */
struct queued {
	TAILQ_ENTRY(known) link;
	u64 since_ms;		/* 0 while it is not in the queue */
};

struct known {
	struct known *next;
	u64 id;
	struct identity handle, folder;
	char *path;		/* as last seen, or NULL */
	u64 met_ms, opened_ms;

	u32 reads, writes;	/* as last listed or loaded */
	bool in_target;		/* as far as is known */
	struct sent extents, neighbours;

	bool owes_open, owes_neighbours, owes_pin;
	u16 looks;		/* for its extents, since it was written */
	struct queued waiting, settling;
};

TAILQ_HEAD(known_queue, known);

struct known_files {
	struct known *buckets[1 << KNOWN_BUCKET_BITS];
	size_t count, path_bytes;
	struct known_queue waiting;	/* for the disk to spin; the latest first */
	struct known_queue settling;	/* for a place, or a lease's end; the earliest first */
};

struct known_files *known_create(void);
void known_destroy(struct known_files *files);

struct known *known_find(const struct known_files *files, u64 id);

/* Finds the file, or adds it. */
struct known *known_meet(struct known_files *files, u64 id, const struct identity *handle);
void known_set_path(struct known_files *files, struct known *file, const char *path);
void known_remove(struct known_files *files, struct known *file);

/* Each takes the file out of that queue, and with @queued puts it back in as the latest. */
void known_set_waiting(struct known_files *files, struct known *file, bool queued);
void known_set_settling(struct known_files *files, struct known *file, bool queued);

/* All the files, the hottest first. The caller frees the array, which ends with NULL. */
struct known **known_by_heat(const struct known_files *files);

/* Trimming removes the coldest files, so no pointer to a file outlasts it. */
bool known_is_full(const struct known_files *files);
void known_trim(struct known_files *files);

#endif
