// SPDX-License-Identifier: GPL-2.0
/* PB-PDC's experiment: files that are placed on a 1.8-inch disk or on slow NAND. */
#include "output/report.h"
#include "paper.h"
#include "placement.h"

static void *create(struct machine *machine, bool by_pattern)
{
	struct file_store *store = need(calloc(1, sizeof(*store)));

	store_create(store, machine, by_pattern);
	return store;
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
	store_destroy(state);
	free(state);
}

static s64 serve(struct machine *machine, const struct request *request)
{
	return store_serve(machine->model_state, machine, machine->clock.now, request);
}

static void place_file(struct machine *machine, const struct placement *file)
{
	store_add_file(machine->model_state, file);
}

static const struct model pdc = { create_pdc, destroy, serve, place_file };
static const struct model pb_pdc = { create_pb_pdc, destroy, serve, place_file };

static void measure(struct metrics *metrics, const struct machine *machine)
{
	const struct file_store *store = machine->model_state;

	measure_response(metrics, machine);
	measure_energy(metrics, machine);
	add_metric(metrics, "file_moves", "files moved", 0, store->moves);
}

const struct paper pb_pdc_paper = {
	.name = "pb-pdc",
	.flash = { .preset = 64 << 10, .min = 1 << 10, .max = 64 << 20, .step = 1 << 10 },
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
		{ "spinup_mw", "1400" },
		{ "seek_mw", "1400" },
		{ "read_mw", "1400" },
		{ "write_mw", "1400" },
		{ "idle_mw", "400" },
		{ "standby_mw", "200" },
		/* A Samsung K9K1208U, which reads a sector in 35.8 us and writes one in 288. */
		{ "flash_page_ns", "286400" },
		{ "flash_program_ns", "2017600" },
		{ "flash_read_us", "0" },
		{ "flash_write_us", "0" },
		{ "flash_mw", "33" },
		{}
	},
	.contenders = {
		{ .name = "pdc", .model = &pdc },
		{ .name = "pb-pdc", .model = &pb_pdc },
	},
	.measure = measure,
};
