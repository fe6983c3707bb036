/* SPDX-License-Identifier: GPL-2.0 */
/* Where a read or a write goes, and how much of it goes there in one piece. */
#ifndef DM_HYBRID_ROUTE_H
#define DM_HYBRID_ROUTE_H

#include <linux/kernel.h>

#include "../map/units.h"
#include "spindle.h"

/* A wake is put down to its first misses, this many. */
#define HY_COSTLY_MISSES	32

enum hy_way {
	HY_WAY_FLASH,
	HY_WAY_DISK,
	HY_WAY_WAIT_COMMIT,	/* start a commit, and ask again after it */
	HY_WAY_WAIT_SLOT,	/* ask again when I/O to a slot has ended */
	HY_WAY_BUFFER,		/* see buffered.h */
};

struct hy_request {
	/* Set by the caller. Routing may lower count; ask again for the rest. */
	sector_t sector;
	u32 count;
	bool write;
	bool metadata;
	bool durable;		/* a write with FUA; only the buffer asks */
	bool retry;		/* it has waited, and lies in one block */

	/* Set by routing. */
	bool sequential, write_hot, reads_first;
	bool costly;		/* a miss that is among the first of a wake */
	enum hy_way way;
	hy_slot_t slot;		/* HY_WAY_FLASH: the first of consecutive slots */
	enum hy_need need;	/* HY_WAY_DISK */
	enum hy_cause cause;	/* HY_WAY_DISK */
};

/* Where the most that one piece of @request can cover ends. */
static inline sector_t hy_request_reach(const struct hy_request *request)
{
	return min_t(sector_t, request->sector + request->count,
		     hy_block_start(hy_block_of(request->sector)) +
		     HY_RUN_BLOCKS * HY_BLOCK_SECTORS);
}

/*
 * A request sent to flash keeps its slots busy until hy_route_flash_done(). One
 * sent to the disk is the caller's to report to the spindle. Reads never wait.
 */
void hy_route_read(struct hy_cache *cache, struct hy_request *request, hy_ms_t now);
void hy_route_write(struct hy_cache *cache, struct hy_request *request, hy_ms_t now);

/* Returns whether a write that waits for a slot may now go on. */
bool hy_route_flash_done(struct hy_cache *cache, const struct hy_request *request, bool ok);

/*
 * Follows hy_route_flash_done() for a failed read. Evicts its slots where it can,
 * and if none was dirty, routes it to the disk and returns true.
 */
bool hy_route_around_flash(struct hy_cache *cache, struct hy_request *request);

#endif
