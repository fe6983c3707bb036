// SPDX-License-Identifier: GPL-2.0
/*
 * The segmented LRU's experiment: a small cache of 8 KiB blocks before a RAID-5 array.
 * A dirty block is written only when it is evicted, and the request waits for that.
 * The module's own lists and policies choose it, with a slot standing for each block.
 */
#include "dm-hybrid/policy/cache.h"
#include "output/report.h"
#include "paper.h"

#define BLOCK_SECTORS	16
#define GROUP_KIB	(HY_GROUP_SLOTS * BLOCK_SECTORS / 2)
#define MEMORY_TIME	(250 * MICROSECOND)
/* The disks are in other workstations: this is the overhead and the transfer of a block. */
#define NETWORK_TIME	(600 * MICROSECOND)

struct raid_cache {
	struct hy_cache cache;
	void *map_memory;
	u64 uses, hits;
};

static void *create(struct machine *machine)
{
	struct raid_cache *raid = need(calloc(1, sizeof(*raid)));
	u32 nr_slots = machine->flash_sectors / BLOCK_SECTORS;

	raid->map_memory = need(calloc(1, hy_map_bytes(nr_slots)));
	raid->cache.settings = machine->setup->settings;
	hy_cache_init(&raid->cache, raid->map_memory, nr_slots, machine->disk.capacity, 0);
	return raid;
}

static void destroy(void *state)
{
	struct raid_cache *raid = state;

	free(raid->map_memory);
	free(raid);
}

/* Frees a slot, and returns the time at which that is done. */
static s64 evict(struct machine *machine, struct hy_cache *cache, s64 time)
{
	hy_slot_t victim = hy_slru_oldest(&cache->slru, 0);
	sector_t block = from_block(hy_map_slot(&cache->map, victim)->block);

	if (hy_map_step(&cache->map, victim, HY_EVENT_COPY)) {
		time = disk_serve(&machine->disk, time, OP_WRITE, block * BLOCK_SECTORS,
				  BLOCK_SECTORS) + 2 * NETWORK_TIME;
		hy_map_step(&cache->map, victim, HY_EVENT_COPIED);
	}
	hy_cache_evict(cache, victim);
	release_slot(&cache->map, victim);
	return time;
}

static s64 use_block(struct machine *machine, u32 block, bool write, s64 time)
{
	struct raid_cache *raid = machine->model_state;
	struct hy_cache *cache = &raid->cache;
	hy_slot_t slot = hy_map_find(&cache->map, to_block(block));

	raid->uses++;
	if (slot != HY_NO_SLOT) {
		raid->hits++;
	} else {
		if (!cache->map.nr_free)
			time = evict(machine, cache, time);
		slot = hy_cache_allocate(cache, to_block(block), HY_NO_SLOT);
		if (!write)
			time = disk_serve(&machine->disk, time, OP_READ,
					  (sector_t)block * BLOCK_SECTORS, BLOCK_SECTORS) + NETWORK_TIME;
	}
	if (write)
		hy_map_step(&cache->map, slot, HY_EVENT_WRITE);
	hy_cache_use(cache, slot, &(struct hy_request) { .write = write }, 0, HY_BLOCK_SECTORS);
	return time + MEMORY_TIME;
}

static s64 serve(struct machine *machine, const struct request *request)
{
	sector_t block, end = request->sector + request->count;
	s64 time = machine->clock.now;

	for (block = request->sector / BLOCK_SECTORS; block * BLOCK_SECTORS < end; block++)
		time = use_block(machine, block, request->operation == OP_WRITE, time);
	return time;
}

static const struct model raid_cache = { .create = create, .destroy = destroy, .serve = serve };

/* The time for which the disks and the network work, with what runs side by side added up. */
static double busy_time(const struct disk *disk)
{
	u64 transfers = (disk->sectors[OP_READ] + disk->sectors[OP_WRITE]) / BLOCK_SECTORS +
			3 * disk->small_writes;

	return disk->time_in[DISK_SEEKING] + disk->time_in[DISK_READING] +
	       disk->time_in[DISK_WRITING] + disk->parity_time + transfers * NETWORK_TIME;
}

static void measure(struct metrics *metrics, const struct machine *machine)
{
	const struct raid_cache *raid = machine->model_state;
	u64 requests = machine->latency[OP_READ].count + machine->latency[OP_WRITE].count;

	measure_response(metrics, machine);
	add_metric(metrics, "busy_ms", "system busy time, mean ms", 4,
		   busy_time(&machine->disk) / requests / MILLISECOND);
	add_metric(metrics, "hit_percent", "hits, %", 2, 100.0 * raid->hits / raid->uses);
	add_metric(metrics, "small_writes", "small writes", 0, machine->disk.small_writes);
}

const struct paper slru_paper = {
	.name = "slru",
	.flash = { .preset = 8 << 10, .min = GROUP_KIB, .max = 16 << 20, .step = GROUP_KIB },
	.depth = 1,
	/* Eight disks like the HP 97560, with a block to a chunk. */
	.presets = (const struct preset[]) {
		{ "raid5_stripe_kib", "56" },
		{ "capacity_mib", "9100" },
		{ "rpm", "4002" },
		{ "seek_min_us", "3240" },
		{ "seek_max_us", "23700" },
		{ "disk_page_ns", "1666000" },
		{}
	},
	.contenders = {
		{ "lru", &raid_cache, { "replacement", "lru" } },
		{ "rct", &raid_cache, { "replacement", "rct" } },
		{ "swt", &raid_cache, { "replacement", "swt" } },
		{ "srt", &raid_cache, { "replacement", "srt" } },
	},
	.measure = measure,
};
