// SPDX-License-Identifier: GPL-2.0
/* Scrubs a batch of slots at a time: reads the flash, reads the disk, and mends. */
#include <linux/bitops.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "../cache/sums.h"
#include "scrub.h"

/* Bounds the time for which a batch keeps a read from the disk. */
#define BATCH_SEEKS	8
#define SEARCH_STEPS	1024

/* After so many reads in a row have failed, it is the drive and not its sectors. */
#define MOST_FAILURES	256

/* Beside requests that never pause, it takes a batch this often. */
#define BUSY_INTERVAL	HY_SECOND

bool hy_scrub_begin(struct hy_scrubber *scrubber, u32 first_slot)
{
	if (scrubber->busy || scrubber->state == HY_SCRUB_RUNNING)
		return false;
	memset_startat(scrubber, 0, state);
	scrubber->state = HY_SCRUB_RUNNING;
	scrubber->next = first_slot;
	scrubber->ended = HY_LONG_AGO;
	scrubber->due = HY_LONG_AGO;
	hy_wake(scrubber->cache->work, HY_COPY_WORKER);
	return true;
}

void hy_scrub_cancel(struct hy_scrubber *scrubber)
{
	if (scrubber->state == HY_SCRUB_RUNNING)
		scrubber->state = HY_SCRUB_STOPPED;
}

#define for_each_scrubbed(each, scrubber) \
	for (struct hy_scrubbed *each = (scrubber)->batch; \
	     each < (scrubber)->batch + (scrubber)->scatter.blocks; each++)

static struct hy_slot *slot_of(const struct hy_scrubber *scrubber, const struct hy_scrubbed *each)
{
	return hy_map_slot(&scrubber->cache->map, each->slot);
}

static u64 *in_transfer(struct hy_scrubber *scrubber, const struct hy_scrubbed *each)
{
	return &scrubber->scatter.sectors[each - scrubber->batch];
}

static void aim(struct hy_scrubber *scrubber, enum hy_device device)
{
	for_each_scrubbed(each, scrubber)
		scrubber->scatter.start[each - scrubber->batch] =
			device == HY_DISK ? hy_block_start(slot_of(scrubber, each)->block) :
					    hy_slot_sector(scrubber->cache, each->slot);
}

/* Its pages are locked meanwhile, so that they and their checksums stay as they are. */
static void use_flash(struct hy_scrubber *scrubber, enum hy_op_kind kind)
{
	for_each_scrubbed(each, scrubber)
		slot_of(scrubber, each)->locked |= hy_pages_of(*in_transfer(scrubber, each));
	aim(scrubber, HY_FLASH);
	hy_issue(scrubber->cache->work, &scrubber->op, HY_COPY_WORKER, .kind = kind,
		 .scatter = &scrubber->scatter, .pages = scrubber->pages);
}

static void unlock_pages(struct hy_scrubber *scrubber)
{
	for_each_scrubbed(each, scrubber)
		slot_of(scrubber, each)->locked &= ~hy_pages_of(*in_transfer(scrubber, each));
	hy_retry(scrubber->cache->work);
	/* The buffer may be waiting for one of them. */
	hy_wake(scrubber->cache->work, HY_FLASH_WORKER);
}

static bool goes_singly(const struct hy_scrubber *scrubber)
{
	return scrubber->next < scrubber->singly_until;
}

/* Takes slots from next on, up to one that is being written. */
static void gather(struct hy_scrubber *scrubber)
{
	struct hy_map *map = &scrubber->cache->map;
	bool singly = goes_singly(scrubber);
	u32 end = min(scrubber->next + (singly ? 1 : SEARCH_STEPS), map->nr_entries), count = 0, seeks = 0;

	for (scrubber->past = scrubber->next; scrubber->past < end && count < HY_RUN_BLOCKS; scrubber->past++) {
		hy_slot_t slot = to_slot(scrubber->past);
		struct hy_slot *cached = hy_map_slot(map, slot);
		u64 sectors = cached->valid & (singly ? hy_block_bits(U8_MAX, scrubber->page) : HY_WHOLE_BLOCK);

		if (!sectors || (cached->state != HY_SLOT_CLEAN && !hy_slot_is_dirty(cached)))
			continue;
		seeks += count && cached->block != hy_block_after(slot_of(scrubber, &scrubber->batch[count - 1])->block, 1);
		if (seeks == BATCH_SEEKS || cached->locked & hy_pages_of(sectors))
			break;
		cached->users++;
		scrubber->scatter.sectors[count] = sectors;
		scrubber->batch[count++] = (struct hy_scrubbed) { slot, sectors };
	}
	scrubber->scatter.blocks = count;
}

static void move_on(struct hy_scrubber *scrubber)
{
	if (goes_singly(scrubber) && ++scrubber->page < HY_BLOCK_PAGES)
		return;
	scrubber->page = 0;
	scrubber->next = scrubber->past;
	if (scrubber->nr_lost)
		scrubber->state = HY_SCRUB_STOPPED;
	else if (scrubber->next >= scrubber->cache->map.nr_entries)
		scrubber->state = HY_SCRUB_DONE;
}

/* Unless it is @done, the same slots have another turn. */
static void end_batch(struct hy_scrubber *scrubber, bool done, hy_ms_t now)
{
	struct hy_cache *cache = scrubber->cache;

	for_each_scrubbed(each, scrubber) {
		hy_cache_let_go(cache, each->slot);
		scrubber->checked_sectors += done ? hweight64(each->sectors) : 0;
	}
	if (done)
		move_on(scrubber);
	scrubber->busy = false;
	scrubber->ended = now;
	hy_cache_commit_when_due(cache);
	hy_retry(cache->work);
	hy_wake(cache->work, HY_DISK_WORKER);
	hy_wake(cache->work, HY_COPY_WORKER);
}

static void note_loss(struct hy_scrubber *scrubber, const struct hy_scrubbed *each, u64 sectors)
{
	sectors &= ~hy_map_newer_sectors(&scrubber->cache->map, each->slot);
	if (sectors && scrubber->nr_lost < ARRAY_SIZE(scrubber->lost))
		scrubber->lost[scrubber->nr_lost++] = (struct hy_copy) { slot_of(scrubber, each)->block, .sectors = sectors };
}

/* Beside another version, a clean one need not be as on the disk. */
static bool is_as_on_disk(const struct hy_scrubber *scrubber, const struct hy_scrubbed *each)
{
	const struct hy_map *map = &scrubber->cache->map;
	const struct hy_slot *cached = slot_of(scrubber, each);

	return cached->state == HY_SLOT_CLEAN && !hy_is_cell(map, each->slot) &&
	       hy_map_find(map, cached->block) == each->slot && hy_map_older(map, each->slot) == HY_NO_SLOT;
}

static void judge_flash(struct hy_scrubber *scrubber, hy_ms_t now)
{
	struct hy_cache *cache = scrubber->cache;
	u64 any = 0;

	for_each_scrubbed(each, scrubber) {
		each->bad_on_flash = scrubber->op.result ? each->sectors :
			hy_sums_verify(cache, each->slot, each->sectors,
				       scrubber->found + (each - scrubber->batch) * HY_BLOCK_PAGES);
		if (each->bad_on_flash && !scrubber->op.result)
			hy_sums_note_damage(cache, each->slot, each->bad_on_flash, false);
		cache->stats->flash_errors += !!each->bad_on_flash;
		memcpy(each->checksums, hy_map_checksums(&cache->map, each->slot), sizeof(each->checksums));
		note_loss(scrubber, each, each->bad_on_flash & ~hy_slot_on_disk(slot_of(scrubber, each), each->bad_on_flash));
		*in_transfer(scrubber, each) = is_as_on_disk(scrubber, each) ? each->sectors : 0;
		any |= *in_transfer(scrubber, each);
	}
	if (!any) {
		end_batch(scrubber, true, now);
		return;
	}
	aim(scrubber, HY_DISK);
	scrubber->stage = HY_SCRUB_DISK;
	scrubber->op = (struct hy_op) {
		.kind = HY_OP_READ,
		.owner = HY_COPY_WORKER,
		.scatter = &scrubber->scatter,
		.pages = scrubber->pages,
		.need = HY_BACKGROUND,
		.origin = HY_ORIGIN(HY_CAUSE_REQUEST),
	};
	hy_spindle_used(scrubber->disk->spindle, now);
	hy_disk_queue(scrubber->disk, &scrubber->op, now);
}

static u64 bad_on_disk(struct hy_scrubber *scrubber, const struct hy_scrubbed *each)
{
	const u16 *found = scrubber->found + (each - scrubber->batch) * HY_BLOCK_PAGES;
	u64 bad = 0;
	u32 page;

	for (page = 0; page < HY_BLOCK_PAGES; page++)
		if (scrubber->op.result || (each->checksums[page] && found[page] != each->checksums[page]))
			bad |= hy_block_bits(U8_MAX, page);
	return bad & *in_transfer(scrubber, each);
}

/* As dirty data it keeps its place on flash until write-back has put it on the disk, in its turn. */
static bool mend_disk(struct hy_scrubber *scrubber, const struct hy_scrubbed *each, u64 sectors, hy_ms_t now)
{
	struct hy_cache *cache = scrubber->cache;
	struct hy_slot *cached = slot_of(scrubber, each);

	if (cached->state == HY_SLOT_CLEAN && is_as_on_disk(scrubber, each)) {
		if (hy_cache_is_crammed(cache))
			return false;
		hy_cache_make_dirty(cache, each->slot, now);
	}
	if (!hy_slot_is_dirty(cached))
		return true;
	hy_log(cache->work, HY_FREQUENT_ERROR, "the disk has lost the data at sector %llu, which flash will restore",
	       hy_block_start(cached->block) + __ffs64(sectors));
	/* As the only copy it needs its checksums, which a guess may have taken. */
	if (!cached->writers)
		hy_map_rest(&cache->map, each->slot, cached->loose & cached->written);
	hy_map_mark_written(&cache->map, each->slot, sectors);
	scrubber->disk_repairs++;
	return true;
}

/* A page that has been filled further meanwhile has another checksum. */
static u64 mendable_on_flash(const struct hy_scrubber *scrubber, const struct hy_scrubbed *each, u64 sectors)
{
	const struct hy_slot *cached = slot_of(scrubber, each);

	if (cached->state != HY_SLOT_CLEAN)
		return 0;
	return sectors & ~hy_whole_pages(cached->valid & ~each->sectors) & ~hy_sectors_of(cached->locked);
}

static void judge_disk(struct hy_scrubber *scrubber, hy_ms_t now)
{
	bool done = true;
	u64 any = 0;

	for_each_scrubbed(each, scrubber) {
		u64 bad = bad_on_disk(scrubber, each), good = *in_transfer(scrubber, each) & ~bad;

		/* First, since making it dirty would hide that nobody has written to it. */
		*in_transfer(scrubber, each) = mendable_on_flash(scrubber, each, good & each->bad_on_flash);
		any |= *in_transfer(scrubber, each);
		note_loss(scrubber, each, bad & each->bad_on_flash);
		if (bad & ~each->bad_on_flash)
			done &= mend_disk(scrubber, each, bad & ~each->bad_on_flash, now);
	}
	if (!done || !any) {
		end_batch(scrubber, done, now);
		return;
	}
	scrubber->stage = HY_SCRUB_MENDING;
	use_flash(scrubber, HY_OP_WRITE);
}

/* A page that could not be written still fails its checksum, and is read from the disk. */
static void end_mending(struct hy_scrubber *scrubber, hy_ms_t now)
{
	struct hy_stats *stats = scrubber->cache->stats;

	unlock_pages(scrubber);
	stats->flash_errors += !!scrubber->op.result;
	for_each_scrubbed(each, scrubber) {
		hy_stats_wear(stats, HY_FLASH_FOR_OTHER, hweight64(*in_transfer(scrubber, each)));
		scrubber->flash_repairs += *in_transfer(scrubber, each) && !scrubber->op.result;
	}
	end_batch(scrubber, true, now);
}

static bool can_go_on(const struct hy_scrubber *scrubber)
{
	return scrubber->cache->state->mode == HY_MODE_RW && scrubber->failures[scrubber->stage] < MOST_FAILURES &&
	       scrubber->disk->health != HY_HEALTH_MISSING && scrubber->disk->flash_health != HY_HEALTH_MISSING;
}

static void end_reading(struct hy_scrubber *scrubber, hy_ms_t now)
{
	bool on_flash = scrubber->stage == HY_SCRUB_FLASH, failed = scrubber->op.result;

	scrubber->failures[scrubber->stage] = failed ? scrubber->failures[scrubber->stage] + 1 : 0;
	if (on_flash)
		unlock_pages(scrubber);
	if (!can_go_on(scrubber)) {
		hy_scrub_cancel(scrubber);
		end_batch(scrubber, false, now);
	} else if (failed && !goes_singly(scrubber)) {
		scrubber->singly_until = scrubber->past;
		end_batch(scrubber, false, now);
	} else if (on_flash) {
		judge_flash(scrubber, now);
	} else {
		judge_disk(scrubber, now);
	}
}

static void advance(struct hy_scrubber *scrubber, hy_ms_t now)
{
	if (scrubber->stage == HY_SCRUB_MENDING) {
		end_mending(scrubber, now);
	} else if (scrubber->op.kind == HY_OP_READ && !scrubber->op.result) {
		aim(scrubber, HY_DISK);
		hy_issue(scrubber->cache->work, &scrubber->op, HY_COPY_WORKER, .kind = HY_OP_CHECKSUM,
			 .scatter = &scrubber->scatter, .pages = scrubber->pages,
			 .seed = scrubber->cache->checksum_seed, .checksums = scrubber->found);
	} else {
		end_reading(scrubber, now);
	}
}

static bool yields(const struct hy_scrubber *scrubber, hy_ms_t now)
{
	const struct hy_spindle *spindle = scrubber->disk->spindle;
	const struct hy_cache *cache = scrubber->cache;

	return now - scrubber->ended < BUSY_INTERVAL &&
	       (spindle->foreground || hy_cache_is_crammed(cache) ||
		now - max(cache->last_request, spindle->foreground_done) < HY_QUIET_TIME);
}

/* False if it has to wait. */
static bool begin_batch(struct hy_scrubber *scrubber)
{
	gather(scrubber);
	if (scrubber->scatter.blocks) {
		scrubber->busy = true;
		scrubber->stage = HY_SCRUB_FLASH;
		use_flash(scrubber, HY_OP_READ);
		return true;
	}
	if (scrubber->past == scrubber->next && scrubber->next < scrubber->cache->map.nr_entries)
		return false;
	move_on(scrubber);
	hy_wake(scrubber->cache->work, HY_COPY_WORKER);
	return true;
}

void hy_scrub_work(struct hy_scrubber *scrubber, hy_ms_t now)
{
	const struct hy_state *state = scrubber->cache->state;

	if (scrubber->busy) {
		if (!scrubber->op.pending)
			advance(scrubber, now);
		return;
	}
	if (state->mode == HY_MODE_FAILED)
		hy_scrub_cancel(scrubber);
	if (scrubber->state != HY_SCRUB_RUNNING || hy_is_resting(state))
		return;
	if (now >= scrubber->due && (yields(scrubber, now) || !begin_batch(scrubber)))
		scrubber->due = now + HY_QUIET_TIME;
	hy_time_has_come(scrubber->cache->work, HY_COPY_WORKER, scrubber->due, now);
}
