// SPDX-License-Identifier: GPL-2.0
/* A figure that is also a tunable is kept as the tunable, so model and policy agree. */

#include <string.h>

#include "input/trace.h"
#include "lib/output.h"
#include "lib/tunables.h"
#include "simulate.h"

#define FIGURE(field, value, low, high) \
	{ #field, offsetof(struct figures, field), (value), (low), (high) }

/* The Seagate Momentus XT of the NVCache paper, and a SATA SSD. */
static const struct figure {
	const char *name;
	size_t offset;
	u32 preset, min, max;
} known[] = {
	FIGURE(capacity_mib, 305000, 1, 128 << 20),
	FIGURE(spinup_ms, 3000, 1, 60000),
	FIGURE(seek_min_us, 1500, 0, 1000000),
	FIGURE(seek_max_us, 22000, 0, 1000000),
	FIGURE(rpm, 7200, 100, 100000),
	FIGURE(disk_page_ns, 67000, 1, 10000000),
	FIGURE(spinup_mw, 5000, 1, 100000),
	FIGURE(seek_mw, 2200, 1, 100000),
	FIGURE(read_mw, 2400, 1, 100000),
	FIGURE(write_mw, 2300, 1, 100000),
	FIGURE(idle_mw, 1400, 1, 100000),
	FIGURE(standby_mw, 400, 0, 100000),
	FIGURE(idle_flush_wakes, 0, 0, 1),
	FIGURE(raid5_stripe_kib, 0, 0, 1 << 20),
	FIGURE(flash_page_ns, 8000, 1, 10000000),
	FIGURE(flash_program_ns, 0, 0, 10000000),
	FIGURE(flash_read_us, 90, 0, 1000000),
	FIGURE(flash_write_us, 40, 0, 1000000),
	FIGURE(flash_flush_us, 1000, 1, 1000000),
	FIGURE(flash_mw, 200, 0, 100000),
};

#define for_each_figure(figure) \
	for ((figure) = known; (figure) < known + ARRAY_SIZE(known); (figure)++)

static u32 *field_at(const void *base, size_t offset)
{
	return (u32 *)((const char *)base + offset);
}

void figures_init(struct setup *setup)
{
	const struct figure *figure;

	hy_settings_init(&setup->settings);
	for_each_figure(figure)
		*field_at(&setup->figures, figure->offset) = figure->preset;
}

void figures_follow_tunables(struct setup *setup)
{
	const struct figure *figure;

	for_each_figure(figure) {
		const struct hy_tunable *tunable = hy_tunable_find(figure->name);

		if (tunable)
			*field_at(&setup->figures, figure->offset) =
				*field_at(&setup->settings, tunable->offset);
	}
}

const char *figure_get(const struct figures *figures, unsigned int index, u32 *value)
{
	if (index >= ARRAY_SIZE(known))
		return NULL;
	*value = *field_at(figures, known[index].offset);
	return known[index].name;
}

int figures_set(struct setup *setup, const char *key, const char *text,
		char complaint[HY_COMPLAINT_BYTES])
{
	const struct figure *figure;
	u32 value;

	for_each_figure(figure) {
		if (strcmp(figure->name, key) || hy_tunable_find(key))
			continue;
		if (kstrtou32(text, 10, &value) || value < figure->min || value > figure->max) {
			snprintf(complaint, HY_COMPLAINT_BYTES, "%s must be %u to %u, not \"%.40s\"",
				 figure->name, figure->min, figure->max, text);
			return FAILED;
		}
		*field_at(&setup->figures, figure->offset) = value;
		return 0;
	}
	return tunables_set(&setup->settings, key, text, true, complaint) ? FAILED : 0;
}

static int set_figure(struct setup *setup, const struct row *row)
{
	char complaint[HY_COMPLAINT_BYTES];

	if (row->count != 2)
		return bad_line(row->lines, "expected a key and one value");
	if (figures_set(setup, row->field[0], row->field[1], complaint))
		return bad_line(row->lines, "%s", complaint);
	return 0;
}

int figures_read(struct setup *setup, const char *path)
{
	struct lines lines;
	struct row row = { .lines = &lines };
	char *line;
	int result;

	if (lines_open(&lines, path))
		return FAILED;
	while (!(result = lines_next(&lines, &line)) && line) {
		char *equals = strchr(line, '=');

		if (equals)
			*equals = ' ';
		*strchrnul(line, '#') = '\0';
		row_split_words(&row, line);
		result = set_figure(setup, &row);
		if (result)
			break;
	}
	lines_close(&lines);

	figures_follow_tunables(setup);
	if (!result && setup->figures.seek_min_us > setup->figures.seek_max_us)
		return fail("%s: seek_min_us is more than seek_max_us", path);
	return result;
}
