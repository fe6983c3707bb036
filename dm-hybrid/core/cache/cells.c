// SPDX-License-Identifier: GPL-2.0
/* Cells are given out in a ring, since write-back frees them in about the same order. */
#include <linux/kernel.h>

#include "cells.h"
#include "wear.h"

#define SEARCH_HOSTS	64

/* The cells that follow one in its host are free. */
static hy_slot_t next_free(struct hy_map *map)
{
	u32 nr_cells = map->nr_entries - map->nr_slots, steps;

	for (steps = 0; nr_cells && steps < SEARCH_HOSTS; steps++) {
		hy_slot_t cell;

		map->next_cell %= nr_cells;
		cell = to_slot(map->nr_slots + map->next_cell);
		if (map->next_cell % HY_BLOCK_PAGES || !hy_map_has_host(map, cell))
			return cell;
		map->next_cell += HY_BLOCK_PAGES;
	}
	return HY_NO_SLOT;
}

hy_slot_t hy_cell_allocate(struct hy_map *map, hy_block_t block, u32 page, u32 choices)
{
	hy_slot_t cell = next_free(map);

	if (cell == HY_NO_SLOT)
		return cell;
	if (!hy_map_has_host(map, cell)) {
		if (!map->nr_free)
			return HY_NO_SLOT;
		hy_map_lend(map, hy_alloc_pick(map, choices), cell);
	}
	map->next_cell++;
	hy_map_insert(map, cell, block, true);
	hy_map_slot(map, cell)->page = page;
	return cell;
}

bool hy_cell_restore(struct hy_map *map, hy_slot_t cell, hy_slot_t host)
{
	if (hy_map_has_host(map, cell))
		return *hy_map_host(map, cell) == host;
	if (!hy_map_is_free(map, host))
		return false;
	hy_map_lend(map, host, cell);
	return true;
}

bool hy_cells_clash(const struct hy_map *map, hy_slot_t newest, u64 sectors, u16 open)
{
	hy_for_each_version(version, map, newest) {
		const struct hy_slot *slot = hy_map_slot(map, version);

		if (hy_slot_is_dirty(slot) && slot->generation != open)
			break;
		/* One that is retiring counts too, since the table may still show it. */
		if (hy_is_cell(map, version) && slot->generation == open &&
		    hy_page_bits(sectors, slot->page))
			return version != newest || !hy_slot_has_room(map, version, sectors);
	}
	return false;
}
