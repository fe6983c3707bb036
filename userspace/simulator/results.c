// SPDX-License-Identifier: GPL-2.0
/* The results of a run, and their forms. */

#include <math.h>

#include "dm-hybrid/core/common/settings.h"
#include "dm-hybrid/core/common/units.h"
#include "engine/target.h"
#include "lib/output.h"
#include "results.h"
#include "simulate.h"

/*
 * Works the results out from a finished machine.
 */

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
	add_metric(metrics, "redirected_writes", NULL, 0, stats->redirected_writes);
	add_metric(metrics, "write_hot_writes", NULL, 0, stats->write_hot_writes);
	add_metric(metrics, "promotions", NULL, 0, stats->promotions);
	add_metric(metrics, "nvclock_victims", NULL, 0, stats->nvclock_victims);
	add_metric(metrics, "commits", NULL, 0, stats->commits);
	add_metric(metrics, "evictions", NULL, 0, stats->evictions);
	add_metric(metrics, "flash_written_kib", NULL, 0, stats->flash_written_sectors / 2);
	add_metric(metrics, "flash_for_writes_kib", NULL, 0, hy_stats_flash_for_writes(stats) / 2);
	add_metric(metrics, "flash_for_reads_kib", NULL, 0, stats->flash_for[HY_FLASH_FOR_READS] / 2);
	add_metric(metrics, "flash_for_prefetch_kib", NULL, 0, stats->flash_for[HY_FLASH_FOR_PREFETCH] / 2);
	add_metric(metrics, "flash_for_hoard_kib", NULL, 0, stats->flash_for[HY_FLASH_FOR_HOARD] / 2);
	add_metric(metrics, "flash_for_metadata_kib", NULL, 0, stats->flash_for[HY_FLASH_FOR_METADATA] / 2);
	add_metric(metrics, "filled_kib", NULL, 0, stats->filled_sectors / 2);
	add_metric(metrics, "prefetched_kib", NULL, 0, stats->prefetched_sectors / 2);
	add_metric(metrics, "prefetch_used_kib", NULL, 0, stats->prefetch_used_sectors / 2);
	add_metric(metrics, "hoarded_kib", NULL, 0, stats->hoarded_sectors / 2);
	add_metric(metrics, "moved_kib", NULL, 0, stats->moved_sectors / 2);
	add_metric(metrics, "written_back_kib", NULL, 0, stats->written_back_sectors / 2);
}

static void add_cache(struct metrics *metrics, const struct machine *machine,
		      const struct hy_core *core)
{
	add_hits(metrics, machine);
	add_metric(metrics, "flash_written_mib", "flash written, MiB", 1,
		   mib(core->stats.flash_written_sectors));
	add_wear(metrics, &core->cache.map);
	add_metric(metrics, "flash_used_percent", "flash in use at the end, %", 1,
		   percent(hy_map_cached(&core->cache.map), core->cache.map.nr_slots));
	add_metric(metrics, "dirty_kib", "dirty at the end, KiB", 0, core->cache.map.dirty_sectors / 2);
	add_counters(metrics, &core->stats);
}

void metrics_collect(struct metrics *metrics, const struct machine *machine,
		     const struct machine *bare)
{
	static struct hy_core no_core;
	int first_of_cache;

	add_power(metrics, machine, bare);
	add_latency(metrics, machine);
	add_metric(metrics, "disk_read_kib", NULL, 0, machine->disk.sectors[OP_READ] / 2);
	add_metric(metrics, "disk_written_kib", NULL, 0, machine->disk.sectors[OP_WRITE] / 2);
	add_metric(metrics, "small_writes", NULL, 0, machine->disk.small_writes);

	first_of_cache = metrics->count;
	add_cache(metrics, machine, machine->target ? &machine->target->core : &no_core);
	while (!machine->target && first_of_cache < metrics->count)
		metrics->list[first_of_cache++].value = NAN;
}

/*
 * The results as a table, with a column for the bare disk and one for each size of flash.
 */

#define LABEL_WIDTH	30
#define COLUMN_WIDTH	11

static void print_summary(const struct results *results)
{
	const struct shaper *shaper = results->shaper;

	say("%s (%s): %s (%s) and %s (%s) in %s", results->trace->lines.name,
	    results->trace->format->name,
	    count_phrase(shaper->requests[OP_READ], "read").text,
	    size_phrase(shaper->sectors[OP_READ] / 2).text,
	    count_phrase(shaper->requests[OP_WRITE], "write").text,
	    size_phrase(shaper->sectors[OP_WRITE] / 2).text,
	    duration_phrase(results->seconds).text);
	if (results->paper && results->setup->buffer_sectors)
		say("As in the %s paper, with %s of flash and a buffer of %s. Each starts empty.",
		    results->paper, size_phrase(results->columns->flash_sectors / 2).text,
		    size_phrase(results->setup->buffer_sectors / 2).text);
	else if (results->paper)
		say("As in the %s paper, with a cache of %s. Each starts empty.", results->paper,
		    size_phrase(results->columns->flash_sectors / 2).text);
	else
		say("Each cache starts empty.");
}

static void print_timer(const char *whose, u32 seconds, const char *option)
{
	if (seconds)
		say("  %s stops itself after %u s at rest (%s; 0 for never)", whose, seconds, option);
	else
		say("  %s never stops itself (%s)", whose, option);
}

/* None of this is in a trace, and the figures turn on it. */
static void print_assumptions(const struct results *results)
{
	const struct setup *setup = results->setup;
	const struct shaper *shaper = results->shaper;

	say("Assumed:");
	if (!results->columns->flash_sectors)
		print_timer("the bare disk", setup->bare_timer, "--bare-timer");
	if (setup->cached_timer)
		print_timer("a cached disk", setup->cached_timer, "--cached-timer");
	say("  a wake takes %u ms, and the disk draws %u mW at rest and %u mW asleep (--drive)",
	    setup->figures.spinup_ms, setup->figures.idle_mw, setup->figures.standby_mw);
	if (shaper->flush_delay && (shaper->always_flush || !shaper->trace_flushes))
		say("  a flush follows a write within %lld s (--flush-after)",
		    shaper->flush_delay / SECOND);
}

static void print_heading(const struct results *results)
{
	int column;

	printf("\n%*s", LABEL_WIDTH, "");
	for (column = 0; column < results->count; column++) {
		u64 mib = results->columns[column].flash_sectors / HY_MIB_SECTORS;
		char size[32];

		if (!mib)
			snprintf(size, sizeof(size), "bare disk");
		else if (mib % 1024)
			snprintf(size, sizeof(size), "%lluM flash", mib);
		else
			snprintf(size, sizeof(size), "%lluG flash", mib / 1024);
		printf(" %*s", COLUMN_WIDTH, results->columns[column].name ?: size);
	}
	putchar('\n');
}

static void print_row(const struct results *results, int row)
{
	int column;

	printf("%-*s", LABEL_WIDTH, results->columns->list[row].label);
	for (column = 0; column < results->count; column++) {
		const struct metric *metric = &results->columns[column].list[row];

		if (isnan(metric->value))
			printf(" %*s", COLUMN_WIDTH, "-");
		else
			printf(" %*.*f", COLUMN_WIDTH, metric->decimals, metric->value);
	}
	putchar('\n');
}

void print_table(const struct results *results)
{
	int row;

	print_summary(results);
	print_assumptions(results);
	print_heading(results);
	for (row = 0; row < results->columns->count; row++)
		if (results->columns->list[row].label)
			print_row(results, row);
}

/*
 * The results as JSON, with all that is needed to run them again.
 */

/* json_number() takes only whole numbers, so the fraction is written after one. */
static void json_decimal(const char *key, double value, int decimals)
{
	u64 scale = llround(pow(10, decimals)), scaled;

	if (isnan(value)) {
		json_string(key, NULL);
		return;
	}
	scaled = llrint(value * scale);
	json_number(key, scaled / scale);
	if (decimals)
		printf(".%0*llu", decimals, scaled % scale);
}

static void print_trace(const struct results *results)
{
	const struct shaper *shaper = results->shaper;
	const struct trace *trace = results->trace;

	json_open("trace", '{');
	json_string("name", trace->lines.name);
	json_string("format", trace->format->name);
	json_string("device", trace->wanted_device ?: trace->devices[0]);
	json_decimal("seconds", results->seconds, 3);
	json_number("reads", shaper->requests[OP_READ]);
	json_number("writes", shaper->requests[OP_WRITE]);
	json_number("flushes", shaper->requests[OP_FLUSH]);
	json_number("discards", shaper->requests[OP_DISCARD]);
	json_number("read_kib", shaper->sectors[OP_READ] / 2);
	json_number("written_kib", shaper->sectors[OP_WRITE] / 2);
	json_close('}');
}

static void print_setup(const struct setup *setup)
{
	const struct hy_tunable *tunable;
	char text[HY_VALUE_BYTES];
	const char *name;
	u32 index, value;

	json_open("drive", '{');
	for (index = 0; (name = figure_get(&setup->figures, index, &value)); index++)
		json_number(name, value);
	json_close('}');

	json_open("tunables", '{');
	hy_for_each_tunable(tunable) {
		hy_tunable_show(tunable, &setup->settings, text);
		json_word(tunable->name, text);
	}
	json_close('}');
}

static void print_column(const char *key, const struct metrics *column, u32 timer)
{
	const struct metric *metric;

	json_open(key, '{');
	if (column->name)
		json_string("name", column->name);
	else
		json_number("flash_mib", column->flash_sectors / HY_MIB_SECTORS);
	json_number("drive_timer_seconds", timer);
	for (metric = column->list; metric < column->list + column->count; metric++)
		json_decimal(metric->key, metric->value, metric->decimals);
	json_close('}');
}

static void print_paper(const struct results *results)
{
	json_open("paper", '{');
	json_string("name", results->paper);
	json_number("flash_kib", results->columns->flash_sectors / 2);
	json_number("buffer_kib", results->setup->buffer_sectors / 2);
	json_close('}');
}

void print_json(const struct results *results)
{
	int column = 0;

	json_open(NULL, '{');
	print_trace(results);
	print_setup(results->setup);
	if (results->paper)
		print_paper(results);
	else
		print_column("bare", &results->columns[column++], results->setup->bare_timer);
	json_open("caches", '[');
	for (; column < results->count; column++)
		print_column(NULL, &results->columns[column], results->setup->cached_timer);
	json_close(']');
	json_close('}');
}

/*
 * The iolog has no FUA, so such a write is followed by a sync.
 */

/* fio keeps a length in 32 bits. */
#define MAX_SECTORS	(1024 * HY_MIB_SECTORS)

static void print_action(const struct iolog *iolog, enum operation operation, sector_t sector,
			 sector_t count)
{
	static const char * const actions[OPERATIONS] = {
		[OP_READ] = "read", [OP_WRITE] = "write", [OP_FLUSH] = "sync", [OP_DISCARD] = "trim",
	};

	printf("%lld %s %s %llu %llu\n", iolog->microseconds, iolog->target, actions[operation],
	       sector * HY_SECTOR_BYTES, count * HY_SECTOR_BYTES);
}

int iolog_write(void *context, const struct request *request)
{
	struct iolog *iolog = context;
	sector_t done = 0;

	if (!iolog->started)
		printf("fio version 3 iolog\n1 %s add\n1 %s open\n", iolog->target, iolog->target);
	iolog->started = true;
	/* fio skips the pause that follows a time of 0. */
	iolog->microseconds = max(request->time / MICROSECOND, 1LL);
	do {
		print_action(iolog, request->operation, request->sector + done,
			     min(request->count - done, MAX_SECTORS));
		done += MAX_SECTORS;
	} while (done < request->count);
	if (request->durable)
		print_action(iolog, OP_FLUSH, 0, 0);
	return ferror(stdout) ? fail("cannot write to standard output: %m") : 0;
}

void iolog_end(const struct iolog *iolog)
{
	if (iolog->started)
		printf("%lld %s close\n", iolog->microseconds, iolog->target);
}
