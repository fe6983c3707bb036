/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The values of the tunables. control/tunables.c gives each its name, range
 * and default, and Documentation/tunables.md its meaning.
 */
#ifndef DM_HYBRID_SETTINGS_H
#define DM_HYBRID_SETTINGS_H

#include <linux/types.h>

/* How a setting that takes numbers as well as words holds its nth word. */
#define HY_WORD(n)			(0x80000000U + (n))

enum hy_write_policy {
	HY_WRITE_NVCACHE,
	HY_WRITE_READ_ONLY,
	HY_WRITE_READ_WRITE,
	HY_WRITE_THROUGH,
};

enum hy_buffer_policy {
	HY_BUFFER_LRU,
	HY_BUFFER_DWB,
	HY_BUFFER_DAC,
};

enum hy_wear_leveling {
	HY_WEAR_OFF,
	HY_WEAR_DYNAMIC,
	HY_WEAR_STATIC,
};

/* Bits, so that "both" is both. */
enum hy_file_policy {
	HY_FILES_OFF,
	HY_FILES_NVCACHE,
	HY_FILES_PB_PDC,
};

/* Any other value of spindown is a time in seconds. */
#define HY_SPINDOWN_AUTO		HY_WORD(0)
#define HY_SPINDOWN_OFF			HY_WORD(1)

/* A fixed timeout under this can outrun a drive's rated start-stop cycles. */
#define HY_SPINDOWN_SAFE_SECONDS	180

struct hy_settings {
	u32 write_policy;
	u32 peak_pages;
	u32 sequential_kib;
	u32 reads_first;
	u32 dirty_ahead;

	u32 replacement;
	u32 protected_share;
	u32 costly_misses;
	u32 fill_blocks;
	u32 metadata_share;
	u32 scan_mib;
	u32 cluster_slots;
	u32 wear_leveling;

	u32 block_prefetch;
	u32 prefetch_policy;
	u32 prefetch_backoff;
	u32 flash_budget_mib;
	u32 window_ms;
	u32 max_priority;
	u32 reach_min_kib;
	u32 reach_max_kib;
	u32 stream_seconds;
	u32 stream_kibps;

	u32 file_policy;
	u32 folder_prefetch;
	u32 file_share;
	u32 hot_reads;
	u32 hot_writes;
	u32 period_requests;
	u32 pin_limit;

	u32 buffer_mib;
	u32 buffer_policy;
	u32 buffer_max_age;
	u32 dac_period;
	u32 flash_page_us;

	u32 dirty_limit;
	u32 dirty_max_age;
	u32 idle_writeback;
	u32 rewrite_window;

	u32 spindown;
	u32 wake_budget;
	u32 busy_iops;
	u32 power_probe;

	u32 spinup_ms;
	u32 seek_us;
	u32 idle_seek_us;
	u32 page_us;
	u32 spinup_mw;
	u32 active_mw;
	u32 idle_mw;
	u32 standby_mw;

	u32 sector_size;
	u32 accept_disk;
};

#endif
