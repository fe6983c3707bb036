// SPDX-License-Identifier: GPL-2.0
/* hybridctl simulate: one pass over a trace feeds the bare disk and every size of flash. */
#include "command.h"
#include "files/player.h"
#include "options.h"
#include "results/iolog.h"
#include "results/results.h"

static int play(struct trace *trace, struct shaper *shaper, double *seconds)
{
	struct record record;
	int result;

	*seconds = 0;
	while (!(result = trace_next(trace, &record))) {
		if (shaper_take(shaper, &record))
			return FAILED;
		*seconds = (double)record.time / SECOND;
	}
	return result == NO_RECORD ? 0 : result;
}

static int convert(struct options *options, struct trace *trace)
{
	struct iolog iolog = { .target = options->iolog_target };
	double seconds;
	int result;

	options->shaper.submit = iolog_write;
	options->shaper.context = &iolog;
	result = play(trace, &options->shaper, &seconds);
	if (!result)
		iolog_end(&iolog);
	return result;
}

static int compare(struct options *options, struct trace *trace, struct fleet *fleet)
{
	struct metrics columns[ARRAY_SIZE(fleet->runners)];
	struct results results = {
		.trace = trace,
		.shaper = &options->shaper,
		.setup = &options->setup,
		.paper = options->paper ? options->paper->name : NULL,
		.columns = columns,
		.count = fleet->count,
	};
	int result, i;

	result = play(trace, &options->shaper, &results.seconds) ?: fleet_finish(fleet);
	if (result)
		return result;
	if (!results.seconds && trace->records > 1)
		caution("all the requests have the same time, so the disk has no chance to sleep");

	for (i = 0; i < fleet->count; i++) {
		const struct machine *machine = fleet->runners[i].machine;

		columns[i] = (struct metrics) { .flash_sectors = machine->flash_sectors };
		if (options->paper) {
			columns[i].name = options->paper->contenders[i].name;
			options->paper->measure(&columns[i], machine);
		} else {
			metrics_collect(&columns[i], machine, fleet->runners->machine);
		}
	}
	if (options->json)
		print_json(&results);
	else
		print_table(&results);
	return 0;
}

/* A paper's contenders, whose @setups must outlive them; or the bare disk and each size. */
static void add_machines(const struct options *options, struct fleet *fleet, struct setup *setups)
{
	int count, i;

	if (options->paper) {
		count = paper_setups(options->paper, &options->setup, setups);
		for (i = 0; i < count; i++)
			fleet_add(fleet, &setups[i], options->flash_sectors[0]);
		return;
	}
	fleet_add(fleet, &options->setup, 0);
	for (i = 0; i < options->flash_sizes; i++)
		fleet_add(fleet, &options->setup, options->flash_sectors[i]);
}

static int run_machines(struct options *options, struct trace *trace)
{
	struct setup setups[MAX_CONTENDERS];
	struct file_map map = {};
	struct player player;
	struct fleet fleet;
	int result = options->map_file ? file_map_read(&map, options->map_file) : 0;

	if (!result) {
		fleet_create(&fleet);
		add_machines(options, &fleet, setups);
		player_create(&player, &map, trace, &fleet);
		options->shaper.submit = player_submit;
		options->shaper.context = &player;
		result = compare(options, trace, &fleet);
		player_destroy(&player);
		fleet_destroy(&fleet);
	}
	file_map_free(&map);
	return result;
}

static int simulate(const struct arguments *arguments)
{
	struct options options = { .json = arguments->options & OPTION_JSON };
	struct trace trace;
	int result;

	result = options_parse(&options, arguments->words) ?:
		 trace_open(&trace, options.path, &options.trace);
	if (result)
		return result;
	result = options.emit_iolog ? convert(&options, &trace) : run_machines(&options, &trace);
	trace_close(&trace);
	return result;
}

const struct command simulate_command = {
	.name = "simulate",
	.synopsis = "[OPTION...] [TRACE] [KEY=VALUE...]",
	.summary = "estimate from a block trace what a cache would save",
	.help = "Runs the module's own policies over a trace and a model of the drives, and\n"
		"prints the results beside the bare disk's. It needs neither root nor the module.\n"
		"Without TRACE, or with -, it reads standard input.\n"
		"\n"
		"  --flash SIZE,...     sizes to compare, from 64M to 1T (1G)\n"
		"  --json               print JSON, with more detail than the table\n"
		"  --format NAME        native, blkparse, fio, msr or spc (detected)\n"
		"  --device NAME        the device to take from a trace of several\n"
		"  --event Q|D|C        the blkparse event that stands for a request (Q)\n"
		"  --drive FILE         drive figures, as lines of KEY VALUE; --json lists them\n"
		"  --files MAP          the places of files, as from \"hybridctl record\"\n"
		"  --bare-timer S       the bare disk's standby timer; 0 for none (15)\n"
		"  --cached-timer S     the drive's own timer under the cache (0)\n"
		"  --depth N            the most requests in flight (32)\n"
		"  --align 512|4096     round requests to this many bytes (4096)\n"
		"  --flush-after S      flush this long after a write; 0 for never\n"
		"                       (5, until the trace shows a flush of its own)\n"
		"  --paper NAME         repeat a paper's comparison, at its own sizes and without\n"
		"                       dm-hybrid's additions: " PAPER_NAMES "\n"
		"  --buffer SIZE        the buffer of --paper pb-pdc or dwb\n"
		"  --emit-iolog         do not simulate; print the trace as an iolog for fio\n"
		"  --iolog-target PATH  the file that the iolog reads and overwrites (replay.img)\n",
	.max_words = ANY_NUMBER,
	.options = OPTION_JSON,
	.own_options = true,
	.takes_tunables = true,
	.run = simulate,
};
