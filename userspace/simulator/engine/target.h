/* SPDX-License-Identifier: GPL-2.0 */
/* The module's core, with events for its workers and models for its drives. */
#ifndef SIMULATOR_TARGET_H
#define SIMULATOR_TARGET_H

#include "dm-hybrid/core/core.h"
#include "lib/extents.h"
#include "machine.h"

struct target {
	struct hy_core core;
	struct event workers[HY_WORKERS];
	void *map_memory;

	/* What a pass has still to name. */
	struct extents hoard;
	size_t hoard_named;
	u32 passes;

	/* A trace has no data, so fills share write-back's pages, and frames share one. */
	void *pages[HY_CORE_PAGES];
	void *reserve[HY_BURST_SLOTS * HY_BLOCK_PAGES];
	u8 page_memory[HY_CORE_PAGES][HY_PAGE_BYTES];
	u8 frame_page[HY_PAGE_BYTES];
};

void target_create(struct machine *machine);

/* Work under way frees its memory as it ends, so let the clock run between these two. */
void target_stop(struct machine *machine);
void target_destroy(struct target *target);

void target_submit(struct machine *machine, struct io *io);

/* What the messages about files and the hoard do. */
void target_name_file(struct machine *machine, const struct placement *file, enum news news);

struct hy_files *files_create(const struct hy_settings *settings, u32 nr_slots);
void files_define(struct hy_files *files, const struct placement *file);

#endif
