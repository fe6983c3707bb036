// SPDX-License-Identifier: GPL-2.0
/* The results as a table, with a column for the bare disk and one for each size of flash. */
#include <math.h>

#include "engine/clock.h"
#include "output/phrase.h"
#include "results.h"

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
