/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Converts between the slots in RAM and a page of the mapping table. @epoch is
 * the Unix time at which the cache's clock read zero.
 */
#ifndef DM_HYBRID_ENTRIES_H
#define DM_HYBRID_ENTRIES_H

#include "../policy/cache.h"
#include "format.h"

struct hy_table_page {
	struct hy_table_sector sectors[HY_META_SECTORS];
};

/* Call with the cache locked. The page is not sealed yet. */
void hy_entries_encode(const struct hy_map *map, u32 page, s64 epoch, struct hy_table_page *out);
void hy_entries_seal(struct hy_table_page *out, u32 page, const u8 *uuid);

/* Adds a page's entries to the cache. False if it is damaged. */
bool hy_entries_decode(struct hy_cache *cache, u32 page, s64 epoch, hy_ms_t now,
		       const struct hy_table_page *in, const u8 *uuid);

#endif
