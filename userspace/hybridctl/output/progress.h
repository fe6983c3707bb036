/* SPDX-License-Identifier: GPL-2.0 */
/* The progress of long work: one changing line on a terminal, occasional lines elsewhere. */
#ifndef HYBRIDCTL_PROGRESS_H
#define HYBRIDCTL_PROGRESS_H

#include <linux/types.h>

/* Starts as all zeroes. */
struct progress {
	const char *activity;	/* for progress_show(); NULL is "Draining" */
	u64 started_ms;
	u64 shown_ms;
	u64 most_kib;		/* the most that was ever left */
};

void progress_show(struct progress *progress, u64 left_kib);

/* For a walk, whose end is not known. A short one shows nothing. */
void progress_count(struct progress *progress, const char *activity, u64 done);

/* Clears the terminal's line, for the next message. */
void progress_end(const struct progress *progress);

#endif
