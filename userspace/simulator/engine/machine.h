/* SPDX-License-Identifier: GPL-2.0 */
/* One simulated computer: a program that replays requests, a disk, and perhaps a cache. */
#ifndef SIMULATOR_MACHINE_H
#define SIMULATOR_MACHINE_H

#include "clock.h"
#include "dm-hybrid/core/common/settings.h"
#include "drives.h"
#include "latency.h"
#include "model.h"

#define MAX_DEPTH	1024

/* What a machine is made of, apart from its flash. */
struct setup {
	struct hy_settings settings;
	struct figures figures;
	u32 depth;			/* the most requests in flight */
	u32 bare_timer, cached_timer;	/* the drive's own standby timer, in seconds */
	const struct model *model;	/* NULL for dm-hybrid, and for the bare disk */
	sector_t buffer_sectors;	/* the model's */
};

/* A request in flight. */
struct io {
	struct event done;
	struct request request;
	s64 started;
	u32 parts;		/* it completes with the last of them */
	u32 index;		/* in machine->ios */
	bool used_disk;
};

struct machine {
	const struct setup *setup;
	sector_t flash_sectors;
	struct target *target;	/* NULL for the bare disk, and under a model */
	void *model_state;
	struct clock clock;
	struct disk disk;
	struct flash flash;

	struct io *ios[MAX_DEPTH];	/* those in flight come first */
	struct span {
		sector_t start, end;
	} extents[MAX_DEPTH];		/* theirs, side by side for a quick search */
	u32 in_flight;

	struct latency latency[OPERATIONS];
	double held_up;			/* reads and writes, before they were submitted */
	u64 spared_disk[OPERATIONS];	/* requests of which no part went to the disk */
};

/* With no @flash_sectors, it is the bare disk. */
struct machine *machine_create(const struct setup *setup, sector_t flash_sectors);
void machine_destroy(struct machine *machine);

/* Runs until the request has been submitted. Fails only if the cache hangs. */
int machine_submit(struct machine *machine, const struct request *request);

/* Waits for the requests in flight, and flushes. The machine's counters are then final. */
int machine_finish(struct machine *machine);

/*
 * Means over reads and writes, in nanoseconds; NAN if there was none. The first counts from
 * a request's submission, and the second from its time in the trace.
 */
double machine_service_time(const struct machine *machine);
double machine_response_time(const struct machine *machine);

/* For the target: one part of @io has completed. */
void machine_end_part(struct machine *machine, struct io *io);

#endif
