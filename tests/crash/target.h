/* SPDX-License-Identifier: GPL-2.0 */
/* The target's life cycle and its messages, as the module asks them of the core. */
#ifndef CRASH_TARGET_H
#define CRASH_TARGET_H

#include "machine.h"

/* The slots that write-back can hold in RAM, at most HY_RUN_BLOCKS. */
extern u32 target_room;

/*
 * Makes a new core, in place of one that has stopped if there is that, and loads the cache. On
 * blank flash it sets *@blank and formats one of this geometry. Returns 0 or an error.
 */
int target_start(const struct hy_settings *settings, const struct hy_geometry *geometry,
		 bool *blank);

void target_resume(void);

/* Waits for the requests, and then until the core could be freed. */
void target_suspend(void);

int target_retire(void);

/* Returns once every write that has ended is durable, unless the phase is awake. */
void target_enter_phase(enum hy_phase phase);

/* Reads the index again, as after a hibernation image has been restored. */
int target_restore(void);

void target_change_settings(const struct hy_settings *settings);
void target_drain(hy_ms_t stay_clean);
void target_shrink_buffer(u32 frames);
void target_drop_cache(void);
void target_vouch(sector_t start, sector_t end, sector_t witness, bool has_log);

void target_name_file(u64 id, u64 folder, u32 reads, u32 writes, const struct hy_extent *extents,
		      u32 count);
void target_open_file(u64 id);
void target_play_file(u64 id);
void target_hoard(const struct hy_extent *extent, bool anew, bool urgent);
void target_fetch(const struct hy_extent *extent, enum hy_list list);
void target_scrub(u32 first_slot);
void target_forget_file(u64 id);
void target_pin(const struct hy_extent *extent, bool urgent);
void target_unpin(const struct hy_extent *extent);

#endif
