// SPDX-License-Identifier: GPL-2.0
/* A run ends when it pauses, so a log or a journal never adds up to one. */
#include <linux/kernel.h>

#include "runs.h"

/* dm-crypt and parallel writers deliver a run a little out of order. */
#define SLACK_SECTORS	1024

static struct hy_run *bring_forward(struct hy_runs *runs, struct hy_run *run)
{
	swap(*run, *runs->run);
	return runs->run;
}

struct hy_run *hy_runs_find(struct hy_runs *runs, sector_t sector, hy_ms_t now)
{
	struct hy_run *run, *victim = runs->run;

	for (run = runs->run; run < runs->run + HY_RUNS; run++) {
		if (sector + SLACK_SECTORS - run->end <= 2 * SLACK_SECTORS &&
		    now - run->last <= HY_RUN_PAUSE) {
			run->last = now;
			return bring_forward(runs, run);
		}
		if (run->last < victim->last)
			victim = run;
	}
	*victim = (struct hy_run) { .start = sector, .end = sector, .last = now };
	return bring_forward(runs, victim);
}
