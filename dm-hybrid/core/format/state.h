/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Converts between what is in RAM and what the table and the superblock record of it.
 * @epoch is the Unix time at which the clock read zero.
 */
#ifndef DM_HYBRID_STATE_H
#define DM_HYBRID_STATE_H

#include "../cache/cache.h"
#include "format.h"

struct hy_table_page {
	struct hy_table_sector sectors[HY_META_SECTORS];
};

/* entries.c. The page, not sealed yet. Notes that its groups' wear is saved. */
void hy_entries_encode(const struct hy_cache *cache, u32 page, s64 epoch, struct hy_table_page *out);
void hy_entries_seal(struct hy_table_page *out, u32 page, const u8 *uuid);

bool hy_sector_in_use(const struct hy_table_sector *sector);
bool hy_entries_in_use(const struct hy_table_page *contents);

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

/* usage.c: the totals, and the daily budgets of flash writes and of @wakes. */
void hy_usage_save(struct hy_stats *stats, struct hy_daily *wakes, s64 epoch, hy_ms_t now,
		   struct hy_super *super);

/* For a cache that has counted nothing yet. */
void hy_usage_load(struct hy_stats *stats, struct hy_daily *wakes, s64 epoch, hy_ms_t now,
		   const struct hy_super *super);

/* Whether @super lacks anything, and whether it lacks more than a crash should lose. */
bool hy_usage_changed(const struct hy_stats *stats, const struct hy_super *super);
bool hy_usage_is_due(const struct hy_stats *stats, const struct hy_super *super);

#endif
