/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Converts between the totals and daily budgets in RAM and those in a superblock.
 * @epoch is the Unix time at which the cache's clock read zero. Call with the cache locked.
 */
#ifndef DM_HYBRID_USAGE_H
#define DM_HYBRID_USAGE_H

#include "../policy/cache.h"
#include "format.h"

void hy_usage_save(struct hy_cache *cache, s64 epoch, hy_ms_t now, struct hy_super *super);

/* For a cache that has counted nothing yet. */
void hy_usage_load(struct hy_cache *cache, s64 epoch, hy_ms_t now, const struct hy_super *super);

/* Whether @super lacks anything, and whether it lacks more than a crash should lose. */
bool hy_usage_changed(const struct hy_cache *cache, const struct hy_super *super);
bool hy_usage_is_due(const struct hy_cache *cache, const struct hy_super *super);

#endif
