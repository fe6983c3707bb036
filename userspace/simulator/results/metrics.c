// SPDX-License-Identifier: GPL-2.0
/* Works the results out from a finished machine. */
#include <math.h>

#include "metrics.h"
#include "target/target.h"

void add_metric(struct metrics *metrics, const char *key, const char *label, int decimals,
		double value)
{
	struct metric *metric = &metrics->list[metrics->count];

	assert(metrics->count < MAX_METRICS);
	metrics->count++;
	*metric = (struct metric) { .label = label, .decimals = decimals, .value = value };
	snprintf(metric->key, sizeof(metric->key), "%s", key);
}

static double percent(double part, double whole)
{
	return whole ? 100 * part / whole : NAN;
}

static double mib(u64 sectors)
{
	return (double)sectors / HY_MIB_SECTORS;
}

static double joules(const struct machine *machine)
{
	return drives_joules(&machine->disk, &machine->flash);
}

static void add_power(struct metrics *metrics, const struct machine *machine,
		      const struct machine *bare)
{
	const struct disk *disk = &machine->disk;
	double asleep = disk->time_in[DISK_ASLEEP];

	add_metric(metrics, "seconds", NULL, 3, (double)disk->counted_until / SECOND);
	add_metric(metrics, "wakes", "wakes", 0, disk->wakes);
	add_metric(metrics, "asleep_seconds", "time asleep, s", 0, asleep / SECOND);
	add_metric(metrics, "asleep_percent", "time asleep, %", 1,
		   percent(asleep, disk->counted_until));
	add_metric(metrics, "modelled_joules", "modelled joules", 1, joules(machine));
	add_metric(metrics, "percent_of_bare_joules", "  as % of the bare disk's", 1,
		   percent(joules(machine), joules(bare)));
	add_metric(metrics, "modelled_joules_over_floor", "  over a disk that never wakes", 1,
		   max(joules(machine) - drives_floor_joules(disk), 0.0));
}

static void add_latency(struct metrics *metrics, const struct machine *machine)
{
	const struct latency *reads = &machine->latency[OP_READ];
	const struct latency *writes = &machine->latency[OP_WRITE];
	const struct latency *flushes = &machine->latency[OP_FLUSH];
	double read_ms = reads->count ? MILLISECOND : NAN;
	double write_ms = writes->count ? MILLISECOND : NAN;

	add_metric(metrics, "read_mean_ms", "read latency, mean ms", 3,
		   latency_mean(reads) / read_ms);
	add_metric(metrics, "read_p99_ms", "  99th percentile", 3,
		   latency_percentile(reads, 99) / read_ms);
	add_metric(metrics, "write_mean_ms", "write latency, mean ms", 3,
		   latency_mean(writes) / write_ms);
	add_metric(metrics, "write_p99_ms", "  99th percentile", 3,
		   latency_percentile(writes, 99) / write_ms);
	add_metric(metrics, "response_ms", NULL, 4, machine_response_time(machine) / MILLISECOND);
	add_metric(metrics, "flush_mean_ms", NULL, 3, latency_mean(flushes) / MILLISECOND);
	add_metric(metrics, "stalls", "requests that took over 1 s", 0,
		   reads->stalls + writes->stalls + flushes->stalls);
	add_metric(metrics, "read_stalls", NULL, 0, reads->stalls);
	add_metric(metrics, "write_stalls", NULL, 0, writes->stalls);
	add_metric(metrics, "flush_stalls", NULL, 0, flushes->stalls);
}

static void add_hits(struct metrics *metrics, const struct machine *machine)
{
	add_metric(metrics, "read_hit_percent", "reads served by flash, %", 1,
		   percent(machine->spared_disk[OP_READ], machine->latency[OP_READ].count));
	add_metric(metrics, "write_hit_percent", "writes taken by flash, %", 1,
		   percent(machine->spared_disk[OP_WRITE], machine->latency[OP_WRITE].count));
}

/* Writing a group's worth of pages into a group counts as one erase. */
static void add_wear(struct metrics *metrics, const struct hy_map *map)
{
	double total = 0, most = 0;
	u32 group;

	for (group = 0; group < map->nr_groups; group++) {
		total += map->groups[group].wear;
		most = max_t(double, most, map->groups[group].wear);
	}
	add_metric(metrics, "modelled_erases", "modelled erases of 1 MiB", 1, total / HY_GROUP_PAGES);
	add_metric(metrics, "modelled_erases_most_worn", "  of the most worn MiB", 1,
		   most / HY_GROUP_PAGES);
}

/* The module's own counters, under their names in sysfs. */
static void add_counters(struct metrics *metrics, const struct hy_stats *stats)
{
	char key[sizeof(metrics->list->key)];
	int cause;

	for (cause = 0; cause < HY_CAUSES; cause++) {
		snprintf(key, sizeof(key), "wakes_%s", hy_cause_name(cause));
		add_metric(metrics, key, NULL, 0, stats->wakes_by_cause[cause]);
	}
	add_metric(metrics, "stops", NULL, 0, stats->stops);
	add_metric(metrics, "read_hits", NULL, 0, stats->read_hits);
	add_metric(metrics, "read_misses", NULL, 0, stats->read_misses);
	add_metric(metrics, "read_bypasses", NULL, 0, stats->read_bypasses);
	add_metric(metrics, "write_hits", NULL, 0, stats->write_hits);
	add_metric(metrics, "write_misses", NULL, 0, stats->write_misses);
	add_metric(metrics, "write_bypasses", NULL, 0, stats->write_bypasses);
	add_metric(metrics, "commits", NULL, 0, stats->commits);
	add_metric(metrics, "evictions", NULL, 0, stats->evictions);
	add_metric(metrics, "flash_written_kib", NULL, 0, stats->flash_written_sectors / 2);
	add_metric(metrics, "filled_kib", NULL, 0, stats->filled_sectors / 2);
	add_metric(metrics, "prefetched_kib", NULL, 0, stats->prefetched_sectors / 2);
	add_metric(metrics, "prefetch_used_kib", NULL, 0, stats->prefetch_used_sectors / 2);
	add_metric(metrics, "moved_kib", NULL, 0, stats->moved_sectors / 2);
	add_metric(metrics, "written_back_kib", NULL, 0, stats->written_back_sectors / 2);
}

static void add_cache(struct metrics *metrics, const struct machine *machine,
		      const struct hy_cache *cache)
{
	add_hits(metrics, machine);
	add_metric(metrics, "flash_written_mib", "flash written, MiB", 1,
		   mib(cache->stats.flash_written_sectors));
	add_wear(metrics, &cache->map);
	add_metric(metrics, "flash_used_percent", "flash in use at the end, %", 1,
		   percent(hy_map_cached(&cache->map), cache->map.nr_slots));
	add_metric(metrics, "dirty_kib", "dirty at the end, KiB", 0, cache->map.dirty_sectors / 2);
	add_counters(metrics, &cache->stats);
}

void metrics_collect(struct metrics *metrics, const struct machine *machine,
		     const struct machine *bare)
{
	static struct hy_cache no_cache;
	int first_of_cache;

	add_power(metrics, machine, bare);
	add_latency(metrics, machine);
	add_metric(metrics, "disk_read_kib", NULL, 0, machine->disk.sectors[OP_READ] / 2);
	add_metric(metrics, "disk_written_kib", NULL, 0, machine->disk.sectors[OP_WRITE] / 2);
	add_metric(metrics, "small_writes", NULL, 0, machine->disk.small_writes);

	first_of_cache = metrics->count;
	add_cache(metrics, machine, machine->target ? &machine->target->cache : &no_cache);
	while (!machine->target && first_of_cache < metrics->count)
		metrics->list[first_of_cache++].value = NAN;
}
