/* SPDX-License-Identifier: GPL-2.0 */
/* The messages about files that watch sends, and whether it may read the disk. */
#ifndef HYBRIDCTL_WATCH_TARGET_H
#define HYBRIDCTL_WATCH_TARGET_H

#include "watch/known.h"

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

void target_describe(struct target_link *link, const struct known *file,
		     const struct extents *extents);

/* False if the target does not have the file. */
bool target_open(struct target_link *link, u64 id);
void target_forget(struct target_link *link, u64 id);

/* Copies the target's counts into @files. */
void target_fetch_counts(struct target_link *link, struct known_files *files);

#endif
