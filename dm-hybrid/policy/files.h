/* SPDX-License-Identifier: GPL-2.0 */
/* What the target knows of files, and how it counts their use. Extents are only hints. */
#ifndef DM_HYBRID_FILES_H
#define DM_HYBRID_FILES_H

#include "filetable.h"
#include "pins.h"
#include "ranking.h"
#include "reading.h"

struct hy_request;

struct hy_files {
	u32 period, period_requests;	/* PB-PDC's */
	u32 round;			/* wakes, for the file policies */
	struct hy_readings readings;
	struct hy_ranking ranking;
	struct hy_pins pins;
	struct hy_filetable table;
	u32 nr_hints;
	u16 hints[];			/* for each slot, as hy_extents_at() keeps them */
};

/* @memory is this many zero bytes. The calls below need it attached. */
size_t hy_files_bytes(const struct hy_cache *cache);
void hy_files_attach(struct hy_cache *cache, void *memory);

/* Leaves the file with no extents. The counts are taken only for a new file. */
void hy_files_define(struct hy_cache *cache, u64 id, u64 folder, u32 reads, u32 writes);

/* These return false if there is no such file. The extents must lie on the disk. */
bool hy_files_append(struct hy_cache *cache, u64 id, const struct hy_extent *extents, u32 count);
bool hy_files_open(struct hy_cache *cache, u64 id, hy_ms_t now);
bool hy_files_forget(struct hy_cache *cache, u64 id);

/* The file, with its counts up to date. */
struct hy_file *hy_files_get(struct hy_cache *cache, u32 index);
enum hy_heat hy_file_heat(const struct hy_settings *settings, const struct hy_file *file);

/* The rest is for routing, and works with no table too. */

/* The extent that holds @sector, or 0. */
u32 hy_files_extent_at(const struct hy_cache *cache, sector_t sector);

/* The same, in a time that does not depend on the table if @slot has the sector's block. */
u32 hy_files_extent_in(struct hy_cache *cache, hy_slot_t slot, sector_t sector);

/* Counts a request that has been routed. @extent is that of its first sector. */
void hy_files_count(struct hy_cache *cache, u32 extent, const struct hy_request *request);

/* Whether PB-PDC keeps the extent's file on the disk. */
bool hy_files_belongs_on_disk(struct hy_cache *cache, u32 extent);

#endif
