// SPDX-License-Identifier: GPL-2.0
/*
 * A commit takes a snapshot of the changed table pages, flushes any data that is new in them, and
 * writes and flushes them.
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

enum copy { ENTRIES, CHECKSUMS, SPARE, COPIES };

void hy_committer_init(struct hy_committer *committer)
{
	INIT_LIST_HEAD(&committer->waiters);
	INIT_LIST_HEAD(&committer->covered);
	committer->due = HY_NEVER;
	committer->rest_due = HY_NEVER;
}

void hy_commit_for(struct hy_committer *committer, struct hy_io *io)
{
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
	if (!works || !simple || committer->cache->map.changed.count || committer->writes || any_flush(committer)) {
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

	cache->rests_later = cache->map.loose.count;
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
	hy_sums_save_group(cache, false, committer->reads->buffer);
	committer->loose_left = min(committer->loose_left - 1, cache->map.loose.count);
	if (!committer->loose_left && cache->map.changed.count)
		hy_cache_commit_soon(cache);
	hy_wake(cache->work, HY_COMMIT_WORKER);
}

static bool may_write_table(const struct hy_committer *committer)
{
	const struct hy_state *state = committer->state;

	/* A fault of the disk is no reason to lose what went to flash. */
	return state->mode == HY_MODE_RW || state->fault == HY_FAULT_DISK ||
	       (state->mode == HY_MODE_INACTIVE && committer->must_flush);
}

static void begin_round(struct hy_committer *committer)
{
	const struct hy_super *super = &committer->supers->live;
	struct hy_geometry geometry = hy_super_geometry(super);

	committer->nr_pages = min_t(u32, committer->left, HY_ROUND_PAGES);
	committer->left -= committer->nr_pages;
	committer->position = 0;
	committer->spare = hy_super_has_spare(super) ? hy_spare_plan(&geometry).sector : 0;
	committer->checksums = hy_super_has_checksums(super) ? hy_checksums_plan(&geometry).sector : 0;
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

static void take_snapshot(struct hy_committer *committer)
{
	struct hy_map *map = &committer->cache->map;

	if (committer->position < committer->nr_pages) {
		void **own = committer->pages + committer->position * COPIES;
		u32 page = hy_ring_take(&map->changed);

		/* With no table of checksums, only the entries can take back what they vouch for. */
		map->pages[page].new_entries |= !committer->checksums;
		if (map->pages[page].new_entries)
			hy_entries_encode(committer->cache, page, committer->state->epoch, own[ENTRIES]);
		hy_checksums_encode(committer->cache, page, own[CHECKSUMS]);
		committer->new_entries[committer->position] = map->pages[page].new_entries;
		map->pages[page].new_entries = false;
		hy_map_step_page(map, page, HY_EVENT_SNAPSHOT);
		committer->numbers[committer->position++] = page;
	}
	if (committer->position < committer->nr_pages)
		return;
	committer->stage = HY_COMMIT_FLUSHING;
	committer->cache->unflushed = false;
	/*
	 * Crash rule 1: the data must be durable before any entry that calls it valid can be. With
	 * no such entry, the flush that follows the pages will do.
	 */
	if (committer->nr_pages && !map->vouches_anew)
		return;
	map->vouches_anew = false;
	hy_issue(committer->cache->work, &committer->op, HY_COMMIT_WORKER, .kind = HY_OP_FLUSH);
}

/* Returns a bit for each of the page's copies that is to be written. */
static u32 seal_page(struct hy_committer *committer, u32 position)
{
	u32 number = committer->numbers[position], copies = 0;
	struct hy_map_page *page = &committer->cache->map.pages[number];
	void **own = committer->pages + position * COPIES;
	const u8 *uuid = committer->supers->live.uuid;
	struct hy_table_page *entries = own[ENTRIES];
	bool was_in_spare = page->in_spare;

	if (committer->new_entries[position]) {
		hy_entries_seal(entries, number, uuid);
		copies |= BIT(ENTRIES);
	}
	if (committer->new_entries[position] && committer->spare) {
		memcpy(own[SPARE], entries, HY_META_BYTES);
		page->in_spare = hy_entries_keep_dirty(own[SPARE]);
		hy_entries_seal(own[SPARE], number, uuid);
		copies |= page->in_spare || was_in_spare ? BIT(SPARE) : 0;
	}
	hy_checksums_seal(own[CHECKSUMS], number, committer->cache->checksum_seed);
	return committer->checksums ? copies | BIT(CHECKSUMS) : copies;
}

/* Moves the pages that are to be written to the front, and returns their number. */
static int seal_round(struct hy_op *op)
{
	struct hy_committer *committer = container_of(op, struct hy_committer, op);
	const sector_t tables[COPIES] = { HY_TABLE_SECTOR, committer->checksums, committer->spare };
	u32 count = 0, copies, i;

	for (i = 0; i < committer->nr_pages; i++) {
		for (copies = seal_page(committer, i); copies; copies &= copies - 1, count++) {
			swap(committer->pages[count], committer->pages[i * COPIES + __ffs(copies)]);
			committer->places[count] =
				tables[__ffs(copies)] + (sector_t)committer->numbers[i] * HY_META_SECTORS;
		}
	}
	return count;
}

static void settle_page(struct hy_committer *committer)
{
	hy_map_step_page(&committer->cache->map, committer->numbers[committer->position++],
			 HY_EVENT_COMMITTED);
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
	struct hy_op *op = &committer->op;

	switch (committer->stage) {
	case HY_COMMIT_IDLE:
		save_rested(committer, now);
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
	case HY_COMMIT_FLUSHING:
		committer->stage = committer->nr_pages ? HY_COMMIT_SEALING : HY_COMMIT_ENDING;
		if (committer->nr_pages)
			hy_issue(cache->work, op, HY_COMMIT_WORKER, .kind = HY_OP_COMPUTE,
				 .compute = seal_round);
		break;
	case HY_COMMIT_SEALING:
		committer->stage = HY_COMMIT_WRITING;
		committer->position = 0;
		committer->written += op->result;
		hy_issue(cache->work, op, HY_COMMIT_WORKER, .kind = HY_OP_WRITE, .device = HY_TABLE,
			 .places = committer->places, .count = op->result * HY_META_SECTORS,
			 .pages = committer->pages);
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
