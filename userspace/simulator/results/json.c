// SPDX-License-Identifier: GPL-2.0
/* The results as JSON, with all that is needed to run them again. */
#include <math.h>

#include "dm-hybrid/control/tunables.h"
#include "figures.h"
#include "output/json.h"
#include "results.h"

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
