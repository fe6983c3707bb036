// SPDX-License-Identifier: GPL-2.0
/* The experiment of the PB-PDC paper. */

#include "engine/target.h"
#include "input/map.h"
#include "lib/output.h"
#include "papers.h"

/*
 * PB-PDC is the module's own counting and ranking, carried out at the end of each period.
 * Plain PDC, its baseline, knows only how often a file is used: it is the same ranking
 * with every request counted as a read.
 */

void store_create(struct file_store *store, const struct machine *machine, bool by_pattern)
{
	store->by_pattern = by_pattern;
	store->settings = machine->setup->settings;
	store->settings.file_policy = HY_FILES_PB_PDC;
	store->files = files_create(&store->settings, machine->flash_sectors / HY_BLOCK_SECTORS);
}

void store_destroy(struct file_store *store)
{
	free(store->files);
}

void store_add_file(struct file_store *store, const struct placement *file)
{
	files_define(store->files, file);
}

bool store_is_on_flash(const struct file_store *store, sector_t sector)
{
	const struct hy_filetable *table = &store->files->table;
	u32 extent = hy_files_extent_at(store->files, sector);

	return extent && table->file[table->extents.node[extent].file].resident;
}

/* Nothing waits for a move, but it keeps both drives busy. */
static void move_file(struct machine *machine, s64 now, const struct hy_filetable *table,
		      const struct hy_file *file)
{
	const struct hy_extent_node *node;
	u32 extent;

	for (extent = file->first_extent; extent; extent = node->next) {
		node = &table->extents.node[extent];
		disk_serve(&machine->disk, now, file->resident ? OP_READ : OP_WRITE, node->start,
			   node->count);
		flash_serve(&machine->flash, now, file->resident ? OP_WRITE : OP_READ, node->count);
	}
}

static void end_period(struct file_store *store, struct machine *machine, s64 now)
{
	struct hy_files *files = store->files;
	struct hy_ranking *ranking = &files->ranking;
	const struct hy_rank *rank;
	struct hy_range range;
	bool leaves;

	/* The papers move files whatever that costs, so the budget is all of the flash. */
	while (hy_ranking_gather(files, files->nr_slots))
		;
	hy_ranking_sort(ranking);
	hy_ranking_ready(ranking);
	while (hy_ranking_next(files, files->nr_slots, &range, &leaves))
		;
	for (rank = ranking->rank; rank < ranking->rank + ranking->count; rank++) {
		const struct hy_file *file = &files->table.file[rank->file];

		if (file->resident != rank->resident) {
			move_file(machine, now, &files->table, file);
			store->moves++;
		}
	}
}

s64 store_serve(struct file_store *store, struct machine *machine, s64 now,
		const struct request *request)
{
	const struct hy_request counted = {
		.sector = request->sector,
		.count = request->count,
		.write = store->by_pattern && request->operation == OP_WRITE,
	};
	struct hy_files *files = store->files;
	u32 period = files->period;
	s64 done;

	if (store_is_on_flash(store, request->sector))
		done = flash_serve(&machine->flash, now, request->operation, request->count);
	else
		done = disk_serve(&machine->disk, now, request->operation, request->sector,
				  request->count);
	hy_files_count(files, hy_files_extent_at(files, request->sector), &counted);
	if (files->period != period)
		end_period(store, machine, now);
	return done;
}

/*
 * The experiment of PB-PDC with DAC: a write-back buffer cache over files that are placed on
 * a 1.8-inch disk or on slow NAND. A request waits for the dirty pages that it displaces.
 */

struct mobile {
	struct dram dram;
	struct file_store store;
	sector_t last_end;
	u64 uses, hits;
};

static void *create(struct machine *machine, bool by_pattern)
{
	struct mobile *mobile = need(calloc(1, sizeof(*mobile)));
	const struct setup *setup = machine->setup;

	dram_init(&mobile->dram, &setup->settings, setup->buffer_sectors / PAGE_SECTORS);
	store_create(&mobile->store, machine, by_pattern);
	return mobile;
}

static void *create_pdc(struct machine *machine)
{
	return create(machine, false);
}

static void *create_pb_pdc(struct machine *machine)
{
	return create(machine, true);
}

static void destroy(void *state)
{
	struct mobile *mobile = state;

	dram_free(&mobile->dram);
	store_destroy(&mobile->store);
	free(mobile);
}

static s64 transfer(struct machine *machine, s64 time, enum operation operation, u64 page,
		    u32 pages)
{
	struct mobile *mobile = machine->model_state;
	const struct request request = {
		.operation = operation, .sector = page * PAGE_SECTORS, .count = pages * PAGE_SECTORS,
	};

	return pages ? store_serve(&mobile->store, machine, time, &request) : time;
}

/* Pages that miss one after the other are read together. */
static s64 serve(struct machine *machine, const struct request *request)
{
	struct mobile *mobile = machine->model_state;
	struct hy_access access = {
		.write = request->operation == OP_WRITE,
		.sequential = request->sector == mobile->last_end,
		.from_disk = !store_is_on_flash(&mobile->store, request->sector),
	};
	s64 time = machine->clock.now;
	u64 page, victim;
	u32 missed = 0;

	mobile->last_end = request->sector + request->count;
	for (page = request->sector / PAGE_SECTORS; page * PAGE_SECTORS < mobile->last_end; page++) {
		mobile->uses++;
		if (dram_use(&mobile->dram, page, &access)) {
			mobile->hits++;
			time = transfer(machine, time, OP_READ, page - missed, missed);
			missed = 0;
			continue;
		}
		missed += !access.write;
		if (dram_add(&mobile->dram, page, &access, &victim))
			time = transfer(machine, time, OP_WRITE, victim, 1);
	}
	return transfer(machine, time, OP_READ, page - missed, missed);
}

static void place_file(struct machine *machine, const struct placement *file)
{
	struct mobile *mobile = machine->model_state;

	store_add_file(&mobile->store, file);
}

static const struct model pdc = {
	.create = create_pdc, .destroy = destroy, .serve = serve, .place_file = place_file,
};

static const struct model pb_pdc = {
	.create = create_pb_pdc, .destroy = destroy, .serve = serve, .place_file = place_file,
};

static void measure(struct metrics *metrics, const struct machine *machine)
{
	const struct mobile *mobile = machine->model_state;

	measure_response(metrics, machine);
	measure_energy(metrics, machine);
	add_metric(metrics, "hit_percent", "buffer hits, %", 2, 100.0 * mobile->hits / mobile->uses);
	add_metric(metrics, "file_moves", "files moved", 0, mobile->store.moves);
}

const struct paper pb_pdc_paper = {
	.name = "pb-pdc",
	.flash = { .preset = 64 << 10, .min = 1 << 10, .max = 64 << 20, .step = 1 << 10 },
	.buffer = { .preset = 8 << 10, .min = 4, .max = 1 << 20, .step = 4 },
	.depth = 1,
	.drive_timer = 15,
	.needs_files = true,
	.presets = (const struct preset[]) {
		{ "file_share", "90" },
		{ "period_requests", "5000" },
		/* A Toshiba MK4004GAH, on which a seek and half a turn take 22.1 ms. */
		{ "rpm", "4200" },
		{ "seek_min_us", "14957" },
		{ "seek_max_us", "14957" },
		{ "disk_page_ns", "200000" },
		{ "seek_us", "22100" },
		{ "page_us", "200" },
		{ "spinup_mw", "1400" },
		{ "seek_mw", "1400" },
		{ "read_mw", "1400" },
		{ "write_mw", "1400" },
		{ "idle_mw", "400" },
		{ "standby_mw", "200" },
		/* A Samsung K9K1208U, which reads a sector in 35.8 us and writes one in 288. */
		{ "flash_page_ns", "286400" },
		{ "flash_program_ns", "2017600" },
		{ "flash_page_us", "286" },
		{ "flash_read_us", "0" },
		{ "flash_write_us", "0" },
		{ "flash_mw", "33" },
		{}
	},
	.contenders = {
		{ "pdc+lru", &pdc, { "buffer_policy", "lru" } },
		{ "pdc+dac", &pdc, { "buffer_policy", "dac" } },
		{ "pb-pdc+lru", &pb_pdc, { "buffer_policy", "lru" } },
		{ "pb-pdc+dac", &pb_pdc, { "buffer_policy", "dac" } },
	},
	.measure = measure,
};
