/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A scattered write of one page would take a whole slot, and a small cache would soon have to wake
 * the disk. So once it is filling up, such a write gets a cell: an entry like a slot's, that holds
 * only one page of its block. Eight cells share a slot, their host. They are on no list, and are
 * removed as soon as they are clean.
 *
 * A block may have several cells in one generation, and a slot after them. These never overlap.
 */
#ifndef DM_HYBRID_CELLS_H
#define DM_HYBRID_CELLS_H

#include "generations.h"
#include "map.h"

/* Where a cell's block would begin, in sectors from the start of its host. */
static inline s32 hy_cell_shift(u32 cell, u32 page)
{
	return ((s32)(cell % HY_BLOCK_PAGES) - (s32)page) * (s32)HY_PAGE_SECTORS;
}

static inline bool hy_slot_has_room(const struct hy_map *map, hy_slot_t slot, u64 sectors)
{
	return !hy_is_cell(map, slot) || !(sectors & ~hy_block_bits(U8_MAX, hy_map_slot(map, slot)->page));
}

/* Makes a cell the newest version of a block. May find none. @choices is as for hy_alloc_pick(). */
hy_slot_t hy_cell_allocate(struct hy_map *map, hy_block_t block, u32 page, u32 choices);

/* Call before hy_map_restore(), and after that of all slots. False if @host cannot be the cell's. */
bool hy_cell_restore(struct hy_map *map, hy_slot_t cell, hy_slot_t host);

/* Whether these sectors of a block would overlap a cell of the open generation, and not go to it. */
bool hy_cells_clash(const struct hy_map *map, hy_slot_t newest, u64 sectors, u16 open);

#endif
