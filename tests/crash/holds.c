// SPDX-License-Identifier: GPL-2.0
/*
 * Measures the longest calls into the core, which the module makes with interrupts off. The run
 * is repeated call for call, and each counts with its least time, so that other load does not.
 */
#include <string.h>

#include "target.h"

#define REPEATS		3
#define SLOTS		BIT(21)
#define DISK_SECTORS	BIT_ULL(30)
#define DEPTH		32
#define RUN_SECTORS	(HY_RUN_BLOCKS * HY_BLOCK_SECTORS)
#define MOST_CALLS	BIT(25)
#define SHOWN		3

static struct call {
	const char *what;
	u32 nanoseconds;
} *calls;
static u32 nr_calls, repeat;

static struct {
	enum request_kind kind;
	u32 left, in_flight, count;
	sector_t next, span;		/* with no span, they follow each other */
} stream;

static struct hy_settings settings;
static struct hy_geometry geometry;

static void note_call(const char *what, u64 nanoseconds)
{
	struct call *call = &calls[nr_calls++];

	require(nr_calls < MOST_CALLS, "too many calls");
	require(!repeat || call->what == what, "the run does not repeat itself");
	if (!repeat || nanoseconds < call->nanoseconds)
		*call = (struct call) { what, nanoseconds };
}

/* Names the calls since @first. */
static void report(const char *stage, u32 first)
{
	u32 shown, i;

	if (repeat < REPEATS - 1)
		return;
	printf("%s: %u calls\n", stage, nr_calls - first);
	for (shown = 0; shown < SHOWN; shown++) {
		struct call longest = {};

		for (i = first; i < nr_calls; i++)
			if (calls[i].nanoseconds > longest.nanoseconds)
				longest = calls[i];
		if (longest.what)
			printf("%8.1f us  %.*s\n", longest.nanoseconds / 1000.0,
			       (int)strcspn(longest.what, "("), longest.what);
		for (i = first; i < nr_calls; i++)
			if (calls[i].what == longest.what)
				calls[i].nanoseconds = 0;
	}
}

static void end_request(struct request *request)
{
	require(!request->error, "a request failed");
	ram_free(request);
	stream.in_flight--;
	machine.user_turn = machine.clock;
}

static void submit_more(void)
{
	static contents_t zeroes[RUN_SECTORS];

	for (; stream.left && stream.in_flight < DEPTH; stream.left--, stream.in_flight++) {
		struct request *request = ram_alloc(sizeof(*request));

		*request = (struct request) {
			.kind = stream.kind,
			.sector = stream.next,
			.count = stream.count,
			.data = zeroes,
			.end = end_request,
		};
		if (stream.span)
			request->sector += (sector_t)pick(stream.span / stream.count) * stream.count;
		else
			stream.next += stream.count;
		submit(request);
	}
}

static bool stream_has_ended(void)
{
	return !stream.left && !stream.in_flight;
}

static void run_stream(enum request_kind kind, u32 requests, u32 count, sector_t start, sector_t span)
{
	stream = (typeof(stream)) { kind, requests, 0, count, start, span };
	machine.user_turn = machine.clock;
	await(stream_has_ended, "a stream of requests");
}

static void start(void)
{
	bool blank;

	require(!target_start(&settings, &geometry, &blank), "the start failed");
	target_resume();
}

static void fill_cache(void)
{
	struct hy_map *map = &machine.core->cache.map;
	u32 group;

	run_stream(WRITE, SLOTS / HY_RUN_BLOCKS / 10 * 9, RUN_SECTORS, RUN_SECTORS, 0);
	run_stream(FLUSH, 1, 0, 0, 0);
	/* Summing all of that would take minutes. The later writes show what its calls cost. */
	for (group = 0; group < map->nr_groups; group++)
		map->groups[group].unsummed = 0;
}

static void use_cache(void)
{
	run_stream(WRITE, 100000, HY_PAGE_SECTORS, 0, SLOTS * HY_BLOCK_SECTORS);
	run_stream(READ, 20000, HY_PAGE_SECTORS, 0, DISK_SECTORS);
	run_stream(READ, 1000, RUN_SECTORS, 0, DISK_SECTORS);
	run_stream(DISCARD, 4, 1024 * RUN_SECTORS, 0, SLOTS * HY_BLOCK_SECTORS);
}

/* The files are interleaved, so that each lies all over the tree. */
static void name_large_file(u64 id, u32 lane)
{
	static struct hy_extent extents[HY_MAX_FILE_EXTENTS];
	u32 i;

	for (i = 0; i < HY_MAX_FILE_EXTENTS; i++)
		extents[i] = (struct hy_extent) {
			(i * 1237 % HY_MAX_FILE_EXTENTS * 32ULL + lane) * HY_BLOCK_SECTORS, 8,
		};
	target_name_file(id, 1, 4, 0, extents, HY_MAX_FILE_EXTENTS);
}

/* More than the table holds, then one anew, one over another, and one forgotten. */
static void change_large_files(void)
{
	u32 id;

	for (id = 1; id <= HY_MAX_EXTENTS / HY_MAX_FILE_EXTENTS + 2; id++)
		name_large_file(id, id);
	name_large_file(id - 1, id);
	name_large_file(id, id - 2);
	target_forget_file(id);
}

static void name_small_files(void)
{
	u32 id;

	for (id = 100; id < 100 + HY_MAX_FILES + 100; id++) {
		struct hy_extent extent = { DISK_SECTORS / 2 + id * HY_BLOCK_SECTORS, 8 };

		target_name_file(id, id / 64, 4, 0, &extent, 1);
	}
}

static hy_ms_t until;

static bool time_is_up(void)
{
	return now() >= until;
}

static void idle(hy_ms_t time)
{
	until = now() + time;
	await(time_is_up, "a pause");
}

static void fetch_files(void)
{
	name_small_files();
	locked(hy_core_stop_disk(machine.core, now()));
	idle(HY_MINUTE);
	run_stream(READ, 1, HY_PAGE_SECTORS, DISK_SECTORS - RUN_SECTORS, 0);
	idle(5 * HY_SECOND);
	require(machine.core->files->ranking.count > HY_MAX_FILES / 2, "the files were not ranked");
}

static void pin(void)
{
	struct hy_extent extent = { 0, 8192 * RUN_SECTORS };
	u32 i;

	target_pin(&extent, false);
	for (i = 0; i < HY_WISHES; i++)
		target_pin(&(struct hy_extent) { DISK_SECTORS / 4 + i * RUN_SECTORS, 8 }, false);
	target_unpin(&extent);
}

static void write_back(void)
{
	target_drain(0);
	idle(10 * HY_SECOND);
	locked(hy_core_cancel_drain(machine.core));
}

static void use_buffer(void)
{
	settings.buffer_mib = 256;
	target_change_settings(&settings);
	run_stream(WRITE, 20000, HY_BLOCK_SECTORS, 0, 1024 * RUN_SECTORS);
	run_stream(READ, 20000, HY_BLOCK_SECTORS, 0, 1024 * RUN_SECTORS);
	run_stream(DISCARD, 1, 1024 * RUN_SECTORS, 0, 0);
	run_stream(FLUSH, 1, 0, 0, 0);
}

static void restart(void)
{
	target_suspend();
	machine_boot();
	start();
}

static void run(void)
{
	static const struct {
		const char *name;
		void (*run)(void);
	} stages[] = {
		{ "format", start },
		{ "filling the cache", fill_cache },
		{ "random requests", use_cache },
		{ "files of 4,096 extents", change_large_files },
		{ "ranking and fetching files", fetch_files },
		{ "pins", pin },
		{ "write-back", write_back },
		{ "the DRAM buffer", use_buffer },
		{ "stop and start", restart },
		{ "dropping the cache", target_drop_cache },
	};
	sector_t data = geometry.data_sector;
	u32 i;

	seed_begin(1);
	machine = (struct machine) {
		.temper = {
			.drive_bits = { 8, 12 },
			.simple_flush = true,
			.can_trim = true,
			.facts = { .can_probe = true, .can_stop = true, .shows_others = true },
		},
		.user = submit_more,
		.held = note_call,
	};
	/* All data is zeroes, so only the metadata needs room. */
	drive_init(&machine.drives[HY_FLASH], data + SLOTS * HY_BLOCK_SECTORS, data);
	drive_init(&machine.drives[HY_DISK], DISK_SECTORS, 1);
	hy_settings_init(&settings);
	settings.write_policy = HY_WRITE_READ_WRITE;
	settings.file_policy = HY_FILES_NVCACHE | HY_FILES_PB_PDC;
	settings.scan_mib = 0;
	settings.dirty_limit = 95;
	settings.flash_budget_mib = 1 << 20;
	machine_boot();

	for (nr_calls = 0, i = 0; i < ARRAY_SIZE(stages); i++) {
		u32 first = nr_calls;

		stages[i].run();
		report(stages[i].name, first);
	}
	machine_boot();
	drive_exit(&machine.drives[HY_FLASH]);
	drive_exit(&machine.drives[HY_DISK]);
	contents_forget();
}

int main(void)
{
	geometry.nr_slots = SLOTS;
	geometry.table_pages = hy_table_pages(SLOTS);
	geometry.data_sector = round_up(HY_TABLE_SECTOR + 3 * geometry.table_pages * HY_META_SECTORS,
					HY_MIB_SECTORS);
	calls = calloc(MOST_CALLS, sizeof(*calls));
	require(calls, "out of memory");
	printf("The longest calls into the core, with %lu GiB of flash\n", SLOTS * HY_BLOCK_KIB >> 20);
	for (repeat = 0; repeat < REPEATS; repeat++)
		run();
	return 0;
}
