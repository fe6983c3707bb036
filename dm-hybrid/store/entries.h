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

/* Call with the cache locked. The page is not sealed yet. Notes that its groups' wear is saved. */
void hy_entries_encode(const struct hy_map *map, u32 page, s64 epoch, struct hy_table_page *out);
void hy_entries_seal(struct hy_table_page *out, u32 page, const u8 *uuid);

/* Makes a page into its spare, not sealed yet. False if that is empty. */
bool hy_entries_keep_dirty(struct hy_table_page *contents);

/* What hy_entries_mend() found in a page. */
struct hy_mending {
	u32 damaged;		/* sectors, in either copy */
	u32 taken;		/* those of them that came from the spare */
	bool rewrite;		/* there are some, or a crash has left the spare different */
	bool spare_in_use;
};

/*
 * Puts the spare's sector in place of each that fails its checksum. False if one has
 * no good spare. @spare is NULL if the cache has none.
 */
bool hy_entries_mend(struct hy_table_page *contents, const struct hy_table_page *spare, u32 page,
		     const u8 *uuid, struct hy_mending *found);

/* Adds a mended page's entries to the cache. False if one is impossible. */
bool hy_entries_decode(struct hy_cache *cache, u32 page, s64 epoch, hy_ms_t now,
		       const struct hy_table_page *in);

#endif
