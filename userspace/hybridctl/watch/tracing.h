/* SPDX-License-Identifier: GPL-2.0 */
/* The requests of a block device, from a tracefs instance that nobody else uses. */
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

/* @device is not a partition. Leaves out our own requests. Needs no stop if it fails. */
int tracing_start(struct tracing *tracing, dev_t device);
void tracing_pause(struct tracing *tracing);
void tracing_stop(struct tracing *tracing);

/* From a time of now_ms() to the trace's, which is microseconds since the start. */
u64 tracing_time(const struct tracing *tracing, u64 ms);

/* Writes the requests that have gathered, in the simulator's native format. */
void tracing_copy(struct tracing *tracing, FILE *trace);

#endif
