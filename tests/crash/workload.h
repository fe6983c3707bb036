/* SPDX-License-Identifier: GPL-2.0 */
/* Random requests, which the ledger checks. */
#ifndef CRASH_WORKLOAD_H
#define CRASH_WORKLOAD_H

#include "machine.h"

struct workload {
	u32 left;			/* to submit */
	u32 in_flight;
	bool all_durable;		/* the system is asleep, so each write counts as FUA */
	bool crash_when_durable;	/* just after the next such promise */
	bool overtook;			/* a write has ended before one to the disk, in its block */
	u64 checked;			/* requests, over all seeds */
};

extern struct workload workload;

/* Draws new habits, and submits so many requests as the machine runs. */
void workload_begin(u32 requests);
void workload_begin_reads(u32 requests, bool with_writes);

/* Sectors that are likely to be in use. */
struct hy_extent workload_extent(void);

#endif
