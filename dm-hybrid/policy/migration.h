/* SPDX-License-Identifier: GPL-2.0 */
/* The way of dirty pages from the DRAM buffer to flash. */
#ifndef DM_HYBRID_MIGRATION_H
#define DM_HYBRID_MIGRATION_H

#include "frames.h"
#include "route.h"

/*
 * Makes all dirty pages due. The sweep has ended when nr_swept is 0, and every
 * write acknowledged before it is then on flash. One runs at a time.
 */
void hy_migration_sweep(struct hy_buffer *buffer);

/*
 * After hy_writeback_sort(): makes the dirty pages of the burst's blocks due, so that
 * they go along to the disk. Wait until nr_merging is 0.
 */
void hy_migration_merge_burst(struct hy_cache *cache);

/* Takes a run of due sectors, within one block, as a write to flash. False if there is none. */
bool hy_migration_begin(struct hy_cache *cache, struct hy_request *run);

/* After a failure the sectors are dirty again. Either way, ask again for writes that wait. */
void hy_migration_end(struct hy_cache *cache, const struct hy_request *run, bool ok);

#endif
