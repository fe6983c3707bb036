// SPDX-License-Identifier: GPL-2.0
/* Names, ranges and defaults of the tunables, and their conversion from and to text. */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "settings.h"

#define DAY	86400

#define WORDS(...)	.words = (const char *const[]) { __VA_ARGS__, NULL }
#define SWITCH		WORDS("off", "on")
#define KEY(field, value) \
	.name = #field, .offset = offsetof(struct hy_settings, field), .preset = (value)
#define RANGE(low, high, of) \
	.min = (low), .max = (high), .unit = (of)

const struct hy_tunable hy_tunables[] = {
	{ KEY(write_policy, "nvcache"), WORDS("nvcache", "read_only", "read_write", "through") },
	{ KEY(peak_pages, "330"), RANGE(0, 1 << 20, "pages") },
	{ KEY(sequential_kib, "4096"), RANGE(0, 1 << 30, "KiB") },
	{ KEY(reads_first, "on"), SWITCH },
	{ KEY(dirty_ahead, "on"), SWITCH },

	{ KEY(replacement, "rct"), WORDS("lru", "rct", "swt", "srt") },
	{ KEY(protected_share, "70"), RANGE(0, 95, "percent") },
	{ KEY(fill_blocks, "on"), SWITCH },
	{ KEY(metadata_share, "25"), RANGE(0, 75, "percent") },
	{ KEY(scan_mib, "256"), RANGE(0, 1 << 20, "MiB") },
	{ KEY(cluster_slots, "on"), SWITCH },
	{ KEY(wear_leveling, "dynamic"), WORDS("off", "dynamic", "static") },

	{ KEY(block_prefetch, "on"), SWITCH },
	{ KEY(prefetch_policy, "nvcache"), WORDS("nvcache") },
	{ KEY(prefetch_backoff, "on"), SWITCH },
	{ KEY(flash_budget_mib, "16384"), RANGE(0, 1 << 30, "MiB a day") },
	{ KEY(window_ms, "10000"), RANGE(100, 3600000, "ms") },
	{ KEY(max_priority, "16"), RANGE(1, 255, "steps") },
	{ KEY(reach_min_kib, "5120"), RANGE(0, 1 << 20, "KiB") },
	{ KEY(reach_max_kib, "16384"), RANGE(0, 1 << 20, "KiB") },
	{ KEY(stream_seconds, "600"), RANGE(0, DAY, "seconds") },
	{ KEY(stream_kibps, "2048"), RANGE(1, 1 << 20, "KiB a second") },

	{ KEY(file_policy, "nvcache"), WORDS("off", "nvcache", "pb_pdc", "both") },
	{ KEY(folder_prefetch, "on"), SWITCH },
	{ KEY(file_share, "30"), RANGE(0, 90, "percent") },
	{ KEY(hot_reads, "2"), RANGE(1, 65535, "runs") },
	{ KEY(hot_writes, "32"), RANGE(1, 65535, "runs") },
	{ KEY(period_requests, "50000"), RANGE(1, 1 << 30, "requests") },
	{ KEY(pin_limit, "50"), RANGE(0, 90, "percent") },
	{ KEY(hoard, "on"), SWITCH },

	{ KEY(buffer_mib, "0"), RANGE(0, 4096, "MiB") },
	{ KEY(buffer_policy, "dwb"), WORDS("lru", "dwb", "dac") },
	{ KEY(buffer_max_age, "10"), RANGE(1, 120, "seconds") },
	{ KEY(dac_period, "4096"), RANGE(1, 1 << 20, "pages") },
	{ KEY(flash_page_us, "100"), RANGE(1, 100000, "us") },

	{ KEY(dirty_limit, "75"), RANGE(1, 95, "percent") },
	{ KEY(dirty_max_age, "86400"), RANGE(0, 365 * DAY, "seconds") },
	{ KEY(idle_writeback, "on"), SWITCH },

	{ KEY(spindown, "auto"), WORDS("auto", "off"), RANGE(1, DAY, "seconds") },
	{ KEY(wake_budget, "100"), RANGE(1, 10000, "wakes a day") },
	{ KEY(wait_cost, "60"), RANGE(0, 3600, "seconds") },
	{ KEY(busy_iops, "100"), RANGE(0, 1000000, "requests a second") },
	{ KEY(power_probe, "on"), SWITCH },
	{ KEY(stagger_ms, "0"), RANGE(0, 10000, "ms") },

	/* Seagate Momentus XT, the drive of the NVCache paper. */
	{ KEY(spinup_ms, "3000"), RANGE(1, 60000, "ms") },
	{ KEY(seek_us, "11000"), RANGE(0, 1000000, "us") },
	{ KEY(idle_seek_us, "15000"), RANGE(0, 1000000, "us") },
	{ KEY(page_us, "67"), RANGE(1, 100000, "us") },
	{ KEY(spinup_mw, "5000"), RANGE(1, 100000, "mW") },
	{ KEY(active_mw, "2300"), RANGE(1, 100000, "mW") },
	{ KEY(idle_mw, "1400"), RANGE(1, 100000, "mW") },
	{ KEY(standby_mw, "400"), RANGE(0, 100000, "mW") },

	{ KEY(sector_size, "auto"), WORDS("auto", "4096"), .start_only = true },
	{ KEY(accept_disk, "off"), SWITCH, .start_only = true },
};

const unsigned int hy_nr_tunables = ARRAY_SIZE(hy_tunables);

const struct hy_tunable *hy_tunable_find(const char *name)
{
	const struct hy_tunable *tunable;

	hy_for_each_tunable(tunable)
		if (!strcmp(tunable->name, name))
			return tunable;
	return NULL;
}

static const char *nth_word(const struct hy_tunable *tunable, u32 index)
{
	return tunable->words ? tunable->words[index] : NULL;
}

static bool parse(const struct hy_tunable *tunable, const char *text, u32 *value)
{
	u32 index;

	for (index = 0; nth_word(tunable, index); index++) {
		if (sysfs_streq(text, nth_word(tunable, index))) {
			*value = tunable->max ? HY_WORD(index) : index;
			return true;
		}
	}
	return tunable->max && !kstrtou32(text, 10, value) &&
	       *value >= tunable->min && *value <= tunable->max;
}

void hy_tunable_describe(const struct hy_tunable *tunable, char *text, size_t size)
{
	size_t used = 0;
	u32 index;

	for (index = 0; nth_word(tunable, index); index++) {
		bool last = !tunable->max && !nth_word(tunable, index + 1);

		used += scnprintf(text + used, size - used, "%s%s",
				  !index ? "" : last ? " or " : ", ", nth_word(tunable, index));
	}
	if (tunable->max)
		scnprintf(text + used, size - used, "%s%u to %u %s", used ? " or " : "",
			  tunable->min, tunable->max, tunable->unit);
}

int hy_settings_set(struct hy_settings *settings, const char *name, const char *text,
		    bool starting, char complaint[HY_COMPLAINT_BYTES])
{
	const struct hy_tunable *tunable = hy_tunable_find(name);
	char takes[HY_COMPLAINT_BYTES / 2];
	u32 value;

	if (!tunable) {
		scnprintf(complaint, HY_COMPLAINT_BYTES, "unknown key \"%.40s\"", name);
		return -EINVAL;
	}
	if (tunable->start_only && !starting) {
		scnprintf(complaint, HY_COMPLAINT_BYTES, "%s must be given in the table", name);
		return -EINVAL;
	}
	if (!parse(tunable, text, &value)) {
		hy_tunable_describe(tunable, takes, sizeof(takes));
		scnprintf(complaint, HY_COMPLAINT_BYTES, "%s must be %s, not \"%.*s\"", name,
			  takes, (int)min_t(size_t, strcspn(text, "\n"), 40), text);
		return -EINVAL;
	}
	*(u32 *)((u8 *)settings + tunable->offset) = value;
	return 0;
}

void hy_settings_init(struct hy_settings *settings)
{
	const struct hy_tunable *tunable;

	hy_for_each_tunable(tunable)
		parse(tunable, tunable->preset, (u32 *)((u8 *)settings + tunable->offset));
}

void hy_tunable_show(const struct hy_tunable *tunable, const struct hy_settings *settings,
		     char text[HY_VALUE_BYTES])
{
	u32 value = *(const u32 *)((const u8 *)settings + tunable->offset);

	if (tunable->max && value < HY_WORD(0))
		scnprintf(text, HY_VALUE_BYTES, "%u", value);
	else
		scnprintf(text, HY_VALUE_BYTES, "%s", nth_word(tunable, value & ~HY_WORD(0)));
}

const char *hy_tunable_warning(const char *name, const struct hy_settings *settings)
{
	if (!strcmp(name, "spindown") && settings->spindown < HY_SPINDOWN_SAFE_SECONDS)
		return "a fixed spindown under 3 minutes ignores wake_budget and can wear the disk out; prefer auto";
	return NULL;
}
