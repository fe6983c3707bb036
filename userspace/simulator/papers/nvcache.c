// SPDX-License-Identifier: GPL-2.0
/* NVCache's experiment: the whole target on a Momentus XT, under three write policies. */
#include "paper.h"

static void measure(struct metrics *metrics, const struct machine *machine)
{
	measure_response(metrics, machine);
	measure_energy(metrics, machine);
}

const struct paper nvcache_paper = {
	.name = "nvcache",
	.flash = TARGET_FLASH(4 << 20),
	.depth = 330,
	.drive_timer = 15,
	.presets = (const struct preset[]) {
		{ "wear_leveling", "static" },
		/* Its experiments prefetch the amount for an idle disk, about 224 pages. */
		{ "reach_min_kib", "0" },
		{ "reach_max_kib", "448" },
		{}
	},
	.contenders = {
		{ "read_only", NULL, { "write_policy", "read_only" } },
		{ "read_write", NULL, { "write_policy", "read_write" } },
		{ "nvcache", NULL, { "write_policy", "nvcache" } },
	},
	.measure = measure,
};
