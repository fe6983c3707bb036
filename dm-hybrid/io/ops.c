// SPDX-License-Identifier: GPL-2.0
/* Carries out the core's operations. */
#include <linux/blkdev.h>
#include <linux/highmem.h>
#include <linux/slab.h>

#include "requests.h"
#include "trace.h"

int hy_alloc_pages(void **pages, u32 count, gfp_t gfp)
{
	for (; count; count--, pages++) {
		*pages = kmalloc(HY_PAGE_BYTES, gfp);
		if (!*pages)
			return -ENOMEM;
	}
	return 0;
}

void hy_free_pages(void **pages, u32 count)
{
	while (count--)
		kfree(pages[count]);
}

static void release(void *memory, void **pages, u32 count)
{
	hy_free_pages(pages, count);
	kfree(memory);
}

static int allocate(struct hy_op *op)
{
	void *memory = kzalloc(op->bytes + op->count * sizeof(*op->pages), HY_OPTIONAL_GFP);

	if (!memory)
		return -ENOMEM;
	op->pages = memory + op->bytes;
	if (hy_alloc_pages(op->pages, op->count, HY_OPTIONAL_GFP)) {
		release(memory, op->pages, op->count);
		return -ENOMEM;
	}
	op->memory = memory;
	return 0;
}

static void copy(const struct hy_op *op)
{
	u32 at = op->offset << SECTOR_SHIFT, end = at + (op->count << SECTOR_SHIFT);
	struct bio *bio = hy_bio_of(op->io);
	struct bvec_iter iter = bio->bi_iter;

	bio_advance_iter(bio, &iter, op->skip << SECTOR_SHIFT);
	while (at < end) {
		void *data = op->pages[at / HY_PAGE_BYTES] + at % HY_PAGE_BYTES;
		struct bio_vec vec = bio_iter_iovec(bio, iter);

		vec.bv_len = min3(vec.bv_len, end - at, HY_PAGE_BYTES - at % HY_PAGE_BYTES);
		if (op->kind == HY_OP_COPY_OUT)
			memcpy_to_bvec(&vec, data);
		else
			memcpy_from_bvec(data, &vec);
		bio_advance_iter_single(bio, &iter, vec.bv_len);
		at += vec.bv_len;
	}
}

static struct hy_op *report(struct hy_engine *engine, struct hy_op *op, int result)
{
	hy_lock(engine);
	op = hy_core_done(&engine->core, op, result, hy_now());
	hy_unlock(engine);
	return op;
}

static void end_transfer(struct bio *bio)
{
	struct hy_engine *engine = container_of(bio->bi_pool, struct hy_thread, bios)->engine;
	int result = blk_status_to_errno(bio->bi_status);
	struct hy_op *op = bio->bi_private;

	/* First, since the engine may be gone once the core has heard. */
	bio_put(bio);
	report(engine, op, result);
}

static struct page *page_of(void *data)
{
	if (!is_vmalloc_addr(data))
		return virt_to_page(data);
	flush_kernel_vmap_range(PTR_ALIGN_DOWN(data, PAGE_SIZE), PAGE_SIZE);
	return vmalloc_to_page(data);
}

static struct bio *bio_for_pages(struct hy_thread *thread, const struct hy_op *op,
				 const struct hy_piece *piece)
{
	u32 at = piece->offset, end = at + piece->count, count;
	struct bio *bio = bio_alloc_bioset(hy_stack_of(thread->engine, op)->bdev,
					   (end - 1) / HY_PAGE_SECTORS - at / HY_PAGE_SECTORS + 1,
					   op->kind == HY_OP_READ ? REQ_OP_READ : REQ_OP_WRITE | REQ_SYNC,
					   GFP_NOIO, &thread->bios);

	for (; at < end; at += count) {
		void *data = hy_sector_data(op->pages, at);

		count = min(end - at, HY_PAGE_SECTORS - at % HY_PAGE_SECTORS);
		__bio_add_page(bio, page_of(data), count << SECTOR_SHIFT, offset_in_page(data));
	}
	if (op->io) {
		bio->bi_opf |= hy_bio_of(op->io)->bi_opf & (REQ_SYNC | REQ_META | REQ_PRIO);
		bio->bi_ioprio = hy_bio_of(op->io)->bi_ioprio;
	}
	return bio;
}

static struct bio *bio_for_part(struct hy_thread *thread, const struct hy_op *op)
{
	struct bio *bio = bio_alloc_clone(hy_stack_of(thread->engine, op)->bdev, hy_bio_of(op->io),
					  GFP_NOIO, &thread->bios);

	if (bio)
		bio_trim(bio, op->skip, op->count);
	return bio;
}

/* The disk's counters show others' use only once the target's own is taken off. */
static void send(struct hy_engine *engine, const struct hy_op *op, struct bio *bio)
{
	if (op->device == HY_DISK)
		engine->disk.own[bio_data_dir(bio)] += bio_sectors(bio);
	submit_bio_noacct(bio);
}

/* Each piece is chained to the next, so the operation ends with the last. */
static void start_transfer(struct hy_thread *thread, struct hy_op *op)
{
	struct hy_piece piece = {};
	struct bio *last = NULL;

	while (hy_op_next_piece(op, &piece)) {
		struct bio *bio = op->pages ? bio_for_pages(thread, op, &piece) :
					      bio_for_part(thread, op);

		if (!bio)
			break;
		bio->bi_iter.bi_sector = piece.sector;
		if (last) {
			bio_chain(last, bio);
			send(thread->engine, op, last);
		}
		last = bio;
	}
	if (!last) {
		report(thread->engine, op, op->pages ? 0 : -ENOMEM);
		return;
	}
	last->bi_end_io = end_transfer;
	last->bi_private = op;
	send(thread->engine, op, last);
}

static int stop_disk(struct hy_engine *engine)
{
	bool stopped = hy_stack_stop(&engine->disk, READ_ONCE(engine->core.settings.power_probe));

	trace_hybrid_stop(engine->ti, stopped);
	return stopped ? 0 : -EIO;
}

/* For those that have ended when this returns. */
static int perform(struct hy_engine *engine, struct hy_op *op)
{
	struct hy_stack *stack = hy_stack_of(engine, op);

	switch (op->kind) {
	case HY_OP_READ:
	case HY_OP_WRITE:
		return hy_table_transfer(engine, op);
	case HY_OP_FLUSH:
		return hy_stack_flush(stack);
	case HY_OP_TRIM:
		return blkdev_issue_discard(stack->bdev, op->sector, op->count, GFP_NOIO);
	case HY_OP_ZERO:
		return blkdev_issue_zeroout(stack->bdev, op->sector, op->count, GFP_NOIO,
					    BLKDEV_ZERO_NOUNMAP);
	case HY_OP_PROBE:
		return hy_stack_probe(stack);
	case HY_OP_STOP:
		return stop_disk(engine);
	case HY_OP_ASK_TEST:
		return hy_stack_runs_test(stack);
	case HY_OP_GUARD_TEST:
		hy_stack_hold_for_test(stack, op->count);
		return 0;
	case HY_OP_COPY_IN:
	case HY_OP_COPY_OUT:
		copy(op);
		return 0;
	case HY_OP_ALLOCATE:
		return allocate(op);
	case HY_OP_COMPUTE:
		return op->compute(op);
	case HY_OP_CHECKSUM:
		hy_op_checksum(op);
		return 0;
	case HY_OP_VERIFY:
		return hy_verify_bio(engine, hy_bio_of(op->io));
	default:
		cond_resched();
		return 0;
	}
}

struct hy_op *hy_carry_out(struct hy_engine *engine, struct hy_thread *thread, struct hy_op *op)
{
	bool transfer = op->kind == HY_OP_READ || op->kind == HY_OP_WRITE;

	if (op->device == HY_DISK && (transfer || op->kind == HY_OP_FLUSH))
		hy_stack_prepare(&engine->disk, op, READ_ONCE(engine->core.settings.stagger_ms));
	if (op->device == HY_DISK && op->kind == HY_OP_READ && op->pages &&
	    op->owner == HY_FLASH_WORKER)
		trace_hybrid_fill(engine->ti, op);

	if (op->kind == HY_OP_END) {
		hy_bio_of(op->io)->bi_status = errno_to_blk_status(op->result);
		bio_endio(hy_bio_of(op->io));
	} else if (op->kind == HY_OP_FREE) {
		release(op->memory, op->pages, op->count);
	} else if (hy_op_is_bio(op)) {
		if (op->io->request.retry)
			trace_hybrid_route(engine->ti, &op->io->request);
		if (hy_aim_bio(engine, op))
			send(engine, op, hy_bio_of(op->io));
	} else if (transfer && op->device != HY_TABLE) {
		start_transfer(thread, op);
	} else {
		return report(engine, op, perform(engine, op));
	}
	return NULL;
}

struct hy_op *hy_carry_out_locked(struct hy_engine *engine, struct hy_op *op)
{
	lockdep_assert_held(&engine->lock);
	if (likely(!op || !op->locked))
		return op;
	copy(op);
	return hy_core_done(&engine->core, op, 0, hy_now());
}
