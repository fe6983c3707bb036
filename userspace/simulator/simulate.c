// SPDX-License-Identifier: GPL-2.0
/* hybridctl simulate, and its command line. */

#include <string.h>
#include <unistd.h>

#include "input/history.h"
#include "lib/command.h"
#include "lib/output.h"
#include "lib/tunables.h"
#include "papers.h"
#include "replay.h"
#include "results.h"
#include "simulate.h"

/*
 * Sizes on the command line.
 */

static const char units[] = "KMGT";

static int unit_of(u64 kib)
{
	int unit = 0;

	for (; units[unit + 1] && !(kib % 1024); kib /= 1024)
		unit++;
	return unit;
}

static int size_take(const char *name, const char *text, const struct size_range *range,
		     sector_t *sectors)
{
	int low = unit_of(range->min), high = unit_of(range->max);
	u64 bytes;

	*sectors = 2 * range->preset;
	if (!text)
		return 0;
	if (size_parse(name, text, &bytes))
		return MISUSED;
	*sectors = bytes / HY_SECTOR_BYTES;
	if (*sectors < 2 * range->min || *sectors > 2 * range->max)
		return misuse("%s must be %llu%c to %llu%c, not %s", name, range->min >> 10 * low,
			      units[low], range->max >> 10 * high, units[high], text);
	*sectors = round_down(*sectors, 2 * range->step);
	return 0;
}

/*
 * Checks the options, the tunables and the trace that are given.
 */

#define DAY_SECONDS	86400

static int take_seconds(const struct arguments *arguments, const char *name, u32 *seconds)
{
	const char *text = option_value(arguments, name + strlen("--"));

	return text ? seconds_parse(name, text, 0, DAY_SECONDS, seconds) : 0;
}

/* Some defaults depend on the paper. None of the papers has flushes. */
static int take_numbers(struct options *options, const struct arguments *arguments)
{
	const char *align = option_value(arguments, "align") ?: "4096";
	const char *depth = option_value(arguments, "depth");
	const struct paper *paper = options->paper;
	struct setup *setup = &options->setup;
	u32 flush_after = paper ? 0 : 5;

	setup->depth = paper ? paper->depth : 32;
	setup->cached_timer = paper ? paper->drive_timer : 0;
	setup->bare_timer = 15;
	if (depth && (kstrtou32(depth, 10, &setup->depth) || !setup->depth || setup->depth > MAX_DEPTH))
		return misuse("--depth must be 1 to %u, not \"%s\"", MAX_DEPTH, depth);
	if (strcmp(align, "512") && strcmp(align, "4096"))
		return misuse("--align must be 512 or 4096, not \"%s\"", align);
	if (take_seconds(arguments, "--bare-timer", &setup->bare_timer) ||
	    take_seconds(arguments, "--cached-timer", &setup->cached_timer) ||
	    take_seconds(arguments, "--flush-after", &flush_after))
		return MISUSED;
	options->shaper.align = atoi(align);
	options->shaper.flush_delay = flush_after * SECOND;
	options->shaper.always_flush = option_given(arguments, "flush-after");
	return 0;
}

/* fio reads a name with "%256s". */
static bool is_fio_path(const char *text)
{
	const char *next = text;

	while ((u8)*next > ' ' && *next != 0x7f)
		next++;
	return !*next && next > text && next - text <= 255;
}

static int take_words(struct options *options, const struct arguments *arguments)
{
	const char *paper = option_value(arguments, "paper");
	const char *format = option_value(arguments, "format");
	const char *event = option_value(arguments, "event") ?: "Q";
	char *sizes = option_value(arguments, "flash");

	options->json = arguments->options & OPTION_JSON;
	options->emit_iolog = option_given(arguments, "emit-iolog");
	options->iolog_target = option_value(arguments, "iolog-target");
	options->buffer_text = option_value(arguments, "buffer");
	options->map_file = option_value(arguments, "files");
	options->paper = paper ? paper_find(paper) : NULL;
	options->trace.format = format ? format_find(format) : NULL;
	options->trace.device = option_value(arguments, "device");
	options->trace.event = *event;
	if (paper && !options->paper)
		return misuse("--paper must be " PAPER_NAMES ", not \"%s\"", paper);
	if (format && !options->trace.format)
		return misuse("--format must be native, blkparse, fio, msr, spc or history, not \"%s\"", format);
	if (strlen(event) != 1 || !strchr("QDC", *event))
		return misuse("--event must be Q, D or C, not \"%s\"", event);
	if (options->iolog_target && !is_fio_path(options->iolog_target))
		return misuse("--iolog-target must be a path of 1 to 255 bytes without spaces, not \"%s\"",
			      options->iolog_target);
	/* The sizes are judged later, because their range depends on --paper. */
	while (sizes && options->flash_sizes < MAX_FLASH_SIZES)
		options->flash_texts[options->flash_sizes++] = strsep(&sizes, ",");
	return sizes ? misuse("--flash takes at most %d sizes", MAX_FLASH_SIZES) : 0;
}

static int set_tunable(struct options *options, char *word)
{
	const char *key = strsep(&word, "=");
	char complaint[HY_COMPLAINT_BYTES];

	if (options->paper && paper_compares(options->paper, key))
		caution("--paper %s sets %s for its contenders, so %s=%s is ignored",
			options->paper->name, key, key, word);
	if (tunables_set(&options->setup.settings, key, word, true, complaint))
		return misuse("%s", complaint);
	return 0;
}

static int check_combination(const struct options *options)
{
	if (!options->path && isatty(STDIN_FILENO))
		return misuse("name a trace, or pipe one in");
	if (options->emit_iolog && options->json)
		return misuse("--emit-iolog and --json exclude each other");
	if (options->emit_iolog && options->map_file)
		return misuse("--emit-iolog and --files exclude each other");
	if (options->trace.format == &history_format &&
	    (options->emit_iolog || options->map_file || options->trace.device))
		return misuse("--format history excludes --emit-iolog, --files and --device");
	if (!strcmp(options->map_file ?: "", "-") && !strcmp(options->path ?: "-", "-"))
		return misuse("the trace and the map cannot both be standard input");
	if (options->iolog_target && !options->emit_iolog)
		return misuse("--iolog-target needs --emit-iolog");
	return 0;
}

static int check_paper(const struct options *options)
{
	const struct paper *paper = options->paper;

	if (options->buffer_text && (!paper || !paper->buffer.max))
		return misuse("--buffer needs --paper pb-pdc or dwb; the target's is buffer_mib=N");
	if (!paper)
		return 0;
	if (options->emit_iolog)
		return misuse("--emit-iolog and --paper exclude each other");
	if (options->flash_sizes > 1)
		return misuse("--paper has a column for each contender, so give --flash one size");
	if (paper->needs_files && !options->map_file)
		return misuse("--paper %s places files, so it needs --files MAP", paper->name);
	return 0;
}

static int take_sizes(struct options *options)
{
	static const struct size_range usual = TARGET_FLASH(1 << 20);
	sector_t *flash = options->flash_sectors, *buffer = &options->setup.buffer_sectors;
	const struct paper *paper = options->paper;
	int i;

	options->flash_sizes = options->flash_sizes ?: 1;
	for (i = 0; i < options->flash_sizes; i++)
		if (size_take("--flash", options->flash_texts[i], paper ? &paper->flash : &usual,
			      &flash[i]))
			return MISUSED;
	if (!paper || !paper->buffer.max)
		return 0;
	if (size_take("--buffer", options->buffer_text, &paper->buffer, buffer))
		return MISUSED;
	if (!paper->nvram_percent)
		return 0;
	if (!*flash)
		*flash = round_up(*buffer * paper->nvram_percent / 100, PAGE_SECTORS);
	if (*flash >= *buffer)
		return misuse("under --paper %s, --flash is part of --buffer, so it must be smaller",
			      paper->name);
	return 0;
}

int options_parse(struct options *options, const struct arguments *arguments)
{
	const char *drive_file = option_value(arguments, "drive");
	char **word;

	figures_init(&options->setup);
	for (word = arguments->words; *word; word++) {
		if (is_assignment(*word))
			continue;
		if (options->path)
			return misuse("one trace at a time: \"%s\" follows \"%s\"", *word, options->path);
		options->path = *word;
	}
	if (take_words(options, arguments) || take_numbers(options, arguments) ||
	    check_combination(options) || check_paper(options) || take_sizes(options))
		return MISUSED;
	if (options->paper) {
		options->shaper.reach_tib = PAPER_REACH_TIB;
		paper_preset(options->paper, &options->setup);
	}
	if (drive_file && figures_read(&options->setup, drive_file))
		return FAILED;
	for (word = arguments->words; *word; word++)
		if (is_assignment(*word) && set_tunable(options, *word))
			return MISUSED;
	figures_follow_tunables(&options->setup);
	options->path = options->path ?: "-";
	options->iolog_target = options->iolog_target ?: "replay.img";
	return 0;
}

/*
 * hybridctl simulate: one pass over a trace feeds the bare disk and every size of flash.
 */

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

	if (trace->format == &history_format)
		result = history_read(trace, &map);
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
	struct options options = {};
	struct trace trace;
	int result;

	result = options_parse(&options, arguments) ?:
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
	.help = "Runs the module's own policies over a trace and a model of the drives, and\n"
		"prints the results beside the bare disk's. It needs neither root nor the module.\n"
		"Without TRACE, or with -, it reads standard input.\n"
		"\n"
		"  --flash SIZE,...     sizes to compare, from 64M to 1T (1G)\n"
		"  --json               print JSON, with more detail than the table\n"
		"  --format NAME        native, blkparse, fio, msr or spc (detected), or history\n"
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
	.extras = {
		{ .name = "flash", .has_value = true, .is_list = true },
		{ .name = "emit-iolog" },
		{ .name = "format", .has_value = true },
		{ .name = "device", .has_value = true },
		{ .name = "event", .has_value = true },
		{ .name = "drive", .has_value = true },
		{ .name = "files", .has_value = true },
		{ .name = "bare-timer", .has_value = true },
		{ .name = "cached-timer", .has_value = true },
		{ .name = "depth", .has_value = true },
		{ .name = "align", .has_value = true },
		{ .name = "flush-after", .has_value = true },
		{ .name = "paper", .has_value = true },
		{ .name = "buffer", .has_value = true },
		{ .name = "iolog-target", .has_value = true },
	},
	.takes_tunables = true,
	.run = simulate,
};
