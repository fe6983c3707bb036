/* SPDX-License-Identifier: GPL-2.0 */
/* The papers' experiments, and the models that they share. */
#ifndef SIMULATOR_PAPERS_H
#define SIMULATOR_PAPERS_H

#include <linux/kernel.h>
#include <linux/types.h>

#include "dm-hybrid/core/buffer/order.h"
#include "dm-hybrid/core/files/files.h"
#include "dm-hybrid/core/format/format.h"
#include "engine/machine.h"
#include "results.h"

/*
 * Sizes on the command line.
 */

/* In KiB. A size is rounded down to @step, a power of two. */
struct size_range {
	u64 preset, min, max, step;
};

#define TARGET_FLASH(preset_kib) \
	{ (preset_kib), HY_MIN_FLASH_SECTORS / 2, HY_MAX_FLASH_SECTORS / 2, 1024 }

/*
 * The experiments of the papers behind dm-hybrid: their sizes, and what they compare.
 */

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

/*
 * A buffer of any number of pages, which the module's own LRU, D-CLOCK or DAC replaces.
 */

struct dram_page {
	u64 number;
	bool dirty;
	struct hy_seat seat;
};

struct dram {
	struct hy_order order;
	void *tree;		/* of tsearch() */
};

void dram_init(struct dram *dram, const struct hy_settings *settings, u32 pages);
void dram_free(struct dram *dram);

struct dram_page *dram_find(const struct dram *dram, u64 number);

/* False if the page is not there. */
bool dram_use(struct dram *dram, u64 number, const struct hy_access *access);

/* These return true, and set *@victim, if the page that leaves is dirty. */
bool dram_evict(struct dram *dram, u64 *victim);
bool dram_add(struct dram *dram, u64 number, const struct hy_access *access, u64 *victim);

/*
 * Files that live either on the disk or on flash, and are moved by PDC or by PB-PDC.
 */

struct file_store {
	struct hy_settings settings;
	struct hy_files *files;
	bool by_pattern;	/* PB-PDC */
	u64 moves;
};

void store_create(struct file_store *store, const struct machine *machine, bool by_pattern);
void store_destroy(struct file_store *store);

/* A file starts on the disk, where all that belongs to no known file stays. */
void store_add_file(struct file_store *store, const struct placement *file);
bool store_is_on_flash(const struct file_store *store, sector_t sector);

/* Goes to the device that has the file. Returns the time at which it completes. */
s64 store_serve(struct file_store *store, struct machine *machine, s64 now,
		const struct request *request);

/*
 * The baselines' bookkeeping: buffered pages in groups, which are kept in order of use.
 */

#define MAX_GROUP_PAGES	64

struct page_group {
	u64 number;
	u64 pages;		/* a bit for each */

	struct list_head link;
};

struct page_set {
	u32 group_pages;
	bool by_size;		/* the fullest group goes first; or else just the oldest */
	u64 count;		/* of pages */
	void *tree;		/* of tsearch() */

	struct list_head queues[MAX_GROUP_PAGES];
};

void page_set_init(struct page_set *set, u32 group_pages, bool by_size);
void page_set_free(struct page_set *set);

bool page_set_has(const struct page_set *set, u64 page);

/* Makes the page's group the most recently used. The page may be there already. */
void page_set_use(struct page_set *set, u64 page);

/* Takes out a whole group, and returns its pages: none, if it was not there. */
u64 page_set_take(struct page_set *set, u64 group);

/* The group that is to go next. There must be one. */
u64 page_set_victim(const struct page_set *set);

/*
 * The SSD of the DWB paper: a buffer of 4 KiB pages before NAND. Only counts are kept, no times.
 */

#define NAND_BLOCK_PAGES	64

/* The state of each of these models begins with this. At the end each writes out what is dirty. */
struct ssd {
	u64 dram_pages, nvram_pages;
	/* Returns whether the page was in the buffer. */
	bool (*use)(struct ssd *ssd, u64 page, bool write);

	u64 uses, hits;
	u64 block_writes, page_writes;
};

void ssd_init(struct ssd *ssd, const struct machine *machine,
	      bool (*use)(struct ssd *ssd, u64 page, bool write));
s64 ssd_serve(struct machine *machine, const struct request *request);

/* Writes @pages, a bit for each, to one block of NAND. */
static inline void ssd_write_block(struct ssd *ssd, u64 pages)
{
	ssd->block_writes++;
	ssd->page_writes += hweight64(pages);
}

extern const struct model fab_model, cbm_model, dwb_model;

#endif
