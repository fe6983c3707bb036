/* SPDX-License-Identifier: GPL-2.0 */
/* Requests, while there is a DRAM buffer: all of these need cache->buffer. */
#ifndef DM_HYBRID_BUFFERED_H
#define DM_HYBRID_BUFFERED_H

#include "frames.h"
#include "route.h"

/*
 * These stand in for hy_route_read() and hy_route_write(). After HY_WAY_BUFFER the
 * request lies in one block and its pages have frames; the caller copies the
 * data before it lets anything else touch the cache.
 */
void hy_buffered_read(struct hy_cache *cache, struct hy_request *request, hy_ms_t now);
void hy_buffered_write(struct hy_cache *cache, struct hy_request *request, hy_ms_t now);

/* Whether what a read is about to get from flash is to be kept. */
bool hy_buffered_wants(struct hy_cache *cache, const struct hy_request *read);

/*
 * Keeps the data of a read, which was current when the buffer had @stamp. If this
 * returns true, the caller copies it to whichever of its pages have frames.
 */
bool hy_buffered_keep(struct hy_cache *cache, const struct hy_request *read, u64 stamp);

/* Drops the clean sectors of [@start, @end), and voids the reads of them that are under way. */
void hy_buffered_forget(struct hy_buffer *buffer, sector_t start, sector_t end);

/* The sectors of a slot that may have a write in flight. This one needs no buffer. */
u64 hy_buffered_writing(const struct hy_cache *cache, hy_slot_t slot);

#endif
