// SPDX-License-Identifier: GPL-2.0
/* Asks streams, files, pins, fetches, regions and the hoard for ranges, in that order, and finds what is missing. */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "reads.h"

#define SEARCH_STEPS	256
#define FILL_PAUSE	(10 * HY_SECOND)

static s64 disk_blocks(const struct hy_reads *reads)
{
	return (reads->cache->disk_sectors + HY_BLOCK_SECTORS - 1) >> HY_BLOCK_SHIFT;
}

bool hy_prefetch_has(const struct hy_reads *reads, s64 block)
{
	hy_slot_t slot = hy_map_find(&reads->cache->map, to_block(block));

	if (slot == HY_NO_SLOT)
		return false;
	/* A busy slot cannot be filled now, and is often being filled already. */
	return hy_map_slot(&reads->cache->map, slot)->users ||
	       hy_map_sectors(&reads->cache->map, to_block(block)) ==
	       hy_overlap_mask(to_block(block), 0, reads->cache->disk_sectors);
}

static void drop_range(struct hy_reads *reads)
{
	reads->purpose = HY_FOR_NOTHING;
	reads->range.first = reads->range.end;
}

void hy_prefetch_forget_pins(struct hy_reads *reads)
{
	if (reads->purpose == HY_FOR_PIN)
		drop_range(reads);
}

void hy_prefetch_abandon(struct hy_reads *reads)
{
	drop_range(reads);
	reads->for_neighbours.budget = 0;
	reads->for_files.budget = 0;
	reads->streams.running_dry = false;
}

void hy_prefetch_pause(struct hy_reads *reads, hy_ms_t now)
{
	hy_prefetch_abandon(reads);
	reads->paused_until = now + FILL_PAUSE;
	reads->wear.nr_moves = 0;
	/* Whoever waits for a pin sees that it is not on flash, and may ask again. */
	if (reads->files) {
		hy_wishes_clear(&reads->files->pins);
		hy_wishes_clear(&reads->files->fetches);
		hy_wishes_clear(&reads->files->hoard);
	}
}

void hy_prefetch_forget(struct hy_reads *reads)
{
	hy_prefetch_abandon(reads);
	reads->for_neighbours = (struct hy_account) {};
	reads->for_files = (struct hy_account) {};
	hy_scan_forget(&reads->scan);
	reads->last_miss = HY_LONG_AGO;
	reads->paused_until = HY_LONG_AGO;
	memset(&reads->streams, 0, sizeof(reads->streams));
	memset(&reads->regions, 0, sizeof(reads->regions));
	reads->wear.nr_moves = 0;
}

static bool follows_readers(const struct hy_reads *reads)
{
	return reads->files && reads->settings->folder_prefetch &&
	       reads->settings->file_policy & HY_FILES_NVCACHE;
}

/* The table may come only after the miss that caused the wake, so this does not need it. */
static void begin_file_round(struct hy_reads *reads, hy_ms_t now)
{
	const struct hy_settings *drive = reads->settings;

	reads->for_files.budget = 0;
	hy_account_earn(reads, &reads->for_files,
			hy_least_useful_pages(drive->spinup_ms, drive->seek_us, drive->page_us), now);
	if (!reads->files)
		return;
	reads->files->round++;
	hy_reading_round(reads->files);
	hy_ranking_round(&reads->files->ranking);
}

/*
 * A miss earns what the wait for it was worth. One that comes after the break-even
 * time counts as a wake even if the disk was kept spinning.
 */
static void earn(struct hy_reads *reads, hy_ms_t now)
{
	const struct hy_settings *drive = reads->settings;
	bool wake = reads->spindle->spin == HY_SPIN_STOPPED ||
		    now - reads->last_miss >= hy_break_even(drive);
	bool idle = now - reads->last_miss >= HY_SECOND;
	u32 pages = hy_least_useful_pages(wake ? drive->spinup_ms : 0,
					  idle && !wake ? drive->idle_seek_us : drive->seek_us,
					  drive->page_us);

	if (wake) {
		reads->for_neighbours.budget = 0;
		hy_regions_age(&reads->regions);
		begin_file_round(reads, now);
	}
	/* The paper prefetches only with room in the queue. */
	if (wake || !reads->spindle->foreground)
		hy_account_earn(reads, &reads->for_neighbours, pages, now);
	reads->last_miss = now;
}

void hy_prefetch_used(struct hy_reads *reads, const struct hy_slot *slot)
{
	if (slot->flags & HY_SLOT_OF_FILE)
		hy_account_credit(&reads->for_files);
	else if (slot->list == HY_LIST_GUESSED)
		hy_account_credit(&reads->for_neighbours);
	reads->stats->prefetch_used_sectors += HY_BLOCK_SECTORS;
}

/* A stream in a known file is followed to the end of its extent, and on to the next. */
static bool touch_streams(struct hy_reads *reads, const struct hy_touch *touch, u32 extent)
{
	struct hy_bounds bounds = { disk_blocks(reads), -1 };
	bool was_dry = reads->streams.running_dry, stream;

	if (extent) {
		const struct hy_extent_node *nodes = reads->files->table.extents.node;

		bounds.end = hy_range_of(nodes[extent].start, hy_extent_end(&nodes[extent])).end;
		if (nodes[extent].next)
			bounds.sequel = nodes[nodes[extent].next].start >> HY_BLOCK_SHIFT;
	}
	stream = hy_streams_touch(reads, touch, &bounds);
	if (!was_dry && reads->streams.running_dry)
		begin_file_round(reads, touch->now);
	return stream;
}

static u64 folder_of(const struct hy_reads *reads, u32 extent)
{
	const struct hy_files *files = reads->files;

	return extent ? files->table.file[files->table.extents.node[extent].file].folder : 0;
}

bool hy_prefetch_touch(struct hy_reads *reads, const struct hy_touch *touch, u32 extent)
{
	const struct hy_settings *settings = reads->settings;
	bool stream;

	if (!follows_readers(reads))
		extent = 0;
	if (extent)
		hy_reading_touch(reads->files, extent, touch->sector, touch->miss, touch->now);
	stream = settings->block_prefetch && settings->stream_seconds &&
		 touch_streams(reads, touch, extent);
	hy_scan_touch(reads, touch, folder_of(reads, extent), stream);
	if (hy_prefetch_scanning(reads, touch->now)) {
		/* What its first misses earned must not be spent when it ends. */
		reads->for_neighbours.budget = 0;
		reads->for_files.budget = 0;
		return stream;
	}

	if (touch->miss)
		earn(reads, touch->now);
	/* There is no need to guess at the neighbours of a known file. */
	if (settings->block_prefetch && !extent) {
		hy_regions_touch(&reads->regions, settings, touch);
		reads->exhausted = false;
	}
	return stream;
}

int hy_prefetch_play(struct hy_reads *reads, u64 id, hy_ms_t now)
{
	u32 index = hy_filetable_find(&reads->files->table, id);

	if (!index)
		return -ENOENT;
	if (follows_readers(reads) && hy_reading_play(reads->files, &reads->cache->map, index, now) &&
	    !hy_prefetch_scanning(reads, now)) {
		begin_file_round(reads, now);
		reads->streams.running_dry = true;
	}
	return 0;
}

void hy_prefetch_begin_hoard(struct hy_reads *reads)
{
	if (reads->purpose == HY_FOR_HOARD)
		drop_range(reads);
	hy_wishes_clear(&reads->files->hoard);
	hy_slru_begin_pass(&reads->cache->slru);
}

bool hy_prefetch_may_wake(const struct hy_reads *reads)
{
	return reads->streams.running_dry ||
	       (reads->files && (reads->files->pins.urgent || reads->files->fetches.urgent ||
				 reads->files->hoard.urgent));
}

/* NULL if the purpose is not limited by a budget. */
static struct hy_account *account_for(struct hy_reads *reads, enum hy_purpose purpose)
{
	if (purpose == HY_FOR_NEIGHBOUR)
		return &reads->for_neighbours;
	return purpose == HY_FOR_READING || purpose == HY_FOR_HOT_FILE ? &reads->for_files : NULL;
}

static bool next_neighbours(struct hy_reads *reads, hy_ms_t now)
{
	if (!reads->settings->block_prefetch || !reads->for_neighbours.budget || reads->exhausted)
		return false;
	reads->exhausted = !hy_regions_next(&reads->regions, reads->settings,
					    hy_account_scale(reads, &reads->for_neighbours, now),
					    hy_neighbours_trust(reads), &reads->range);
	return !reads->exhausted;
}

static bool may_move_files(const struct hy_reads *reads, hy_ms_t now)
{
	return reads->files && reads->settings->file_policy != HY_FILES_OFF &&
	       reads->for_files.budget && !hy_prefetch_scanning(reads, now);
}

static bool next_wish(struct hy_reads *reads, struct hy_wishes *wishes, bool has_room)
{
	if (!has_room)
		hy_wishes_clear(wishes);
	return hy_wishes_next(wishes, &reads->range);
}

static enum hy_purpose next_range(struct hy_reads *reads, hy_ms_t now)
{
	const struct hy_settings *settings = reads->settings;
	struct hy_range *range = &reads->range;
	bool allowed = hy_prefetch_allowance(reads, now), leaves;

	if (allowed && settings->block_prefetch && settings->stream_seconds &&
	    hy_scan_expects_rest(reads, now) && hy_streams_next(reads, now, range))
		return HY_FOR_STREAM;
	if (allowed && follows_readers(reads) && may_move_files(reads, now) &&
	    hy_reading_next(reads->files, reads->for_files.budget, now, range))
		return HY_FOR_READING;
	if (reads->files &&
	    next_wish(reads, &reads->files->pins, hy_pins_count(reads->cache) < hy_pins_room(reads->cache)))
		return HY_FOR_PIN;
	if (reads->files && next_wish(reads, &reads->files->fetches, true))
		return HY_FOR_FETCH;
	if (allowed && may_move_files(reads, now) &&
	    hy_ranking_next(reads->files, reads->for_files.budget, range, &leaves))
		return leaves ? HY_FOR_LEAVING : HY_FOR_HOT_FILE;
	if (allowed && !hy_prefetch_scanning(reads, now) && next_neighbours(reads, now))
		return HY_FOR_NEIGHBOUR;
	if (reads->files && (reads->time_to_spare || reads->files->hoard.urgent) &&
	    next_wish(reads, &reads->files->hoard, hy_hoard_room(reads, now)))
		return HY_FOR_HOARD;
	return HY_FOR_NOTHING;
}

static void hoard(struct hy_reads *reads, hy_slot_t slot, bool is_new)
{
	struct hy_cache *cache = reads->cache;
	enum hy_list list = hy_map_slot(&cache->map, slot)->list;

	if (list != HY_LIST_PROBATION && list != HY_LIST_GUESSED && list != HY_LIST_HOARD)
		return;
	hy_slru_hoard(&cache->slru, &cache->map, slot);
	if (is_new)
		reads->stats->hoarded_sectors += HY_BLOCK_SECTORS;
}

void hy_prefetch_restore(struct hy_reads *reads, hy_slot_t slot, enum hy_list list)
{
	struct hy_slot *cached = hy_map_slot(&reads->cache->map, slot);

	if (list == HY_LIST_PINNED) {
		hy_pin_slot(reads->cache, slot);
	} else if (cached->list == HY_LIST_PROBATION || cached->list == HY_LIST_GUESSED) {
		cached->flags &= ~(HY_SLOT_UNUSED | HY_SLOT_OF_FILE);
		cached->used_end = list == HY_LIST_HOARD ? 0 : HY_BLOCK_SECTORS;
		hy_slru_move(&reads->cache->slru, &reads->cache->map, slot, list);
	}
}

void hy_prefetch_place(struct hy_reads *reads, hy_slot_t slot, enum hy_purpose purpose,
		       bool is_new)
{
	struct hy_slot *cached = hy_map_slot(&reads->cache->map, slot);
	enum hy_list list = cached->list;

	if (purpose == HY_FOR_HOARD) {
		hoard(reads, slot, is_new);
		return;
	}
	if (is_new && purpose != HY_FOR_PIN) {
		cached->flags |= HY_SLOT_UNUSED;
		if (account_for(reads, purpose) == &reads->for_files) {
			cached->flags |= HY_SLOT_OF_FILE;
			reads->stats->file_prefetched_sectors += HY_BLOCK_SECTORS;
		}
		reads->stats->prefetched_sectors += HY_BLOCK_SECTORS;
	}
	if (purpose == HY_FOR_PIN)
		hy_pin_slot(reads->cache, slot);
	else if (list == HY_LIST_PINNED || list == HY_LIST_METADATA || list == HY_LIST_HOARD)
		return;
	else if (purpose == HY_FOR_LEAVING)
		hy_slru_demote(&reads->cache->slru, &reads->cache->map, slot);
	else if (purpose == HY_FOR_HOT_FILE)
		hy_cache_protect(reads->cache, slot);
	else if (is_new && purpose != HY_FOR_STREAM)
		hy_slru_move(&reads->cache->slru, &reads->cache->map, slot, HY_LIST_GUESSED);
	/* It is about to be wanted, so it should not be the next to go. */
	else if (purpose == HY_FOR_READING && list != HY_LIST_OVERDUE)
		hy_slru_move(&reads->cache->slru, &reads->cache->map, slot, list);
}

static void pass_over(struct hy_reads *reads)
{
	hy_slot_t slot = hy_map_find_whole(&reads->cache->map, to_block(reads->range.first++));

	if (slot == HY_NO_SLOT || hy_map_slot(&reads->cache->map, slot)->state == HY_SLOT_RETIRING)
		return;
	if (reads->purpose == HY_FOR_FETCH)
		hy_prefetch_restore(reads, slot, reads->files->fetch_list);
	else
		hy_prefetch_place(reads, slot, reads->purpose, false);
}

static bool range_is_over(struct hy_reads *reads)
{
	const struct hy_account *account = account_for(reads, reads->purpose);

	return reads->range.first >= reads->range.end || (account && !account->budget);
}

static void change_range(struct hy_reads *reads, hy_ms_t now)
{
	struct hy_range *range = &reads->range;

	if (reads->purpose == HY_FOR_PIN)
		hy_wishes_fetched(&reads->files->pins, range);
	else if (reads->purpose == HY_FOR_FETCH)
		hy_wishes_fetched(&reads->files->fetches, range);
	else if (reads->purpose == HY_FOR_HOARD)
		hy_wishes_fetched(&reads->files->hoard, range);
	reads->purpose = next_range(reads, now);
	range->first = reads->purpose == HY_FOR_NOTHING ? range->end : max_t(s64, range->first, 0);
	range->end = min(range->end, disk_blocks(reads));
}

enum hy_search hy_prefetch_search(struct hy_reads *reads, hy_ms_t now)
{
	unsigned int steps;

	if (may_move_files(reads, now) && reads->files->ranking.stage == HY_RANKING_WANTED)
		return HY_SEARCH_RANK;

	for (steps = 0; steps < SEARCH_STEPS; steps++) {
		if (range_is_over(reads)) {
			change_range(reads, now);
			if (reads->purpose == HY_FOR_NOTHING)
				return HY_SEARCH_DONE;
			/* Choosing costs more than a lookup. */
			steps += SEARCH_STEPS / 8;
		} else if (reads->purpose == HY_FOR_LEAVING ||
			   hy_prefetch_has(reads, reads->range.first)) {
			pass_over(reads);
		} else {
			return HY_SEARCH_FOUND;
		}
	}
	return HY_SEARCH_AGAIN;
}

struct hy_range hy_prefetch_take(struct hy_reads *reads)
{
	struct hy_account *account = account_for(reads, reads->purpose);
	struct hy_range taken = { reads->range.first, reads->range.first };
	u32 most = account ? min(account->budget, HY_RUN_BLOCKS) : HY_RUN_BLOCKS;

	while (taken.end < min(taken.first + most, reads->range.end) &&
	       !hy_prefetch_has(reads, taken.end))
		taken.end++;
	reads->range.first = taken.end;

	if (account)
		hy_account_spend(account, taken.end - taken.first);
	if (reads->purpose == HY_FOR_HOT_FILE)
		reads->files->ranking.copied = true;
	return taken;
}
