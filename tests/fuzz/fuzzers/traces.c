// SPDX-License-Identifier: GPL-2.0
/* What the simulator reads: a trace in any format, a map of files, drive figures, and options. */
#include <string.h>

#include "dm-hybrid/core/format/format.h"
#include "input.h"
#include "input/map.h"
#include "simulate.h"

#define MOST_WORDS	32

static void read_trace(const char *path, const struct format *format)
{
	const u64 limit = HY_MAX_DISK_SECTORS * HY_SECTOR_BYTES;
	struct trace_options options = { .format = format, .event = 'Q' };
	struct record record;
	struct trace trace;
	u64 latest = 0;

	if (trace_open(&trace, path, &options))
		return;
	while (!trace_next(&trace, &record)) {
		assert(record.time >= latest);
		assert(record.operation == OP_FLUSH ||
		       (record.offset < limit && record.bytes <= limit - record.offset));
		latest = record.time;
	}
	trace_close(&trace);
}

static void read_options(const u8 *data, size_t size)
{
	char *text = strndup((const char *)data, size), *rest = text, *words[MOST_WORDS + 1] = { "" };
	struct options options = {};
	struct arguments arguments;
	size_t i;

	/* With --drive, it would open a file of the input's choosing. */
	if (!strstr(text, "--drive")) {
		for (i = 1; i < MOST_WORDS; i++)
			words[i] = strtok_r(NULL, "\n ", &rest);
		if (!arguments_parse(&arguments, &simulate_command, words))
			options_parse(&options, &arguments);
		arguments_clear(&arguments);
	}
	free(text);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	static const char * const formats[] = { "native", "blkparse", "fio", "msr", "spc" };
	const char *path = input_file(data, size);
	struct file_map map = {};
	struct setup setup;
	size_t i;

	read_trace(path, NULL);
	for (i = 0; i < ARRAY_SIZE(formats); i++)
		read_trace(path, format_find(formats[i]));
	file_map_read(&map, path);
	file_map_free(&map);
	figures_init(&setup);
	figures_read(&setup, path);
	read_options(data, size);
	return 0;
}
