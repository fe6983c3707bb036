// SPDX-License-Identifier: GPL-2.0
/* What the papers' experiments share, and those of NVCache and of the segmented LRU. */

#include <error.h>
#include <linux/kernel.h>
#include <search.h>
#include <string.h>

#include "dm-hybrid/core/cache/cache.h"
#include "lib/output.h"
#include "papers.h"
#include "simulate.h"

/*
 * What the papers' experiments have in common.
 */

static const struct paper * const papers[] = {
	&nvcache_paper, &pb_pdc_paper, &dwb_paper, &slru_paper,
};

static const struct preset no_additions[] = {
	{ "sequential_kib", "0" },
	{ "reads_first", "off" },
	{ "dirty_ahead", "off" },
	{ "cluster_slots", "off" },
	{ "replacement", "lru" },
	{ "fill_blocks", "off" },
	{ "metadata_share", "0" },
	{ "scan_mib", "0" },
	{ "prefetch_backoff", "off" },
	{ "flash_budget_mib", "0" },
	{ "stream_seconds", "0" },
	{ "folder_prefetch", "off" },
	{ "buffer_mib", "0" },
	{ "dirty_max_age", "0" },
	{ "spindown", "off" },
	{}
};

const struct paper *paper_find(const char *name)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(papers); i++)
		if (!strcmp(papers[i]->name, name))
			return papers[i];
	return NULL;
}

bool paper_compares(const struct paper *paper, const char *key)
{
	int i;

	for (i = 0; i < MAX_CONTENDERS; i++)
		if (paper->contenders[i].tunable.key && !strcmp(paper->contenders[i].tunable.key, key))
			return true;
	return false;
}

static void apply(struct setup *setup, const struct preset *preset)
{
	char complaint[HY_COMPLAINT_BYTES];

	if (figures_set(setup, preset->key, preset->value, complaint))
		error(EXIT_FAILURE, 0, "a paper's preset is wrong: %s", complaint);
}

void paper_preset(const struct paper *paper, struct setup *setup)
{
	const struct preset *preset;

	for (preset = no_additions; preset->key; preset++)
		apply(setup, preset);
	for (preset = paper->presets; preset && preset->key; preset++)
		apply(setup, preset);
}

int paper_setups(const struct paper *paper, const struct setup *common, struct setup *setups)
{
	int i;

	for (i = 0; i < MAX_CONTENDERS && paper->contenders[i].name; i++) {
		setups[i] = *common;
		setups[i].model = paper->contenders[i].model;
		if (paper->contenders[i].tunable.key)
			apply(&setups[i], &paper->contenders[i].tunable);
	}
	return i;
}

void release_slot(struct hy_map *map, hy_slot_t slot)
{
	hy_map_step(map, slot, HY_EVENT_SNAPSHOT);
	hy_map_step(map, slot, HY_EVENT_COMMITTED);
}

void measure_response(struct metrics *metrics, const struct machine *machine)
{
	/* With one request at a time, the trace stands for a program that waits for each. */
	double time = machine->setup->depth == 1 ? machine_service_time(machine) :
						   machine_response_time(machine);

	add_metric(metrics, "response_ms", "response time, mean ms", 4, time / MILLISECOND);
}

void measure_energy(struct metrics *metrics, const struct machine *machine)
{
	add_metric(metrics, "modelled_joules", "modelled joules", 1,
		   drives_joules(&machine->disk, &machine->flash));
	add_metric(metrics, "wakes", "wakes", 0, machine->disk.wakes);
	add_metric(metrics, "flash_written_kib", "flash written, KiB", 0,
		   machine->flash.sectors[OP_WRITE] / 2);
}

/*
 * An index around dm-hybrid/core/buffer/order.c.
 */

static int compare_pages(const void *left, const void *right)
{
	const struct dram_page *a = left, *b = right;

	return (a->number > b->number) - (a->number < b->number);
}

void dram_init(struct dram *dram, const struct hy_settings *settings, u32 pages)
{
	dram->tree = NULL;
	hy_order_init(&dram->order, settings, pages);
}

void dram_free(struct dram *dram)
{
	tdestroy(dram->tree, free);
}

struct dram_page *dram_find(const struct dram *dram, u64 number)
{
	const struct dram_page key = { .number = number };
	struct dram_page **node = tfind(&key, &dram->tree, compare_pages);

	return node ? *node : NULL;
}

bool dram_use(struct dram *dram, u64 number, const struct hy_access *access)
{
	struct dram_page *page = dram_find(dram, number);

	if (!page)
		return false;
	page->dirty |= access->write;
	hy_order_use(&dram->order, &page->seat, access);
	return true;
}

static bool see_off(struct dram *dram, struct hy_seat *seat, u64 *victim)
{
	struct dram_page *page;
	bool dirty;

	if (!seat)
		return false;
	page = container_of(seat, struct dram_page, seat);
	*victim = page->number;
	dirty = page->dirty;
	tdelete(page, &dram->tree, compare_pages);
	free(page);
	return dirty;
}

bool dram_evict(struct dram *dram, u64 *victim)
{
	return see_off(dram, hy_order_evict(&dram->order), victim);
}

bool dram_add(struct dram *dram, u64 number, const struct hy_access *access, u64 *victim)
{
	struct dram_page *page = need(malloc(sizeof(*page)));

	*page = (struct dram_page) { .number = number, .dirty = access->write };
	need(tsearch(page, &dram->tree, compare_pages));
	return see_off(dram, hy_order_add(&dram->order, &page->seat, access), victim);
}

/*
 * NVCache's experiment: the whole target on a Momentus XT, under three write policies.
 */

static void measure_nvcache(struct metrics *metrics, const struct machine *machine)
{
	measure_response(metrics, machine);
	measure_energy(metrics, machine);
}

const struct paper nvcache_paper = {
	.name = "nvcache",
	.flash = TARGET_FLASH(4 << 20),
	.depth = 330,
	.drive_timer = 15,
	.presets = (const struct preset[]) {
		{ "wear_leveling", "static" },
		/* Its experiments prefetch the amount for an idle disk, about 224 pages. */
		{ "reach_min_kib", "0" },
		{ "reach_max_kib", "448" },
		{}
	},
	.contenders = {
		{ "read_only", NULL, { "write_policy", "read_only" } },
		{ "read_write", NULL, { "write_policy", "read_write" } },
		{ "nvcache", NULL, { "write_policy", "nvcache" } },
	},
	.measure = measure_nvcache,
};

/*
 * The segmented LRU's experiment: a small cache of 8 KiB blocks before a RAID-5 array.
 * A dirty block is written only when it is evicted, and the request waits for that.
 * The module's own lists and policies choose it, with a slot standing for each block.
 */

#define BLOCK_SECTORS	16
#define GROUP_KIB	(HY_GROUP_SLOTS * BLOCK_SECTORS / 2)
#define MEMORY_TIME	(250 * MICROSECOND)
/* The disks are in other workstations: this is the overhead and the transfer of a block. */
#define NETWORK_TIME	(600 * MICROSECOND)

struct raid_cache {
	struct hy_cache cache;
	struct hy_stats stats;
	void *map_memory;
	u64 uses, hits;
};

static void *create(struct machine *machine)
{
	struct raid_cache *raid = need(calloc(1, sizeof(*raid)));
	struct hy_shape shape = { .slots = machine->flash_sectors / BLOCK_SECTORS };

	raid->map_memory = need(calloc(1, hy_map_bytes(shape)));
	raid->cache.settings = &machine->setup->settings;
	raid->cache.stats = &raid->stats;
	hy_cache_init(&raid->cache, raid->map_memory, shape, machine->disk.capacity, 0);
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
	hy_slot_t victim = hy_slru_oldest(&cache->slru, &cache->map, 0);
	sector_t block = from_block(hy_map_slot(&cache->map, victim)->block);

	if (hy_slot_is_dirty(hy_map_slot(&cache->map, victim))) {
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
		slot = hy_cache_allocate(cache, to_block(block), HY_NO_SLOT, true);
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

static void measure_slru(struct metrics *metrics, const struct machine *machine)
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
	.measure = measure_slru,
};
