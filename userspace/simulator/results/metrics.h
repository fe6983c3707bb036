/* SPDX-License-Identifier: GPL-2.0 */
/* The figures that a run reports, for the table and for JSON alike. */
#ifndef SIMULATOR_METRICS_H
#define SIMULATOR_METRICS_H

#include "engine/machine.h"

#define MAX_METRICS	96

struct metric {
	char key[32];
	const char *label;	/* NULL if it is left out of the table */
	int decimals;
	double value;		/* NAN if it does not apply */
};

/* Every machine has the same metrics, in the same order. */
struct metrics {
	const char *name;	/* of a paper's contender */
	sector_t flash_sectors;
	int count;
	struct metric list[MAX_METRICS];
};

void add_metric(struct metrics *metrics, const char *key, const char *label, int decimals,
		double value);
void metrics_collect(struct metrics *metrics, const struct machine *machine,
		     const struct machine *bare);

#endif
