/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The tunables: their values, and the one table behind table arguments, messages,
 * sysfs and hybridctl.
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

enum hy_replacement {
	HY_REPLACE_LRU,
	HY_REPLACE_RCT,
	HY_REPLACE_SWT,
	HY_REPLACE_SRT,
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

/* Room for any value, and for any explanation of a bad one. */
#define HY_VALUE_BYTES		24
#define HY_COMPLAINT_BYTES	192

struct hy_tunable {
	const char *name;
	size_t offset;			/* in struct hy_settings */
	const char *const *words;	/* that it takes, until NULL */
	u32 min, max;			/* the numbers it takes, if max is not 0 */
	const char *unit;
	const char *preset;
	bool start_only;		/* a table argument, fixed from then on */
};

extern const struct hy_tunable hy_tunables[];
extern const unsigned int hy_nr_tunables;

#define hy_for_each_tunable(tunable) \
	for ((tunable) = hy_tunables; (tunable) < hy_tunables + hy_nr_tunables; (tunable)++)

void hy_settings_init(struct hy_settings *settings);
const struct hy_tunable *hy_tunable_find(const char *name);

/*
 * Sets one tunable from text, which may end in a newline. On failure, returns
 * -EINVAL, changes nothing and writes the cause to @complaint.
 */
int hy_settings_set(struct hy_settings *settings, const char *name, const char *text,
		    bool starting, char complaint[HY_COMPLAINT_BYTES]);

void hy_tunable_show(const struct hy_tunable *tunable, const struct hy_settings *settings,
		     char text[HY_VALUE_BYTES]);

/* Says what the tunable takes, as in "auto, off or 1 to 86400 seconds". */
void hy_tunable_describe(const struct hy_tunable *tunable, char *text, size_t size);

/* A warning about a value that is allowed but unwise, or NULL. */
const char *hy_tunable_warning(const char *name, const struct hy_settings *settings);

#endif
