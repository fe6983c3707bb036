// SPDX-License-Identifier: GPL-2.0
/* Asks streams, files, pins and the prefetch policy for ranges, and finds what is missing. */
#include <linux/kernel.h>
#include <linux/string.h>

#include "cache.h"
#include "files.h"

#define SEARCH_STEPS	256

static s64 disk_blocks(const struct hy_cache *cache)
{
	return (cache->disk_sectors + HY_BLOCK_SECTORS - 1) >> HY_BLOCK_SHIFT;
}

bool hy_prefetch_has(const struct hy_cache *cache, s64 block)
{
	hy_slot_t slot = hy_map_find(&cache->map, to_block(block));
	const struct hy_slot *cached;

	if (slot == HY_NO_SLOT)
		return false;
	/* A busy slot cannot be filled now, and is often being filled already. */
	cached = hy_map_slot(&cache->map, slot);
	return cached->users ||
	       cached->valid == hy_overlap_mask(to_block(block), 0, cache->disk_sectors);
}

static void drop_range(struct hy_prefetch *prefetch)
{
	prefetch->purpose = HY_FOR_NOTHING;
	prefetch->range.first = prefetch->range.end;
}

void hy_prefetch_forget_pins(struct hy_prefetch *prefetch)
{
	if (prefetch->purpose == HY_FOR_PIN)
		drop_range(prefetch);
}

void hy_prefetch_abandon(struct hy_prefetch *prefetch)
{
	drop_range(prefetch);
	prefetch->neighbours.budget = 0;
	prefetch->files.budget = 0;
	prefetch->streams.running_dry = false;
}

void hy_prefetch_forget(struct hy_prefetch *prefetch)
{
	hy_prefetch_abandon(prefetch);
	prefetch->neighbours = (struct hy_account) {};
	prefetch->files = (struct hy_account) {};
	hy_scan_forget(&prefetch->scan);
	prefetch->last_miss = HY_LONG_AGO;
	prefetch->paused_until = HY_LONG_AGO;
	memset(&prefetch->streams, 0, sizeof(prefetch->streams));
	memset(prefetch->state, 0, sizeof(prefetch->state));
}

static const struct hy_prefetcher *policy(struct hy_cache *cache)
{
	struct hy_prefetch *prefetch = &cache->prefetch;

	if (prefetch->policy != cache->settings.prefetch_policy)
		memset(prefetch->state, 0, sizeof(prefetch->state));
	prefetch->policy = cache->settings.prefetch_policy;
	return hy_prefetcher_get(prefetch->policy);
}

static bool follows_readers(const struct hy_cache *cache)
{
	return cache->files && cache->settings.folder_prefetch &&
	       cache->settings.file_policy & HY_FILES_NVCACHE;
}

/* The table may come only after the miss that caused the wake, so this does not need it. */
static void begin_file_round(struct hy_cache *cache, hy_ms_t now)
{
	const struct hy_settings *drive = &cache->settings;

	cache->prefetch.files.budget = 0;
	hy_account_earn(cache, &cache->prefetch.files,
			hy_least_useful_pages(drive->spinup_ms, drive->seek_us, drive->page_us), now);
	if (!cache->files)
		return;
	cache->files->round++;
	hy_reading_round(cache);
	hy_ranking_round(&cache->files->ranking);
}

/*
 * A miss earns what the wait for it was worth. One that comes after the break-even
 * time counts as a wake even if the disk was kept spinning.
 */
static void earn(struct hy_cache *cache, hy_ms_t now)
{
	const struct hy_settings *drive = &cache->settings;
	struct hy_prefetch *prefetch = &cache->prefetch;
	bool wake = cache->spindle.spin == HY_SPIN_STOPPED ||
		    now - prefetch->last_miss >= hy_break_even(drive);
	bool idle = now - prefetch->last_miss >= HY_SECOND;
	u32 pages = hy_least_useful_pages(wake ? drive->spinup_ms : 0,
					  idle && !wake ? drive->idle_seek_us : drive->seek_us,
					  drive->page_us);

	if (wake) {
		prefetch->misses = 0;
		prefetch->neighbours.budget = 0;
		if (policy(cache)->round)
			policy(cache)->round(prefetch->state);
		begin_file_round(cache, now);
	}
	/* The paper prefetches only with room in the queue. */
	if (wake || !cache->spindle.foreground)
		hy_account_earn(cache, &prefetch->neighbours, pages, now);
	prefetch->last_miss = now;
	prefetch->misses++;
}

void hy_prefetch_used(struct hy_cache *cache, const struct hy_slot *slot)
{
	if (slot->flags & HY_SLOT_OF_FILE)
		hy_account_credit(&cache->prefetch.files);
	else if (slot->list == HY_LIST_GUESSED)
		hy_account_credit(&cache->prefetch.neighbours);
	cache->stats.prefetch_used_sectors += HY_BLOCK_SECTORS;
}

/* A stream in a known file is followed to the end of its extent, and on to the next. */
static bool touch_streams(struct hy_cache *cache, const struct hy_touch *touch, u32 extent)
{
	struct hy_bounds bounds = { disk_blocks(cache), -1 };
	bool was_dry = cache->prefetch.streams.running_dry, stream;

	if (extent) {
		const struct hy_extent_node *nodes = cache->files->table.extents.node;

		bounds.end = hy_range_of(nodes[extent].start, hy_extent_end(&nodes[extent])).end;
		if (nodes[extent].next)
			bounds.sequel = nodes[nodes[extent].next].start >> HY_BLOCK_SHIFT;
	}
	stream = hy_streams_touch(cache, touch, &bounds);
	if (!was_dry && cache->prefetch.streams.running_dry)
		begin_file_round(cache, touch->now);
	return stream;
}

static u64 folder_of(const struct hy_cache *cache, u32 extent)
{
	const struct hy_files *files = cache->files;

	return extent ? files->table.file[files->table.extents.node[extent].file].folder : 0;
}

bool hy_prefetch_touch(struct hy_cache *cache, const struct hy_touch *touch, u32 extent)
{
	const struct hy_settings *settings = &cache->settings;
	struct hy_prefetch *prefetch = &cache->prefetch;
	bool stream;

	if (!follows_readers(cache))
		extent = 0;
	if (extent)
		hy_reading_touch(cache, extent, touch);
	stream = settings->block_prefetch && settings->stream_seconds &&
		 touch_streams(cache, touch, extent);
	hy_scan_touch(cache, touch, folder_of(cache, extent), stream);
	if (hy_prefetch_scanning(cache, touch->now)) {
		/* What its first misses earned must not be spent when it ends. */
		prefetch->neighbours.budget = 0;
		prefetch->files.budget = 0;
		return stream;
	}

	if (touch->miss)
		earn(cache, touch->now);
	/* There is no need to guess at the neighbours of a known file. */
	if (settings->block_prefetch && !extent) {
		policy(cache)->touch(prefetch->state, settings, touch);
		prefetch->exhausted = false;
	}
	return stream;
}

bool hy_prefetch_may_wake(const struct hy_cache *cache)
{
	return cache->prefetch.streams.running_dry || (cache->files && cache->files->pins.urgent);
}

/* NULL if the purpose is not limited by a budget. */
static struct hy_account *account_for(struct hy_prefetch *prefetch, enum hy_purpose purpose)
{
	if (purpose == HY_FOR_NEIGHBOUR)
		return &prefetch->neighbours;
	return purpose == HY_FOR_READING || purpose == HY_FOR_HOT_FILE ? &prefetch->files : NULL;
}

static bool next_neighbours(struct hy_cache *cache, hy_ms_t now)
{
	struct hy_prefetch *prefetch = &cache->prefetch;

	if (!cache->settings.block_prefetch || !prefetch->neighbours.budget || prefetch->exhausted)
		return false;
	prefetch->exhausted = !policy(cache)->next(prefetch->state, &cache->settings,
						   hy_account_scale(cache, &prefetch->neighbours, now),
						   &prefetch->range);
	return !prefetch->exhausted;
}

static bool may_move_files(const struct hy_cache *cache, hy_ms_t now)
{
	return cache->files && cache->settings.file_policy != HY_FILES_OFF &&
	       cache->prefetch.files.budget && !hy_prefetch_scanning(cache, now);
}

static enum hy_purpose next_range(struct hy_cache *cache, hy_ms_t now)
{
	const struct hy_settings *settings = &cache->settings;
	struct hy_range *range = &cache->prefetch.range;
	bool allowed = hy_prefetch_allowance(cache, now), leaves;

	if (allowed && settings->block_prefetch && settings->stream_seconds &&
	    hy_scan_expects_rest(cache, now) && hy_streams_next(cache, now, range))
		return HY_FOR_STREAM;
	if (allowed && follows_readers(cache) && may_move_files(cache, now) &&
	    hy_reading_next(cache, now, range))
		return HY_FOR_READING;
	if (cache->files && hy_pins_next(cache, range))
		return HY_FOR_PIN;
	if (allowed && may_move_files(cache, now) && hy_ranking_next(cache, range, &leaves))
		return leaves ? HY_FOR_LEAVING : HY_FOR_HOT_FILE;
	if (allowed && !hy_prefetch_scanning(cache, now) && next_neighbours(cache, now))
		return HY_FOR_NEIGHBOUR;
	return HY_FOR_NOTHING;
}

void hy_prefetch_place(struct hy_cache *cache, hy_slot_t slot, enum hy_purpose purpose,
		       bool is_new)
{
	struct hy_slot *cached = hy_map_slot(&cache->map, slot);
	enum hy_list list = cached->list;

	if (is_new && purpose != HY_FOR_PIN) {
		cached->flags |= HY_SLOT_UNUSED;
		if (account_for(&cache->prefetch, purpose) == &cache->prefetch.files)
			cached->flags |= HY_SLOT_OF_FILE;
		cache->stats.prefetched_sectors += HY_BLOCK_SECTORS;
	}
	if (purpose == HY_FOR_PIN)
		hy_pin_slot(cache, slot);
	else if (list == HY_LIST_PINNED || list == HY_LIST_METADATA)
		return;
	else if (purpose == HY_FOR_LEAVING)
		hy_slru_demote(&cache->slru, &cache->map, slot);
	else if (purpose == HY_FOR_HOT_FILE)
		hy_cache_protect(cache, slot);
	else if (is_new && purpose != HY_FOR_STREAM)
		hy_slru_move(&cache->slru, &cache->map, slot, HY_LIST_GUESSED);
	/* It is about to be wanted, so it should not be the next to go. */
	else if (purpose == HY_FOR_READING && list != HY_LIST_OVERDUE)
		hy_slru_move(&cache->slru, &cache->map, slot, list);
}

static void pass_over(struct hy_cache *cache)
{
	struct hy_prefetch *prefetch = &cache->prefetch;
	hy_slot_t slot = hy_map_find(&cache->map, to_block(prefetch->range.first++));

	if (slot != HY_NO_SLOT && hy_map_slot(&cache->map, slot)->state != HY_SLOT_RETIRING)
		hy_prefetch_place(cache, slot, prefetch->purpose, false);
}

static bool range_is_over(struct hy_prefetch *prefetch)
{
	const struct hy_account *account = account_for(prefetch, prefetch->purpose);

	return prefetch->range.first >= prefetch->range.end || (account && !account->budget);
}

static void change_range(struct hy_cache *cache, hy_ms_t now)
{
	struct hy_prefetch *prefetch = &cache->prefetch;
	struct hy_range *range = &prefetch->range;

	if (prefetch->purpose == HY_FOR_PIN)
		hy_pins_fetched(&cache->files->pins, range);
	prefetch->purpose = next_range(cache, now);
	range->first = prefetch->purpose == HY_FOR_NOTHING ? range->end : max_t(s64, range->first, 0);
	range->end = min(range->end, disk_blocks(cache));
}

enum hy_search hy_prefetch_search(struct hy_cache *cache, hy_ms_t now)
{
	struct hy_prefetch *prefetch = &cache->prefetch;
	unsigned int steps;

	if (may_move_files(cache, now) && cache->files->ranking.stage == HY_RANKING_WANTED)
		return HY_SEARCH_RANK;

	for (steps = 0; steps < SEARCH_STEPS; steps++) {
		if (range_is_over(prefetch)) {
			change_range(cache, now);
			if (prefetch->purpose == HY_FOR_NOTHING)
				return HY_SEARCH_DONE;
			/* Choosing costs more than a lookup. */
			steps += SEARCH_STEPS / 8;
		} else if (prefetch->purpose == HY_FOR_LEAVING ||
			   hy_prefetch_has(cache, prefetch->range.first)) {
			pass_over(cache);
		} else {
			return HY_SEARCH_FOUND;
		}
	}
	return HY_SEARCH_AGAIN;
}

struct hy_range hy_prefetch_take(struct hy_cache *cache)
{
	struct hy_prefetch *prefetch = &cache->prefetch;
	struct hy_account *account = account_for(prefetch, prefetch->purpose);
	struct hy_range taken = { prefetch->range.first, prefetch->range.first };
	u32 most = account ? min(account->budget, HY_RUN_BLOCKS) : HY_RUN_BLOCKS;

	while (taken.end < min(taken.first + most, prefetch->range.end) &&
	       !hy_prefetch_has(cache, taken.end))
		taken.end++;
	prefetch->range.first = taken.end;

	if (account)
		hy_account_spend(account, taken.end - taken.first);
	if (prefetch->purpose == HY_FOR_HOT_FILE)
		cache->files->ranking.copied = true;
	return taken;
}
