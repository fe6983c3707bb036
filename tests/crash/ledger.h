/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What each sector may show, now and after a crash, by what was acknowledged. A write fills
 * a sector with its own number and the sector's, so stale and misplaced data both stand out.
 */
#ifndef CRASH_LEDGER_H
#define CRASH_LEDGER_H

#include "machine.h"

/* Fills the disk with its first contents. */
void ledger_init(struct drive *disk);
void ledger_exit(void);

/* NULL if it would change sectors that another is changing, but for writes with @overlap. */
struct request *ledger_open(enum request_kind kind, sector_t sector, u32 count, bool overlap);

/* Checks and frees a request that has ended. With @durable, a write is taken to have had FUA. */
void ledger_close(struct request *request, bool durable);

/* Every write that has ended is durable. */
void ledger_flush(void);

/* After a start: checks every sector against what was durable, and holds it to what it shows. */
void ledger_check_all(const struct hy_cache *cache);

#endif
