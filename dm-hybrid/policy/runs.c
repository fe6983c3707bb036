// SPDX-License-Identifier: GPL-2.0
/* A run ends when it pauses, so a log or a journal never adds up to one. */
#include "runs.h"

/* dm-crypt and parallel writers deliver a run a little out of order. */
#define SLACK_SECTORS	1024
#define LONGEST_PAUSE	HY_SECOND

struct hy_run *hy_runs_find(struct hy_runs *runs, sector_t sector, hy_ms_t now)
{
	struct hy_run *run, *victim = runs->run;

	for (run = runs->run; run < runs->run + HY_RUNS; run++) {
		if (sector + SLACK_SECTORS - run->end <= 2 * SLACK_SECTORS &&
		    now - run->last <= LONGEST_PAUSE) {
			run->last = now;
			return run;
		}
		if (run->last < victim->last)
			victim = run;
	}
	*victim = (struct hy_run) { .start = sector, .end = sector, .last = now };
	return victim;
}
