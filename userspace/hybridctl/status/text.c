// SPDX-License-Identifier: GPL-2.0
/* Status for people. */
#include "dm-hybrid/map/units.h"
#include "output/phrase.h"
#include "output/report.h"
#include "status/print.h"

#define ROW	STATUS_ROW

static u64 percent(u64 part, u64 whole)
{
	return whole ? 100 * part / whole : 0;
}

static const char *mode_in_words(const struct hybrid *hybrid)
{
	if (hybrid_mode_is(hybrid, "failed"))
		return "FAILED: writes are refused; 'hybridctl doctor' says what to do";
	if (hybrid_mode_is(hybrid, MODE_FALLBACK))
		return "running WITHOUT its cache, straight on the disk";
	if (hybrid_mode_is(hybrid, "retired"))
		return "half detached: run 'hybridctl detach' again";
	if (hybrid_mode_is(hybrid, "inactive"))
		return "not started: its cache has not been loaded";
	if (fields_is(&hybrid->status, "disk", "missing"))
		return "ITS DISK IS MISSING; 'hybridctl doctor' says what to do";
	if (fields_is(&hybrid->status, "flash", "missing"))
		return "ITS FLASH IS MISSING; 'hybridctl doctor' says what to do";
	if (hybrid->mapping.suspended)
		return "suspended";
	return hybrid_mode_is(hybrid, "rw") ? "running" : fields_text(&hybrid->status, "mode");
}

static const char *power_in_words(const struct fields *status)
{
	if (fields_is(status, "power", "standby"))
		return "asleep";
	if (fields_is(status, "power", "idle"))
		return "spinning, idle";
	if (fields_is(status, "power", "active"))
		return "spinning, busy";
	return "state unknown";
}

static void print_disk(const struct hybrid *hybrid)
{
	const struct fields *status = &hybrid->status;
	u64 spindown = fields_number(status, "spindown_after");

	say(ROW "%s, %s: %s%s", "Disk", hybrid->disk_path,
	    size_phrase(hybrid->mapping.sectors / 2).text, power_in_words(status),
	    fields_is(status, "probe", "none") ? " (it cannot be asked)" : "");
	if (fields_is(status, "stop", "none"))
		say(ROW "dm-hybrid cannot stop this disk", "Spin-down");
	else if (spindown)
		say(ROW "after %s idle", "Spin-down", duration_phrase(spindown).text);
	else if (budget_is_spent(hybrid))
		say(ROW "not at present: the budget of wakes is spent", "Spin-down");
	else
		say(ROW "%s", "Spin-down",
		    fields_is(&hybrid->tunables, "spindown", "off") ? "off" : "not at present");
}

static void print_sleep(const struct snapshot *snapshot)
{
	struct half_hour day = day_total(snapshot);
	u64 day_ms = half_hour_ms(&day), all_ms = metered_ms(snapshot);
	u64 share = percent(fields_number(&snapshot->stats, "standby_ms"), all_ms);
	u64 unknown = percent(fields_number(&snapshot->stats, "unknown_ms"), all_ms);
	char today[48] = "", doubt[48] = "";

	if (!all_ms)
		return;
	if (day_ms && all_ms > day_ms + HY_TIMELINE_PART_MS)
		scnprintf(today, sizeof(today), "%llu%% of the last day; ",
			  percent(day.ms[HY_SPELL_ASLEEP], day_ms));
	if (unknown)
		scnprintf(doubt, sizeof(doubt), ", and not known for %llu%%", unknown);
	say(ROW "%s%llu%% of %s%s", "Asleep", today, share, duration_phrase(all_ms / 1000).text, doubt);
}

static void print_wakes(const struct hybrid *hybrid)
{
	say(ROW "%llu in the last 24 h, of a budget of %llu; %llu since the start", "Wakes",
	    fields_number(&hybrid->status, "wakes_24h"),
	    fields_number(&hybrid->tunables, "wake_budget"), fields_number(&hybrid->status, "wakes"));
}

static void print_energy(const struct snapshot *snapshot)
{
	u64 baseline = never_stopping_joules(snapshot);
	s64 saved = saved_joules(snapshot);

	if (baseline)
		say(ROW "%s (%llu%%) %s than a disk that never stops, modelled", "Energy",
		    energy_phrase(llabs(saved)).text, percent(llabs(saved), baseline),
		    saved < 0 ? "more" : "less");
}

static void print_dirty(const struct hybrid *hybrid)
{
	const struct fields *status = &hybrid->status;
	u64 age = fields_number(status, "dirty_age");
	u64 max_age = fields_number(&hybrid->tunables, "dirty_max_age");
	char due[96] = "";

	if (max_age > age)
		scnprintf(due, sizeof(due), "; written back within %s",
			  duration_phrase(max_age - age).text);
	else if (max_age)
		scnprintf(due, sizeof(due), "; write-back is due");
	if (hybrid_is_clean(hybrid))
		say(ROW "none", "Dirty");
	else
		say(ROW "%s only on flash, the oldest for %s%s", "Dirty",
		    size_phrase(fields_number(status, "dirty_kib")).text, duration_phrase(age).text, due);
	if (fields_is(status, "drain", "running") || fields_is(status, "drain", "failed"))
		say(ROW "%s", "Drain", fields_text(status, "drain"));
}

static void print_flash(const struct hybrid *hybrid)
{
	const struct fields *status = &hybrid->status;
	u64 hits = fields_number(status, "read_hits");
	u64 reads = hits + fields_number(status, "read_misses");
	u64 slots = fields_number(status, "slots");

	say(ROW "%s, %s: %llu%% used", "Flash", hybrid->flash_path,
	    size_phrase(slots * HY_BLOCK_KIB).text, percent(fields_number(status, "cached"), slots));
	if (reads)
		say(ROW "%llu%% of %llu from flash", "Reads", percent(hits, reads), reads);
}

static void print_start(const struct fields *status)
{
	if (fields_is(status, "start", "changed"))
		say(ROW "cold, because the disk had been used without the cache", "Started");
	else if (fields_is(status, "start", "partial"))
		say(ROW "partly cold: not all of the cache could be checked against the disk", "Started");
}

static void print_wear(const struct snapshot *snapshot)
{
	const struct fields *status = &snapshot->hybrid.status;
	u64 flash_kib = fields_number(status, "slots") * HY_BLOCK_KIB;
	u64 kib = fields_number(status, "flash_24h_kib"), usual_kib = flash_kib_a_day(snapshot);
	char usual[96] = "";

	if (!fields_find(status, "flash_24h_kib") || !flash_kib)
		return;
	if (usual_kib)
		scnprintf(usual, sizeof(usual), "; %s a day on average", size_phrase(usual_kib).text);
	say(ROW "%s written in the last 24 h, %.2f times the flash%s", "Wear", size_phrase(kib).text,
	    (double)kib / flash_kib, usual);
}

static void print_totals(const struct fields *status)
{
	if (fields_find(status, "total_wakes"))
		say(ROW "%s written to flash, %s and %s since the cache was made", "In all",
		    size_phrase(fields_number(status, "total_flash_kib")).text,
		    count_phrase(fields_number(status, "total_wakes"), "wake").text,
		    count_phrase(fields_number(status, "total_stops"), "stop").text);
}

static void print_errors(const struct fields *stats)
{
	u64 disk = fields_number(stats, "disk_errors"), flash = fields_number(stats, "flash_errors");

	if (disk || flash)
		say(ROW "%llu on the disk, %llu on flash; see 'hybridctl doctor'", "ERRORS", disk, flash);
}

static void print_fallback(const struct hybrid *hybrid)
{
	say(ROW "%s, %s", "Disk", hybrid->disk_path, size_phrase(hybrid->mapping.sectors / 2).text);
	say(ROW "%s", "Why", fields_text(&hybrid->status, "why"));
	say(ROW "'hybridctl doctor' says how to get the cache back", "Next");
}

void status_print_text(const struct snapshot *snapshot)
{
	const struct hybrid *hybrid = &snapshot->hybrid;

	say("%s: %s", hybrid->name.text, mode_in_words(hybrid));
	if (hybrid_mode_is(hybrid, MODE_FALLBACK)) {
		print_fallback(hybrid);
		return;
	}
	if (hybrid_mode_is(hybrid, "inactive"))
		return;
	print_disk(hybrid);
	print_sleep(snapshot);
	print_wakes(hybrid);
	print_energy(snapshot);
	print_flash(hybrid);
	print_start(&hybrid->status);
	print_dirty(hybrid);
	print_wear(snapshot);
	print_totals(&hybrid->status);
	print_errors(&snapshot->stats);
}
