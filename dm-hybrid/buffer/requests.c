// SPDX-License-Identifier: GPL-2.0
/* Copies data in and out of the buffer: a block at most, under the lock. */
#include <linux/slab.h>

#include "../io/pages.h"
#include "buffer.h"

/*
 * A read from flash into memory of its own. The reader's pages could change
 * under it, and must not reach other readers by way of the buffer.
 */
struct load {
	struct hybrid *h;
	struct bio *reader;
	struct page *pages;
	unsigned int order;
	u64 stamp;
	struct bio bio;
	struct bio_vec vec;
};

static void copy_request(struct hy_buffer *buffer, struct bio *bio)
{
	const struct hy_request *request = &hy_io_of(bio)->request;
	sector_t sector = request->sector, end = sector + request->count;
	struct bvec_iter iter = bio->bi_iter;

	while (sector < end) {
		u32 count = hy_sectors_in_frame(sector, end - sector);

		hy_copy_bytes(bio, &iter, hy_frame_sector(hy_frames_find(buffer, sector), sector),
			      count << SECTOR_SHIFT, !request->write);
		sector += count;
	}
}

void hy_buffer_read(struct hybrid *h, struct bio *bio)
{
	struct hy_request *request = &hy_io_of(bio)->request;

	lockdep_assert_held(&h->lock);
	hy_buffered_read(&h->cache, request, hy_now());
	if (request->way == HY_WAY_BUFFER)
		copy_request(h->cache.buffer, bio);
}

void hy_buffer_write(struct hybrid *h, struct bio *bio)
{
	struct hy_request *request = &hy_io_of(bio)->request;

	lockdep_assert_held(&h->lock);
	hy_buffer_stock(h);
	request->durable = hy_io_of(bio)->fua;
	hy_buffered_write(&h->cache, request, hy_now());
	if (request->way == HY_WAY_BUFFER) {
		copy_request(h->cache.buffer, bio);
		hy_commit_when_due(h);
	}
	hy_migrate_when_due(h);
}

static bool make_room_for(struct hybrid *h, const struct hy_request *read, u64 stamp)
{
	hy_buffer_stock(h);
	if (!hy_buffered_keep(&h->cache, read, stamp))
		return false;
	hy_migrate_when_due(h);
	return true;
}

static void keep_sector(struct hybrid *h, sector_t sector, const void *data)
{
	struct hy_frame *frame = hy_frames_find(h->cache.buffer, sector);

	if (frame)
		memcpy(hy_frame_sector(frame, sector), data, SECTOR_SIZE);
}

void hy_buffer_keep(struct hybrid *h, const struct hy_request *read, struct page **pages,
		    u32 offset)
{
	u32 i;

	lockdep_assert_held(&h->lock);
	if (!make_room_for(h, read, h->cache.buffer->stamp))
		return;
	for (i = 0; i < read->count; i++)
		keep_sector(h, read->sector + i, hy_pages_sector(pages, offset + i));
}

static void load_done(struct bio *bio)
{
	struct load *load = container_of(bio, struct load, bio);
	struct bio *reader = load->reader;
	const struct hy_request *read = &hy_io_of(reader)->request;
	struct bvec_iter iter = reader->bi_iter;
	void *data = page_address(load->pages);
	struct hybrid *h = load->h;
	unsigned long flags;
	u32 i;

	spin_lock_irqsave(&h->lock, flags);
	if (!bio->bi_status && make_room_for(h, read, load->stamp))
		for (i = 0; i < read->count; i++)
			keep_sector(h, read->sector + i, data + (i << SECTOR_SHIFT));
	if (!--h->buffering.loads)
		wake_up(&h->buffering.progress);
	spin_unlock_irqrestore(&h->lock, flags);

	reader->bi_status = bio->bi_status;
	if (!reader->bi_status)
		hy_copy_bytes(reader, &iter, data, read->count << SECTOR_SHIFT, true);
	bio_uninit(bio);
	__free_pages(load->pages, load->order);
	kfree(load);
	/* It ends as any read from flash does, and goes to the disk after an error. */
	bio_endio(reader);
}

struct bio *hy_buffer_load(struct hybrid *h, struct bio *bio)
{
	const struct hy_request *read = &hy_io_of(bio)->request;
	unsigned int order = get_order(read->count << SECTOR_SHIFT);
	struct load *load;

	lockdep_assert_held(&h->lock);
	if (!hy_buffered_wants(&h->cache, read))
		return NULL;
	load = kmalloc(sizeof(*load), HY_BUFFER_GFP);
	if (!load)
		return NULL;
	*load = (struct load) {
		.h = h,
		.reader = bio,
		.pages = alloc_pages(HY_BUFFER_GFP, order),
		.order = order,
		.stamp = h->cache.buffer->stamp,
	};
	if (!load->pages) {
		kfree(load);
		return NULL;
	}

	bio_init(&load->bio, h->flash_dev->bdev, &load->vec, 1,
		 REQ_OP_READ | (bio->bi_opf & (REQ_SYNC | REQ_META | REQ_PRIO)));
	hy_point_at_flash(h, &load->bio, read);
	load->bio.bi_ioprio = bio->bi_ioprio;
	load->bio.bi_end_io = load_done;
	__bio_add_page(&load->bio, load->pages, read->count << SECTOR_SHIFT, 0);
	h->buffering.loads++;
	return &load->bio;
}
