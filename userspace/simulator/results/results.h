/* SPDX-License-Identifier: GPL-2.0 */
/* The ways to print a run. */
#ifndef SIMULATOR_RESULTS_H
#define SIMULATOR_RESULTS_H

#include "metrics.h"
#include "trace/shaper.h"
#include "trace/trace.h"

struct results {
	const struct trace *trace;
	const struct shaper *shaper;
	const struct setup *setup;
	const char *paper;		/* NULL unless the columns are its contenders */
	double seconds;			/* until the last request */
	const struct metrics *columns;	/* the bare disk, then each size of flash */
	int count;
};

void print_table(const struct results *results);
void print_json(const struct results *results);

#endif
