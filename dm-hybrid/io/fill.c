// SPDX-License-Identifier: GPL-2.0
/*
 * A fill reads from the disk into its own pages, answers the reads that wait for
 * it, and stores the data on flash. A reader's pages could change under a write
 * to flash; these cannot. Only hy_fill_work() takes a fill off the list.
 */
#include <linux/slab.h>

#include "../buffer/buffer.h"
#include "../control/trace.h"
#include "pages.h"

/* Past these, a miss is not cached. They bound RAM, and the walk of the list. */
#define MAX_FILLS	64
#define MAX_BLOCKS	(32 * HY_RUN_BLOCKS)
#define MAX_SLOT_WAITS	32

/* A fill is optional, so it neither tries hard nor touches reserves. */
#define FILL_GFP	(GFP_NOIO | __GFP_NORETRY | __GFP_NOMEMALLOC | __GFP_NOWARN)

enum fill_stage {
	FILL_READING,
	FILL_READ,
	FILL_STORING,
	FILL_OVER,
};

struct hy_fill {
	struct hybrid *h;
	struct page **pages;
	u32 blocks;			/* that the pages hold; the plan may have fewer */
	struct hy_disk_io disk;
	atomic_t stores;

	/* Under h->lock. */
	struct list_head link;
	enum fill_stage stage;
	bool read_failed, store_failed;
	struct bio_list readers;
	u64 debt;			/* what the disk was owed when the fill began */
	u32 slot_waits, last_round;
	struct hy_fill_plan plan;
	hy_slot_t slots[HY_RUN_BLOCKS];

	struct bio bio;
	struct bio_vec vecs[];
};

static u32 pages_offset(const struct hy_fill *fill, sector_t sector)
{
	return sector - round_down(fill->plan.start, HY_BLOCK_SECTORS);
}

void hy_fills_go_on(struct hybrid *h)
{
	lockdep_assert_held(&h->lock);
	if (!list_empty(&h->fills.all))
		queue_work(h->flash_queue, &h->fills.work);
}

bool hy_fills_cancel(struct hybrid *h, sector_t start, sector_t end)
{
	struct hy_fill *fill;
	bool storing = false;

	lockdep_assert_held(&h->lock);
	list_for_each_entry(fill, &h->fills.all, link) {
		if (fill->stage < FILL_STORING)
			hy_fill_cancel(&fill->plan, start, end);
		else
			storing |= hy_fill_takes_any(&fill->plan, start, end);
	}
	return storing;
}

void hy_fills_clip(struct hybrid *h, struct hy_request *read)
{
	struct hy_fill *fill;

	lockdep_assert_held(&h->lock);
	list_for_each_entry(fill, &h->fills.all, link)
		hy_fill_clip(&fill->plan, read);
}

/* The sectors that a fill still takes have not been written since it began. */
bool hy_fill_join(struct hybrid *h, struct bio *bio)
{
	const struct hy_request *request = &hy_io_of(bio)->request;
	struct hy_fill *fill;

	lockdep_assert_held(&h->lock);
	list_for_each_entry(fill, &h->fills.all, link) {
		if (fill->read_failed ||
		    !hy_fill_takes_all(&fill->plan, request->sector, request->sector + request->count))
			continue;
		hy_note_submitter(bio);
		bio_list_add(&fill->readers, bio);
		if (fill->stage != FILL_READING)
			hy_fills_go_on(h);
		return true;
	}
	return false;
}

static void free_fill(struct hy_fill *fill)
{
	bio_uninit(&fill->bio);
	hy_pages_free(fill->pages, fill->blocks);
	kfree(fill);
}

static struct hy_fill *alloc_fill(struct hybrid *h, u32 blocks)
{
	struct hy_fill *fill;

	/* A race here only lets a fill or two more through. */
	if (data_race(h->fills.count >= MAX_FILLS || h->fills.blocks + blocks > MAX_BLOCKS))
		return NULL;
	fill = kzalloc(struct_size(fill, vecs, hy_pages_for(blocks)), FILL_GFP);
	if (!fill)
		return NULL;

	fill->h = h;
	fill->blocks = blocks;
	memset(fill->slots, 0xff, sizeof(fill->slots));
	bio_init(&fill->bio, h->disk_dev->bdev, fill->vecs, hy_pages_for(blocks), REQ_OP_READ);
	fill->pages = hy_pages_alloc(blocks, FILL_GFP);
	if (!fill->pages) {
		free_fill(fill);
		return NULL;
	}
	return fill;
}

static void read_done(struct bio *bio)
{
	struct hy_fill *fill = container_of(bio, struct hy_fill, bio);
	struct hybrid *h = fill->h;
	unsigned long flags;

	spin_lock_irqsave(&h->lock, flags);
	hy_disk_done(h, &fill->disk);
	fill->read_failed = bio->bi_status;
	fill->stage = FILL_READ;
	hy_fills_go_on(h);
	spin_unlock_irqrestore(&h->lock, flags);
}

/* Leaves out what another fill has, and blocks that are being written on the disk. */
static void trim_plan(struct hybrid *h, struct hy_fill *fill)
{
	const struct hy_fill *other;
	u32 i;

	for (i = 0; i < hy_fill_blocks(&fill->plan); i++)
		if (hy_disk_write_in_flight(h, hy_fill_block(&fill->plan, i)))
			fill->plan.sectors[i] = 0;

	list_for_each_entry(other, &h->fills.all, link)
		hy_fill_yield(&fill->plan, &other->plan);
}

/* The lock must have been held since the plan was made. */
static void start_fill(struct hybrid *h, struct hy_fill *fill)
{
	const struct hy_fill_plan *plan = &fill->plan;

	trim_plan(h, fill);
	fill->debt = h->cache.spindle.owed;
	list_add_tail(&fill->link, &h->fills.all);
	h->fills.count++;
	h->fills.blocks += fill->blocks;
	trace_hybrid_fill(h, plan);

	fill->bio.bi_iter.bi_sector = plan->start;
	fill->bio.bi_end_io = read_done;
	hy_pages_add(&fill->bio, fill->pages, pages_offset(fill, plan->start),
		     plan->end - plan->start);
	fill->disk.bio = &fill->bio;
	hy_disk_queue(h, &fill->disk);
}

/* Takes the bio, unless the miss is not to be cached or there is no memory. */
bool hy_fill_for_miss(struct hybrid *h, struct bio *bio)
{
	struct hy_io *io = hy_io_of(bio);
	u32 span = hy_offset_in_block(io->request.sector) + io->request.count;
	struct hy_fill *fill = alloc_fill(h, DIV_ROUND_UP(span, HY_BLOCK_SECTORS));
	bool admitted;

	if (!fill)
		return false;
	fill->bio.bi_opf |= bio->bi_opf & (REQ_SYNC | REQ_META | REQ_PRIO);
	fill->bio.bi_ioprio = bio->bi_ioprio;
	fill->disk.need = io->request.need;
	fill->disk.origin = io->disk.origin;
	fill->disk.origin.cause = io->request.cause;
	bio_list_add(&fill->readers, bio);

	spin_lock_irq(&h->lock);
	admitted = h->mode == HY_MODE_RW && !h->cache.resting &&
		   hy_admit_miss(&h->cache, &io->request, hy_now(), &fill->plan);
	if (admitted) {
		start_fill(h, fill);
		fill->disk.origin.sector = io->request.sector;
	}
	spin_unlock_irq(&h->lock);

	if (!admitted)
		free_fill(fill);
	return admitted;
}

void hy_fill_ahead(struct hybrid *h)
{
	struct hy_fill *fill = alloc_fill(h, HY_RUN_BLOCKS);
	bool admitted = false;

	spin_lock_irq(&h->lock);
	if (fill && h->mode == HY_MODE_RW)
		admitted = h->running && hy_admit_ahead(&h->cache, &fill->plan);
	else
		hy_cache_abandon_fills(&h->cache, hy_now());
	if (admitted) {
		fill->disk.need = HY_BACKGROUND;
		fill->disk.origin = HY_ORIGIN(hy_fill_cause(&fill->plan));
		start_fill(h, fill);
	}
	spin_unlock_irq(&h->lock);

	if (fill && !admitted)
		free_fill(fill);
}

/* Drops the lock. The fill may have read more than was asked, so an error is not theirs yet. */
static void answer_readers(struct hybrid *h, struct hy_fill *fill)
{
	struct bio *bio;

	while ((bio = bio_list_pop(&fill->readers))) {
		const struct hy_request *read = &hy_io_of(bio)->request;
		u32 offset = pages_offset(fill, read->sector);

		if (fill->read_failed) {
			hy_send_to_disk(h, bio);
			continue;
		}
		if (h->cache.buffer &&
		    hy_fill_takes_all(&fill->plan, read->sector, read->sector + read->count))
			hy_buffer_keep(h, read, fill->pages, offset);
		spin_unlock_irq(&h->lock);
		hy_pages_to_bio(fill->pages, offset, bio);
		bio_endio(bio);
		spin_lock_irq(&h->lock);
	}
}

static void put_store(struct hy_fill *fill)
{
	struct hybrid *h = fill->h;
	unsigned long flags;

	if (!atomic_dec_and_test(&fill->stores))
		return;
	spin_lock_irqsave(&h->lock, flags);
	fill->stage = FILL_OVER;
	hy_fills_go_on(h);
	spin_unlock_irqrestore(&h->lock, flags);
}

static void store_done(struct bio *bio)
{
	struct hy_fill *fill = bio->bi_private;

	if (bio->bi_status)
		WRITE_ONCE(fill->store_failed, true);
	bio_put(bio);
	put_store(fill);
}

/* Drops the lock. From FILL_STORING on, nothing changes the plan. */
static void store(struct hybrid *h, struct hy_fill *fill) __must_hold(&h->lock)
{
	struct hy_scatter scatter = { fill->pages, hy_fill_blocks(&fill->plan), fill->plan.sectors };
	hy_ms_t now = hy_now();
	struct bio *bio;
	u32 i, cursor = 0;

	for (i = 0; i < hy_fill_blocks(&fill->plan); i++) {
		fill->slots[i] = hy_admit_begin(&h->cache, &fill->plan, i, now);
		scatter.start[i] = hy_slot_sector(&h->store, fill->slots[i]);
	}
	fill->stage = FILL_STORING;
	hy_commit_when_due(h);
	spin_unlock_irq(&h->lock);

	atomic_set(&fill->stores, 1);
	while ((bio = hy_scatter_next(&scatter, &cursor, h->flash_dev->bdev, REQ_OP_WRITE,
				      &h->fills.bios))) {
		bio->bi_private = fill;
		bio->bi_end_io = store_done;
		atomic_inc(&fill->stores);
		submit_bio(bio);
	}
	put_store(fill);
	spin_lock_irq(&h->lock);
}

static bool may_store(struct hybrid *h, struct hy_fill *fill)
{
	/* Crash rule 5: a clean copy must not show what the disk could still lose. */
	if (h->cache.spindle.paid < fill->debt) {
		h->disk.flush_wanted = true;
		hy_disk_kick(h);
		return false;
	}
	if (!hy_admit_short_of_slots(&h->cache, &fill->plan) || fill->slot_waits == MAX_SLOT_WAITS)
		return true;

	fill->slot_waits += fill->last_round != h->committer.rounds;
	fill->last_round = h->committer.rounds;
	hy_commit_soon(h);
	return false;
}

static void end_fill(struct hybrid *h, struct hy_fill *fill)
{
	u32 i;

	for (i = 0; i < hy_fill_blocks(&fill->plan); i++)
		if (fill->slots[i] != HY_NO_SLOT)
			hy_admit_end(&h->cache, fill->slots[i],
				     fill->store_failed ? 0 : fill->plan.sectors[i]);
	h->cache.stats.flash_errors += fill->store_failed;
	hy_commit_when_due(h);
	hy_wake_parked(h);
	if (fill->read_failed || fill->store_failed)
		hy_cache_abandon_fills(&h->cache, hy_now());
	if (hy_admit_done(&h->cache, &fill->plan) && h->running)
		hy_disk_kick(h);

	list_del(&fill->link);
	h->fills.blocks -= fill->blocks;
	if (!--h->fills.count)
		wake_up(&h->fills.emptied);
}

/* Takes a fill as far as it can go, and returns whether it is over. Drops the lock. */
static bool advance(struct hybrid *h, struct hy_fill *fill)
{
	if (fill->stage == FILL_READING)
		return false;
	answer_readers(h, fill);
	if (fill->stage != FILL_READ)
		return fill->stage == FILL_OVER;
	if (fill->read_failed || h->mode != HY_MODE_RW)
		return true;
	if (may_store(h, fill))
		store(h, fill);
	return false;
}

void hy_fill_work(struct work_struct *work)
{
	struct hybrid *h = container_of(work, struct hybrid, fills.work);
	struct hy_fill *fill, *next;
	LIST_HEAD(over);

	spin_lock_irq(&h->lock);
	list_for_each_entry_safe(fill, next, &h->fills.all, link) {
		if (advance(h, fill)) {
			end_fill(h, fill);
			list_add(&fill->link, &over);
		}
	}
	spin_unlock_irq(&h->lock);

	list_for_each_entry_safe(fill, next, &over, link)
		free_fill(fill);
}
