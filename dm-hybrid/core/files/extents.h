/* SPDX-License-Identifier: GPL-2.0 */
/* Extents of files, which never overlap, in a search tree by sector. */
#ifndef DM_HYBRID_EXTENTS_H
#define DM_HYBRID_EXTENTS_H

#include "../common/units.h"

#define HY_MAX_EXTENTS		65536U

/* Nodes are numbered from 1, so zeroed memory is an empty tree. Node 0 lies below all. */
struct hy_extent_node {
	sector_t start;
	u32 count;
	u32 file;		/* 0 if the node is free */
	u32 next;		/* in its file, or among the free */
	u32 above;		/* the next by sector */
	u32 child[2];
};

struct hy_extents {
	u32 root, free, touched, count;
	struct hy_extent_node node[HY_MAX_EXTENTS + 1];
};

static inline sector_t hy_extent_end(const struct hy_extent_node *node)
{
	return node->start + node->count;
}

/* A node that overlaps [@start, @end), or 0. */
u32 hy_extents_find(const struct hy_extents *extents, sector_t start, sector_t end);

/*
 * The node that holds @sector, or 0. *@hint, which may be anything, remembers the
 * place of the sector's block, so that asking again takes no search.
 */
u32 hy_extents_at(const struct hy_extents *extents, sector_t sector, u16 *hint);

/* There must be room, and no overlap. */
u32 hy_extents_insert(struct hy_extents *extents, const struct hy_extent *extent, u32 file);
void hy_extents_remove(struct hy_extents *extents, u32 index);

#endif
