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

/* "make manual" copies these comments into the table in Documentation/reference.md. */
struct hy_settings {
	/*
	 * `nvcache`: to flash, unless the disk is at work anyway. `read_write`: always to flash.
	 * `read_only`: to the disk, unless the block is dirty or busy. `through`: always to the
	 * disk; setting it starts a drain.
	 */
	u32 write_policy;
	/* Under `nvcache`, a disk with this many 4 KiB pages queued gets no more small writes. */
	u32 peak_pages;
	/* Under `nvcache`, a run of writes this long goes to a spinning disk. 0: never. */
	u32 sequential_kib;
	/* Under `nvcache`, writes stay on flash for a minute after a read has missed. */
	u32 reads_first;
	/* Ready the cached blocks ahead of a run of writes, to wait for fewer commits. */
	u32 dirty_ahead;

	/* The policy of the segmented LRU. */
	u32 replacement;
	/* The protected segment's share of the two segments. */
	u32 protected_share;
	/* A miss fetches the whole of its 32 KiB blocks. */
	u32 fill_blocks;
	/* The share of the cache in which metadata is kept ahead of all else. */
	u32 metadata_share;
	/* Fast misses stop being cached after this much, or half the flash. 0: cache every miss. */
	u32 scan_mib;
	/* While half of the flash is free, a block leaves room for its neighbours in 128 KiB. */
	u32 cluster_slots;
	/* `dynamic` steers new data to the least worn flash. `static` also moves cold data. */
	u32 wear_leveling;

	/* Fetch the neighbours of what is read, and read slow streams ahead. */
	u32 block_prefetch;
	/* The policy that names the neighbours. */
	u32 prefetch_policy;
	/* Prefetch less when little of it is used, and stop caching reads that do not pay. */
	u32 prefetch_backoff;
	/*
	 * Flash writes of all kinds. Prefetch shrinks from half of this, and stops at it. 0: no
	 * limit.
	 */
	u32 flash_budget_mib;
	/* NVCache's W: the time over which a region's reads are weighed. */
	u32 window_ms;
	/* NVCache's MaxPriority, which reading all of a region at once earns. */
	u32 max_priority;
	/* How far ahead neighbours are fetched, at no priority. Half as far behind. */
	u32 reach_min_kib;
	/* The same at the highest priority. */
	u32 reach_max_kib;
	/* How far a slow stream is read ahead. 0: not at all. */
	u32 stream_seconds;
	/* The fastest reader that counts as a slow stream. */
	u32 stream_kibps;

	/* How files are ranked: by NVCache's file prefetch, by PB-PDC, or by both. */
	u32 file_policy;
	/*
	 * Under `nvcache` and `both`, fetch the rest of the file being read, and then its
	 * folder.
	 */
	u32 folder_prefetch;
	/* The share of the flash that read-hot files may take. */
	u32 file_share;
	/* The reads from which a file is read-hot. */
	u32 hot_reads;
	/* The writes from which a file is write-hot. */
	u32 hot_writes;
	/* PB-PDC's period, after which all counts are halved. */
	u32 period_requests;
	/* The share of the flash that may be pinned. Lowering it unpins nothing. */
	u32 pin_limit;
	/* Let `hybridctl watch` fill spare flash with metadata, small files and beginnings. */
	u32 hoard;

	/* The size of the DRAM buffer, at most a quarter of the RAM. */
	u32 buffer_mib;
	/* Which page leaves the buffer: by LRU, by D-CLOCK or by DAC. */
	u32 buffer_policy;
	/* The age at which a dirty page goes to flash without a flush. */
	u32 buffer_max_age;
	/* Under `dac`, the accesses between two resizings of its partitions. */
	u32 dac_period;
	/*
	 * Under `dac`, the cost of a miss that flash serves. The disk's is `seek_us` plus
	 * `page_us`.
	 */
	u32 flash_page_us;

	/*
	 * The share of unpinned slots that may be dirty; at the limit, the disk is woken. Up to
	 * 75, dirty data is also held to what the disk writes in 5 minutes.
	 */
	u32 dirty_limit;
	/* The age at which dirty data is written back, even at the cost of a wake. 0: no limit. */
	u32 dirty_max_age;
	/* Write back while the disk spins anyway. */
	u32 idle_writeback;

	/* When an idle disk is stopped. A fixed time ignores `wake_budget`. */
	u32 spindown;
	/* Under `auto`, the disk is left spinning once these are spent. */
	u32 wake_budget;
	/*
	 * Under `auto`, the spinning that is worth sparing a person one spin-up. 0 saves most,
	 * and at 3600 hardly anybody waits.
	 */
	u32 wait_cost;
	/*
	 * Under `auto`, this rate of requests keeps a spinning disk up for a minute at most. 0:
	 * never.
	 */
	u32 busy_iops;
	/* Ask the disk whether it spins. */
	u32 power_probe;
	/* The time between the starts of an array's drives, for a weak power supply. */
	u32 stagger_ms;

	/* The drive's time to spin up. */
	u32 spinup_ms;
	/* Its mean seek. */
	u32 seek_us;
	/* Its seek from idle, with the heads floating. */
	u32 idle_seek_us;
	/* Its transfer of 4 KiB. */
	u32 page_us;
	/* Its power while it spins up. */
	u32 spinup_mw;
	/* Its power at work. */
	u32 active_mw;
	/* Its power while it spins idle. */
	u32 idle_mw;
	/* Its power while it is stopped. */
	u32 standby_mw;

	/*
	 * `auto` presents the disk's sector size. `4096` allows such flash over a disk with
	 * smaller sectors, if the disk's contents can live with that. The cache remembers it.
	 */
	u32 sector_size;
	/*
	 * Start once although the disk's identity or contents have changed. Clean data is
	 * dropped, and dirty data will overwrite what the disk now has.
	 */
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
