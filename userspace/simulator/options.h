/* SPDX-License-Identifier: GPL-2.0 */
/* The command line of hybridctl simulate. */
#ifndef SIMULATOR_OPTIONS_H
#define SIMULATOR_OPTIONS_H

#include "engine/fleet.h"
#include "papers/paper.h"
#include "trace/shaper.h"
#include "trace/trace.h"

struct options {
	const char *path;
	struct trace_options trace;
	struct shaper shaper;
	struct setup setup;
	const struct paper *paper;
	const char *flash_texts[MAX_FLASH_SIZES], *buffer_text;
	sector_t flash_sectors[MAX_FLASH_SIZES];
	int flash_sizes;
	const char *drive_file, *map_file;
	bool json, emit_iolog;
	const char *iolog_target;
};

/* @words ends with NULL, and is changed. */
int options_parse(struct options *options, char **words);

#endif
