/* SPDX-License-Identifier: GPL-2.0 */
/* The results of a run, and their forms. */
#ifndef SIMULATOR_RESULTS_H
#define SIMULATOR_RESULTS_H

#include "engine/machine.h"
#include "engine/request.h"
#include "input/trace.h"
#include "replay.h"

/*
 * The figures that a run reports, for the table and for JSON alike.
 */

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

/*
 * The ways to print a run.
 */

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

/*
 * Writes requests to standard output as a version 3 iolog, for fio to replay.
 */

struct iolog {
	const char *target;	/* the file that fio is to use */
	bool started;
	s64 microseconds;
};

/* @context is the struct iolog. */
int iolog_write(void *context, const struct request *request);
void iolog_end(const struct iolog *iolog);

#endif
