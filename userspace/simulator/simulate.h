/* SPDX-License-Identifier: GPL-2.0 */
/* What a simulation is given: drive figures (figures.c) and options (simulate.c). */
#ifndef SIMULATOR_SIMULATE_H
#define SIMULATOR_SIMULATE_H

#include "dm-hybrid/core/common/settings.h"
#include "engine/fleet.h"
#include "engine/machine.h"
#include "input/trace.h"
#include "lib/command.h"
#include "papers.h"
#include "replay.h"

/*
 * The drive figures: their defaults, and the file that changes them.
 */

/* Sets the tunables and the figures to their defaults. */
void figures_init(struct setup *setup);
int figures_read(struct setup *setup, const char *path);

/* Sets a figure or a tunable. It reports nothing, but fills in @complaint. */
int figures_set(struct setup *setup, const char *key, const char *text,
		char complaint[HY_COMPLAINT_BYTES]);

/* Call last: the figures that are tunables as well take the tunables' values. */
void figures_follow_tunables(struct setup *setup);

/* For output. Returns the name of figure @index, or NULL past the last. */
const char *figure_get(const struct figures *figures, unsigned int index, u32 *value);

/*
 * The command line of hybridctl simulate.
 */

struct options {
	const char *path;
	struct trace_options trace;
	struct shaper shaper;
	struct setup setup;
	const struct paper *paper;
	const char *flash_texts[MAX_FLASH_SIZES], *buffer_text;
	sector_t flash_sectors[MAX_FLASH_SIZES];
	int flash_sizes;
	const char *map_file;
	bool json, emit_iolog;
	const char *iolog_target;
};

extern const struct command simulate_command;

/* It changes the words. */
int options_parse(struct options *options, const struct arguments *arguments);

#endif
