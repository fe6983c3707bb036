// SPDX-License-Identifier: GPL-2.0
/*
 * A commit takes a snapshot of the changed table pages. It flushes any data that is new in them,
 * along with the checksums of new revisions, and then writes and flushes the rest.
 *
 * The spare table repeats the dirty entries, so that a bad sector costs only clean ones. A
 * commit writes both at once. After a crash either is right, and a start makes them agree.
 */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "../cache/sums.h"
#include "commit.h"

/* How long a change that nobody waits for may stay in RAM. */
#define COMMIT_DELAY	(30 * HY_SECOND)
/* Likewise, for which the checksums of a new revision are on flash only once. */
#define COPY_DELAY	HY_HOUR
/* Or so long after the last request, since five minutes after that the target is silent. */
#define COPY_AT_REST	(280 * HY_SECOND)

enum copy { ENTRIES, CHECKSUMS, SPARE, COPIES };

void hy_committer_init(struct hy_committer *committer)
{
	INIT_LIST_HEAD(&committer->waiters);
	INIT_LIST_HEAD(&committer->covered);
	committer->due = HY_NEVER;
	committer->rest_due = HY_NEVER;
	committer->copy_due = HY_NEVER;
}

static bool saves_checksums(const struct hy_committer *committer)
{
	return committer->cache->map.loose.count && !hy_sums_are_busy(committer->cache);
}

void hy_commit_for(struct hy_committer *committer, struct hy_io *io)
{
	if (saves_checksums(committer)) {
		committer->unsaved = committer->cache->map.loose.count;
		committer->cache->load++;
	}
	list_add_tail(&io->op.link, &committer->waiters);
	if (!committer->nr_waiters++)
		committer->writes_awaited = committer->writes;
	hy_cache_commit_soon(committer->cache);
}

u32 hy_commit_all(struct hy_committer *committer)
{
	committer->must_flush = true;
	hy_cache_commit_soon(committer->cache);
	return committer->begun + 1;
}

/*
 * Crash rule 7. A flush that succeeds may have come just after one that failed, and is
 * not yet known to have. So none is acknowledged while another is in flight.
 */
static bool any_flush(const struct hy_committer *committer)
{
	return committer->flushes || committer->stage > HY_COMMIT_EVICTING ||
	       committer->supers->begun != committer->supers->ended;
}

/* For the same reason, neither a commit nor an update of the superblock goes on from one. */
static bool awaits_outcome(const struct hy_committer *committer)
{
	const struct hy_supers *supers = committer->supers;

	if (committer->op.pending || supers->op.pending)
		return true;
	return committer->flushes &&
	       (committer->stage > HY_COMMIT_SNAPSHOT || supers->begun != supers->ended);
}

struct hy_op *hy_flush_start(struct hy_committer *committer, struct hy_io *io, bool simple)
{
	bool works = committer->state->mode == HY_MODE_RW;

	/* Crash rule 5: what went straight to the disk is covered too. */
	if (works && hy_spindle_owes(committer->disk->spindle)) {
		hy_disk_want_flush(committer->disk, io);
		return NULL;
	}
	if (!works || !simple || committer->cache->map.changed.count || committer->writes || any_flush(committer) ||
	    saves_checksums(committer)) {
		hy_commit_for(committer, io);
		return NULL;
	}
	if (!committer->cache->unflushed)
		return hy_io_end(io, 0);
	/* The table is durable as it stands, so a commit would be this one flush. */
	committer->cache->unflushed = false;
	committer->flushes++;
	return hy_io_step(io, HY_OP_FLUSH, HY_FLASH);
}

static void fail(struct hy_committer *committer, const char *what)
{
	committer->cache->stats->flash_errors++;
	hy_fail(committer->state, committer->cache->work, HY_FAULT_FLASH, what);
}

struct hy_op *hy_flush_done(struct hy_committer *committer, struct hy_io *io)
{
	if (io->op.result)
		fail(committer, "a flush of the flash");
	if (!--committer->flushes && any_flush(committer))
		hy_wake(committer->cache->work, HY_COMMIT_WORKER);
	if (committer->state->mode != HY_MODE_RW)
		return hy_io_end(io, -EIO);
	if (!any_flush(committer))
		return hy_io_end(io, 0);
	hy_commit_for(committer, io);
	return NULL;
}

static bool is_due(struct hy_committer *committer, hy_ms_t now)
{
	struct hy_cache *cache = committer->cache;

	/* They are about to end, and would otherwise make the next flush a real one too. */
	if (committer->writes_awaited)
		return false;
	if (cache->wants_commit || !cache->commit_later || hy_is_resting(committer->state))
		return cache->wants_commit;
	committer->due = min(committer->due, now + COMMIT_DELAY);
	return hy_time_has_come(cache->work, HY_COMMIT_WORKER, committer->due, now);
}

/* Takes a step of a round through the loose slots, if one is due. */
static void save_rested(struct hy_committer *committer, hy_ms_t now)
{
	struct hy_cache *cache = committer->cache;

	/* Or the quiet before them would make up for many overwrites. */
	hy_sums_pass_time(cache, now);
	cache->rests_later = cache->map.loose.count;
	committer->loose_left = min(committer->loose_left, cache->map.loose.count);
	if (!cache->rests_later)
		committer->rest_due = HY_NEVER;
	if (!cache->rests_later || hy_is_resting(committer->state) || committer->state->mode != HY_MODE_RW)
		return;
	if (!committer->loose_left) {
		committer->rest_due = min(committer->rest_due, now + HY_REST_TIME);
		if (!hy_time_has_come(cache->work, HY_COMMIT_WORKER, committer->rest_due, now))
			return;
		committer->rest_due = HY_NEVER;
		committer->loose_left = cache->map.loose.count;
	}
	hy_sums_save_group(cache, HY_SAVE_RESTED, committer->reads->buffer);
	committer->loose_left = min(committer->loose_left - 1, cache->map.loose.count);
	if (!committer->loose_left && cache->map.changed.count)
		hy_cache_commit_soon(cache);
	hy_wake(cache->work, HY_COMMIT_WORKER);
}

/* Likewise, for the flushes that wait. False if their writes have yet to end. */
static bool save_flushed(struct hy_committer *committer)
{
	if (committer->writes_awaited)
		return false;
	if (committer->cache->map.loose.count)
		hy_sums_save_group(committer->cache, HY_SAVE_WRITTEN, committer->reads->buffer);
	committer->unsaved--;
	return true;
}

static bool may_write_table(const struct hy_committer *committer)
{
	const struct hy_state *state = committer->state;

	/* A fault of the disk is no reason to lose what went to flash. */
	return state->mode == HY_MODE_RW || state->fault == HY_FAULT_DISK ||
	       (state->mode == HY_MODE_INACTIVE && committer->must_flush);
}

static void copy_checksums(struct hy_committer *committer, hy_ms_t now)
{
	struct hy_cache *cache = committer->cache;

	if (!cache->map.uncopied.count || hy_is_resting(committer->state) || !may_write_table(committer))
		return;
	committer->copy_due = min(committer->copy_due, now + COPY_DELAY);
	if (!hy_time_has_come(cache->work, HY_COMMIT_WORKER,
			      min(committer->copy_due, cache->last_request + COPY_AT_REST), now))
		return;
	hy_wake(cache->work, HY_COMMIT_WORKER);
	if (hy_map_queue_copies(&cache->map))
		return;
	committer->copy_due = HY_NEVER;
	cache->wants_commit |= !!cache->map.changed.count;
}

static void begin_round(struct hy_committer *committer)
{
	const struct hy_super *super = &committer->supers->live;
	struct hy_geometry geometry = hy_super_geometry(super);
	u32 i;

	committer->nr_pages = min_t(u32, committer->left, HY_ROUND_PAGES);
	committer->left -= committer->nr_pages;
	committer->position = 0;
	committer->spare = hy_super_has_spare(super) ? hy_spare_plan(&geometry).sector : 0;
	for (i = 0; i < ARRAY_SIZE(committer->checksums); i++)
		committer->checksums[i] = hy_super_has_checksums(super) ? hy_checksums_sector(&geometry, i) : 0;
	committer->stage = HY_COMMIT_SNAPSHOT;
}

/* Whoever asks from here on needs a later snapshot than this one. */
static void begin(struct hy_committer *committer)
{
	struct hy_cache *cache = committer->cache;

	/* Pages that change from now on queue behind these. */
	committer->left = cache->map.changed.count;
	if (may_write_table(committer) &&
	    (committer->must_flush || committer->left || (committer->nr_waiters && cache->unflushed)))
		begin_round(committer);
	else
		committer->stage = HY_COMMIT_ENDING;

	list_splice_tail_init(&committer->waiters, &committer->covered);
	committer->nr_covered = committer->nr_waiters;
	committer->nr_waiters = 0;
	cache->map.vouches_anew |= committer->must_flush;
	committer->must_flush = false;
	committer->due = HY_NEVER;
	committer->written = 0;
	committer->error = 0;
	committer->begun++;
	cache->wants_commit = false;
	cache->commit_later = false;
}

static void take_page(struct hy_committer *committer, struct hy_taken_page *taken, void **own)
{
	struct hy_map *map = &committer->cache->map;
	u32 number = hy_ring_take(&map->changed);
	struct hy_map_page *page = &map->pages[number];

	/* With no table of checksums, only the entries can take back what they vouch for. */
	*taken = (struct hy_taken_page) { number, *committer->checksums ? page->change : HY_CHANGE_REMOVALS };
	taken->in_spare = page->in_spare;
	page->change = HY_CHANGE_CHECKSUMS;
	if (taken->change == HY_CHANGE_REVISION) {
		page->revision++;
		page->in_second = !page->in_second;
		page->in_both = false;
	} else if (page->in_both) {
		page->in_second = false;
		taken->to_both = page->in_spare;
	}
	if (taken->change >= HY_CHANGE_REMOVALS)
		hy_entries_encode(committer->cache, number, committer->state->epoch, own[ENTRIES]);
	hy_checksums_encode(committer->cache, number, own[CHECKSUMS]);
	hy_map_step_page(map, number, HY_EVENT_SNAPSHOT);
}

static void add_place(struct hy_committer *committer, sector_t table, u32 number, void *source)
{
	committer->places[committer->nr_places] = table + (sector_t)number * HY_META_SECTORS;
	committer->sources[committer->nr_places++] = source;
}

static void seal_checksums(struct hy_committer *committer, const struct hy_taken_page *taken, void **own)
{
	const struct hy_map_page *page = &committer->cache->map.pages[taken->number];

	hy_checksums_seal(own[CHECKSUMS], taken->number, committer->cache->checksum_seed);
	add_place(committer, committer->checksums[page->in_second], taken->number, own[CHECKSUMS]);
	if (taken->to_both)
		add_place(committer, committer->checksums[1], taken->number, own[CHECKSUMS]);
}

static void seal_entries(struct hy_committer *committer, struct hy_taken_page *taken, void **own)
{
	const u8 *uuid = committer->supers->live.uuid;
	bool was_in_spare = taken->in_spare;
	u32 number = taken->number;

	hy_entries_seal(own[ENTRIES], number, uuid);
	add_place(committer, HY_TABLE_SECTOR, number, own[ENTRIES]);
	if (!committer->spare)
		return;
	memcpy(own[SPARE], own[ENTRIES], HY_META_BYTES);
	taken->in_spare = hy_entries_keep_dirty(own[SPARE]);
	hy_entries_seal(own[SPARE], number, uuid);
	if (taken->in_spare || was_in_spare)
		add_place(committer, committer->spare, number, own[SPARE]);
}

static int seal_round(struct hy_op *op)
{
	struct hy_committer *committer = container_of(op, struct hy_committer, op);
	struct hy_taken_page *taken = committer->taken;
	u32 i;

	for (i = 0; i < committer->nr_pages; i++)
		if (taken[i].change == HY_CHANGE_REVISION)
			seal_checksums(committer, &taken[i], committer->pages + i * COPIES);
	committer->nr_early = committer->nr_places;
	for (i = 0; i < committer->nr_pages; i++) {
		if (taken[i].change != HY_CHANGE_REVISION && *committer->checksums)
			seal_checksums(committer, &taken[i], committer->pages + i * COPIES);
		if (taken[i].change >= HY_CHANGE_REMOVALS)
			seal_entries(committer, &taken[i], committer->pages + i * COPIES);
	}
	return 0;
}

static void take_snapshot(struct hy_committer *committer)
{
	struct hy_cache *cache = committer->cache;
	u32 position = committer->position++;

	if (position < committer->nr_pages)
		take_page(committer, &committer->taken[position], committer->pages + position * COPIES);
	if (committer->position < committer->nr_pages)
		return;
	committer->stage = HY_COMMIT_SEALING;
	committer->nr_places = 0;
	committer->nr_early = 0;
	committer->vouches_anew = cache->map.vouches_anew;
	cache->map.vouches_anew = false;
	cache->unflushed = false;
	if (committer->nr_pages)
		hy_issue(cache->work, &committer->op, HY_COMMIT_WORKER, .kind = HY_OP_COMPUTE, .compute = seal_round);
}

/* It ends with a flush of the flash. */
static void write_places(struct hy_committer *committer, u32 first, u32 end)
{
	committer->written += end - first;
	hy_issue(committer->cache->work, &committer->op, HY_COMMIT_WORKER, .kind = HY_OP_WRITE, .device = HY_TABLE,
		 .places = committer->places + first, .count = (end - first) * HY_META_SECTORS,
		 .pages = committer->sources + first);
}

/*
 * Crash rule 1: the data and its checksums must be durable before any entry that calls it valid can
 * be. With no such entry, the flush that follows the pages will do.
 */
static void flush_first(struct hy_committer *committer)
{
	committer->stage = HY_COMMIT_FLUSHING;
	if (committer->nr_early)
		write_places(committer, 0, committer->nr_early);
	else if (committer->vouches_anew || !committer->nr_pages)
		hy_issue(committer->cache->work, &committer->op, HY_COMMIT_WORKER, .kind = HY_OP_FLUSH);
}

static void settle_page(struct hy_committer *committer)
{
	const struct hy_taken_page *taken = &committer->taken[committer->position++];
	struct hy_map *map = &committer->cache->map;

	hy_map_step_page(map, taken->number, HY_EVENT_COMMITTED);
	map->pages[taken->number].in_spare = taken->in_spare;
	if (taken->change == HY_CHANGE_REVISION && hy_page_wants_copy(&map->pages[taken->number]))
		hy_ring_add(&map->uncopied, taken->number);
	if (committer->position < committer->nr_pages)
		return;
	if (committer->left)
		begin_round(committer);
	else
		committer->stage = HY_COMMIT_ENDING;
}

static void end(struct hy_committer *committer, hy_ms_t now)
{
	int result = committer->state->mode == HY_MODE_RW ? 0 : -EIO;
	struct hy_cache *cache = committer->cache;
	struct hy_io *io;

	if (committer->written && !committer->error && hy_is_loaded(committer->state)) {
		cache->stats->commits++;
		hy_stats_wear(cache->stats, HY_FLASH_FOR_METADATA, (u64)committer->written * HY_META_SECTORS);
		cache->commits_in_a_row = now - cache->last_commit <= HY_COMMIT_GAP ? cache->commits_in_a_row + 1 : 0;
		cache->last_commit = now;
	}
	while ((io = hy_io_take(&committer->covered)))
		hy_post(cache->work, HY_COMMIT_WORKER, hy_io_end(io, result));
	committer->stage = HY_COMMIT_IDLE;
	cache->commits_ended = committer->begun;
	hy_signal(cache->work, HY_SIGNAL_COMMIT);
	hy_retry(cache->work);
	hy_trim_when_due(committer->trimmer, now);
}

/* Takes one step, and returns false if there is none to take. */
static bool advance(struct hy_committer *committer, hy_ms_t now)
{
	const struct hy_state *state = committer->state;
	struct hy_cache *cache = committer->cache;

	if (committer->unsaved && committer->stage <= HY_COMMIT_EVICTING)
		return save_flushed(committer);
	save_rested(committer, now);
	switch (committer->stage) {
	case HY_COMMIT_IDLE:
		copy_checksums(committer, now);
		if (!is_due(committer, now))
			return false;
		if (state->mode == HY_MODE_RW && !state->awaits_image && hy_cache_low_on_slots(cache))
			committer->stage = HY_COMMIT_EVICTING;
		else
			begin(committer);
		break;
	case HY_COMMIT_EVICTING:
		if (!hy_cache_reclaim(cache, hy_prefetch_room(committer->reads)))
			begin(committer);
		break;
	case HY_COMMIT_SNAPSHOT:
		take_snapshot(committer);
		break;
	case HY_COMMIT_SEALING:
		flush_first(committer);
		break;
	case HY_COMMIT_FLUSHING:
		committer->stage = committer->nr_pages ? HY_COMMIT_WRITING : HY_COMMIT_ENDING;
		committer->position = 0;
		if (committer->nr_pages)
			write_places(committer, committer->nr_early, committer->nr_places);
		break;
	case HY_COMMIT_WRITING:
		settle_page(committer);
		break;
	case HY_COMMIT_ENDING:
		end(committer, now);
		break;
	}
	return true;
}

void hy_commit_work(struct hy_committer *committer, hy_ms_t now)
{
	if (awaits_outcome(committer))
		return;
	if (committer->op.result < 0) {
		committer->error = committer->op.result;
		committer->op.result = 0;
		committer->stage = HY_COMMIT_ENDING;
		fail(committer, "a commit to flash");
	}
	hy_supers_work(committer->supers, now);
	/* Crash rule 7: the data, or the pages, that this commit counts on may have been lost. */
	if (committer->state->fault >= HY_FAULT_FLASH && committer->stage > HY_COMMIT_EVICTING &&
	    committer->stage != HY_COMMIT_ENDING) {
		committer->error = -EIO;
		committer->stage = HY_COMMIT_ENDING;
	}
	if (advance(committer, now))
		hy_wake(committer->cache->work, HY_COMMIT_WORKER);
}
