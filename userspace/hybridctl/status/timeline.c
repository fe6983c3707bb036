// SPDX-License-Identifier: GPL-2.0
/* The last day as a chart, a column for each half hour. It is ASCII, for any console. */
#include <string.h>
#include <time.h>

#include "output/report.h"
#include "status/print.h"

#define COLUMNS		HY_TIMELINE_PARTS
#define COLUMN_SECONDS	(HY_TIMELINE_PART_MS / 1000)
#define LABEL_COLUMNS	12

static char spin_mark(const struct half_hour *part)
{
	u64 all = half_hour_ms(part), spinning = part->ms[HY_SPELL_SPINNING];

	if (2 * part->ms[HY_SPELL_UNKNOWN] > all)
		return '?';
	if (2 * spinning > all)
		return '#';
	if (10 * spinning > all)
		return ':';
	return spinning ? '.' : '_';
}

static char wake_mark(u64 wakes)
{
	return " 123456789+"[min(wakes, 10ULL)];
}

static void print_axis(time_t first)
{
	char axis[COLUMNS + 1] = "", clock[sizeof("23:59")];
	struct tm local;
	size_t used = 0;

	tzset();
	while (used < COLUMNS) {
		time_t time = first + used * COLUMN_SECONDS;

		if (!localtime_r(&time, &local) || !strftime(clock, sizeof(clock), "%R", &local))
			return;
		used += scnprintf(axis + used, sizeof(axis) - used, "|%-*s", LABEL_COLUMNS - 1, clock);
	}
	say(STATUS_ROW "%s|now", "", axis);
}

void status_print_timeline(const struct snapshot *snapshot)
{
	char spin[COLUMNS + 1] = "", wakes[COLUMNS + 1] = "";
	const struct half_hour *part, *last;

	if (!snapshot->half_hours)
		return;
	last = &snapshot->day[snapshot->half_hours - 1];
	memset(spin, ' ', COLUMNS);
	memset(wakes, ' ', COLUMNS);
	for (part = snapshot->day; part <= last; part++) {
		u64 age = (last->start - part->start) / COLUMN_SECONDS;

		if (age >= COLUMNS)
			continue;
		spin[COLUMNS - 1 - age] = spin_mark(part);
		wakes[COLUMNS - 1 - age] = wake_mark(part->wakes);
	}
	putchar('\n');
	say(STATUS_ROW "%s", "Spinning", spin);
	say(STATUS_ROW "%s", "Wakes", wakes);
	print_axis(last->start - (COLUMNS - 1) * COLUMN_SECONDS);
	say(STATUS_ROW "_ never   . up to 10%%   : up to half   # more   ? not known", "");
}
