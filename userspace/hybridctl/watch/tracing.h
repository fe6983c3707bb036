/* SPDX-License-Identifier: GPL-2.0 */
/* The requests of a hybrid device, from a tracefs instance that nobody else uses. */
#ifndef HYBRIDCTL_WATCH_TRACING_H
#define HYBRIDCTL_WATCH_TRACING_H

#include <linux/kernel.h>
#include <sys/types.h>

struct tracing {
	char folder[96];
	int pipe;
	u64 start_us;
	u64 requests, lost;
	char text[16384];	/* starts with what is left of an unfinished line */
	size_t length;
};

/* Leaves out this process's own requests. Needs no tracing_stop() if it fails. */
int tracing_start(struct tracing *tracing, dev_t device);
void tracing_pause(struct tracing *tracing);
void tracing_stop(struct tracing *tracing);

/* Microseconds since the start, by the clock of the trace. */
u64 tracing_time(const struct tracing *tracing);

/* Writes the requests that have gathered, in the simulator's native format. */
void tracing_copy(struct tracing *tracing, FILE *trace);

#endif
