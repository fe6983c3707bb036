/* SPDX-License-Identifier: GPL-2.0 */
/* The experiments of the papers behind dm-hybrid: their sizes, and what they compare. */
#ifndef SIMULATOR_PAPER_H
#define SIMULATOR_PAPER_H

#include "dm-hybrid/map/map.h"
#include "engine/machine.h"
#include "results/metrics.h"
#include "sizes.h"

#define MAX_CONTENDERS	4

/* The smallest block of any paper, 8 KiB, must be numbered in 32 bits. */
#define PAPER_REACH_TIB	32

/* A tunable or a drive figure. A list of them ends with an empty one. */
struct preset {
	const char *key, *value;
};

struct contender {
	const char *name;
	const struct model *model;	/* NULL for the whole target */
	struct preset tunable;		/* optional */
};

struct paper {
	const char *name;
	struct size_range flash, buffer;	/* all zero for one that it does not have */
	u32 nvram_percent;			/* if set, the flash is part of the buffer */
	u32 depth, drive_timer;
	bool needs_files;
	const struct preset *presets;
	struct contender contenders[MAX_CONTENDERS];
	void (*measure)(struct metrics *metrics, const struct machine *machine);
};

extern const struct paper nvcache_paper, pb_pdc_paper, dwb_paper, slru_paper;

#define PAPER_NAMES	"nvcache, pb-pdc, dwb or slru"

const struct paper *paper_find(const char *name);

/* Whether the contenders differ in the tunable @key. */
bool paper_compares(const struct paper *paper, const char *key);

/* Switches dm-hybrid's additions off, and sets the paper's own figures. */
void paper_preset(const struct paper *paper, struct setup *setup);

/* Makes a setup for each contender out of @common, and returns their number. */
int paper_setups(const struct paper *paper, const struct setup *common, struct setup *setups);

/* Frees a slot that has been removed. The papers have no table to commit first. */
void release_slot(struct hy_map *map, hy_slot_t slot);

/* For measure(): the mean over reads and writes. */
void measure_response(struct metrics *metrics, const struct machine *machine);
void measure_energy(struct metrics *metrics, const struct machine *machine);

#endif
