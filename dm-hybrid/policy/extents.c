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

static u32 *link_towards(struct hy_extents *extents, u32 index, sector_t sector)
{
	return &extents->node[index].child[sector > extents->node[index].start];
}

u32 hy_extents_insert(struct hy_extents *extents, const struct hy_extent *extent, u32 file)
{
	u32 index = extents->free ?: ++extents->touched;
	struct hy_extent_node *node = &extents->node[index];
	u32 *link = &extents->root, *side[2] = { &node->child[0], &node->child[1] };
	u32 below;

	extents->free = node->next;
	extents->count++;
	*node = (struct hy_extent_node) {
		.start = extent->start, .count = extent->count, .file = file,
	};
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
