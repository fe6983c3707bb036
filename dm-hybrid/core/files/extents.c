// SPDX-License-Identifier: GPL-2.0
/*
 * A treap, linked by number. The kernel's trees are not there in userspace, and a
 * sorted array could not be changed under the target's lock.
 */
#include "extents.h"

/* Scrambled, because nodes are handed out in order, and extents often come in order. */
static u32 weight(u32 index)
{
	index *= 0x9e3779b1U;
	index ^= index >> 15;
	index *= 0x85ebca6bU;
	return index ^ index >> 13;
}

u32 hy_extents_find(const struct hy_extents *extents, sector_t start, sector_t end)
{
	u32 index = extents->root;

	while (index) {
		const struct hy_extent_node *node = &extents->node[index];

		if (start < hy_extent_end(node) && node->start < end)
			break;
		index = node->child[start > node->start];
	}
	return index;
}

/* The last node that starts before @sector, or 0. */
static u32 last_before(const struct hy_extents *extents, sector_t sector)
{
	u32 index = extents->root, found = 0;

	while (index) {
		bool before = extents->node[index].start < sector;

		if (before)
			found = index;
		index = extents->node[index].child[before];
	}
	return found;
}

static bool is_last_before(const struct hy_extents *extents, u32 index, sector_t sector)
{
	const struct hy_extent_node *node = &extents->node[index];

	return (!index || (node->file && node->start < sector)) &&
	       (!node->above || extents->node[node->above].start >= sector);
}

u32 hy_extents_at(const struct hy_extents *extents, sector_t sector, u16 *hint)
{
	sector_t block_start = hy_block_start(hy_block_of(sector));
	u32 index = *hint, above;

	if (!is_last_before(extents, index, block_start)) {
		index = last_before(extents, block_start);
		*hint = index;
	}
	while ((above = extents->node[index].above) && extents->node[above].start <= sector)
		index = above;
	return sector < hy_extent_end(&extents->node[index]) ? index : 0;
}

static u32 *link_towards(struct hy_extents *extents, u32 index, sector_t sector)
{
	return &extents->node[index].child[sector > extents->node[index].start];
}

u32 hy_extents_insert(struct hy_extents *extents, const struct hy_extent *extent, u32 file)
{
	u32 index = extents->free ?: ++extents->touched;
	struct hy_extent_node *node = &extents->node[index];
	u32 *link = &extents->root, *side[2] = { &node->child[0], &node->child[1] };
	u32 *above = &extents->node[last_before(extents, extent->start)].above;
	u32 below;

	extents->free = node->next;
	extents->count++;
	*node = (struct hy_extent_node) {
		.start = extent->start, .count = extent->count, .file = file, .above = *above,
	};
	*above = index;
	while (*link && weight(*link) > weight(index))
		link = link_towards(extents, *link, extent->start);

	/* What hung here is split between the new node's two sides. */
	below = *link;
	*link = index;
	while (below) {
		bool after = extents->node[below].start > extent->start;

		*side[after] = below;
		side[after] = &extents->node[below].child[!after];
		below = *side[after];
	}
	*side[0] = 0;
	*side[1] = 0;
	return index;
}

void hy_extents_remove(struct hy_extents *extents, u32 index)
{
	struct hy_extent_node *node = &extents->node[index];
	u32 *link = &extents->root, side[2] = { node->child[0], node->child[1] };

	extents->node[last_before(extents, node->start)].above = node->above;
	while (*link != index)
		link = link_towards(extents, *link, node->start);

	/* Its two sides are zipped together in its place. */
	while (side[0] && side[1]) {
		bool after = weight(side[1]) > weight(side[0]);

		*link = side[after];
		link = &extents->node[side[after]].child[!after];
		side[after] = *link;
	}
	*link = side[0] ?: side[1];

	*node = (struct hy_extent_node) { .next = extents->free };
	extents->free = index;
	extents->count--;
}
