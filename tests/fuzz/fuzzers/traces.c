// SPDX-License-Identifier: GPL-2.0
/* What the simulator reads: a trace in any format, a map of files, and drive figures. */
#include "dm-hybrid/store/format.h"
#include "figures.h"
#include "files/map.h"
#include "input.h"
#include "trace/trace.h"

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
	return 0;
}
