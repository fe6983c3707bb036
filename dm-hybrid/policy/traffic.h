/* SPDX-License-Identifier: GPL-2.0 */
/* Recognises a busy spell, in which latency counts for more than it does at rest. */
#ifndef DM_HYBRID_TRAFFIC_H
#define DM_HYBRID_TRAFFIC_H

#include "runs.h"

struct hy_cache;

struct hy_traffic {
	hy_ms_t sampled;
	u64 requests;		/* counted until then */
	hy_ms_t busy;		/* the last request of the latest busy spell */
};

void hy_traffic_init(struct hy_traffic *traffic, hy_ms_t now);

/* Works from the counters, so that a hit pays nothing. Call every few seconds. */
void hy_traffic_sample(struct hy_cache *cache, hy_ms_t now);

/* The time until which a busy spell keeps a spinning disk from being stopped. */
hy_ms_t hy_traffic_holds_disk(const struct hy_cache *cache);

/* Whether a write that continues @run stays on flash, to leave the disk to reads. */
bool hy_traffic_reads_first(const struct hy_cache *cache, const struct hy_run *run, hy_ms_t now);

#endif
