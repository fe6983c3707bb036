// SPDX-License-Identifier: GPL-2.0
/* The ledger checks the reads. A request may fail only if dirty data has been damaged. */
#include <stdlib.h>
#include <string.h>

#include "rot.h"
#include "target.h"
#include "workload.h"

#define MOST_DAMAGED	64
#define ROTTEN		BIT_ULL(30)

bool all_is_summed(void)
{
	const struct hy_map *map = &machine.core->cache.map;
	u32 slot;

	for (slot = 0; slot < map->nr_entries; slot++)
		if (hy_map_unsummed_sectors(map, to_slot(slot)))
			return false;
	return true;
}

static bool *may_lack;		/* for each page of the disk */
static bool *was_dirty, *had_none;	/* likewise */

static void renew(bool **flags)
{
	free(*flags);
	*flags = calloc((machine.drives[HY_DISK].sectors + HY_BLOCK_SECTORS) / HY_PAGE_SECTORS + 1, sizeof(**flags));
	require(*flags, "out of memory");
}

void gaps_begin(void)
{
	renew(&may_lack);
	renew(&was_dirty);
	renew(&had_none);
}

void gaps_note_request(sector_t sector, u32 count, bool changes)
{
	sector_t page;

	for (page = sector / HY_PAGE_SECTORS; changes && page * HY_PAGE_SECTORS < sector + count; page++) {
		may_lack[page] |= was_dirty[page];
		was_dirty[page] = true;
	}
}

/* For one under a light load that covers every write. */
void gaps_note_flush(void)
{
	memcpy(may_lack, had_none, machine.drives[HY_DISK].sectors / HY_PAGE_SECTORS * sizeof(*may_lack));
}

static void visit_gaps(void (*visit)(const struct hy_slot *slot, sector_t sector))
{
	const struct hy_map *map = &machine.core->cache.map;
	u64 sectors;
	u32 slot;

	for (slot = 0; slot < map->nr_entries; slot++)
		for (sectors = hy_map_unsummed_sectors(map, to_slot(slot)); sectors; sectors &= sectors - 1)
			visit(&map->slots[slot], hy_block_start(map->slots[slot].block) + __ffs64(sectors));
}

static void allow_gap(const struct hy_slot *slot, sector_t sector)
{
	may_lack[sector / HY_PAGE_SECTORS] = true;
	had_none[sector / HY_PAGE_SECTORS] = true;
}

static void require_dirty(const struct hy_slot *slot, sector_t sector)
{
	require(hy_slot_is_dirty(slot) || had_none[sector / HY_PAGE_SECTORS],
		"wrong data: clean sector %llu has lost its checksum", sector);
}

static void require_allowed(const struct hy_slot *slot, sector_t sector)
{
	require(may_lack[sector / HY_PAGE_SECTORS],
		"wrong data: sector %llu has lost its checksum, and nothing has overwritten it", sector);
}

void gaps_allow_present(void)
{
	const struct hy_map *map = &machine.core->cache.map;
	const struct hy_slot *slot;

	visit_gaps(allow_gap);
	for (slot = map->slots; slot < map->slots + map->nr_entries; slot++)
		if (hy_slot_is_dirty(slot))
			memset(was_dirty + from_block(slot->block) * HY_BLOCK_PAGES, true, HY_BLOCK_PAGES);
}

void gaps_check(bool had_errors)
{
	visit_gaps(require_dirty);
	if (!had_errors)
		visit_gaps(require_allowed);
	gaps_begin();
}

/* What a crash or a failed write has left without a checksum is summed as it stands. */
static bool is_guarded(const struct hy_map *map, hy_slot_t slot, u32 offset)
{
	return hy_map_slot(map, slot)->valid & BIT_ULL(offset) &&
	       !(hy_map_newer_sectors(map, slot) & BIT_ULL(offset)) &&
	       hy_map_checksums(map, slot)[offset / HY_PAGE_SECTORS] > HY_LEAST_CHECKSUM;
}

static bool requests_have_ended(void)
{
	return !workload.left && !workload.in_flight && machine_is_at_rest();
}

static void check_disk(void)
{
	const struct drive *disk = &machine.drives[HY_DISK];
	sector_t sector;

	for (sector = 0; sector < disk->sectors; sector++)
		require((u32)drive_read(disk, sector) == sector,
			"wrong data: damage has reached sector %llu of the disk", sector);
}

void rot_for_a_while(void)
{
	contents_t *flash = machine.drives[HY_FLASH].contents, damage[MOST_DAMAGED];
	const struct hy_cache *cache = &machine.core->cache;
	u32 tries = 1 + pick(MOST_DAMAGED), count = 0;
	sector_t places[MOST_DAMAGED];
	bool spares_dirty = one_in(2);

	machine.rots = true;
	/* Damage under a failed write would be summed, and undoing it would then be damage. */
	machine.temper.error_odds[HY_FLASH][HY_OP_WRITE] = 0;
	while (tries--) {
		hy_slot_t slot = to_slot(pick(cache->map.nr_entries));
		u32 offset = pick(HY_BLOCK_SECTORS);
		bool dirty = !hy_slot_on_disk(hy_map_slot(&cache->map, slot), BIT_ULL(offset));
		sector_t place = hy_slot_sector(cache, slot) + offset;

		if (!is_guarded(&cache->map, slot, offset) || (dirty && spares_dirty))
			continue;
		trace("sector %llu of the flash rots", place);
		places[count] = place;
		damage[count++] = flash[place] ^= ROTTEN;
		machine.errors += dirty;
	}
	workload_begin_reads(1 + pick(64), one_in(2));
	if (one_in(2))
		target_drain(0);
	if (one_in(2))
		target_scrub(0);
	await(requests_have_ended, "a request for damaged data");
	check_disk();
	/* Or a power cut could bring back damage that has been overwritten, also before a failed flush. */
	machine.drives[HY_FLASH].flushed = 0;
	drive_flush(&machine.drives[HY_FLASH], machine.drives[HY_FLASH].nr_changes, true);
	while (count--)
		if (flash[places[count]] == damage[count])
			flash[places[count]] ^= ROTTEN;
	machine.rots = false;
	machine.core->scrubber.flash_repairs = 0;
	machine.core->stats.checksum_errors = 0;
}
