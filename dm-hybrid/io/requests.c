// SPDX-License-Identifier: GPL-2.0
/* Where a bio enters and leaves the target. A plain hit takes the short way. */
#include <linux/ioprio.h>
#include <linux/sched.h>

#include "requests.h"
#include "trace.h"

/*
 * Flags that must not be passed on. A device below may refuse read-ahead, which would look
 * like a bad sector; nobody polls for a bio that a worker sends; and FUA is kept by a flush,
 * which the mapping needs anyway.
 */
#define DROPPED_FLAGS	(REQ_RAHEAD | REQ_POLLED | REQ_FUA)

#define LONG_WAY_FLAGS	(REQ_PREFLUSH | REQ_META | REQ_PRIO | DROPPED_FLAGS)

/* What nice(1) gives by default. */
#define BACKGROUND_NICE	10

static struct hy_bio *own_data(struct bio *bio)
{
	return dm_per_bio_data(bio, sizeof(struct hy_bio));
}

/* The allocator, which may zero a page too, would be a large part of a small write. */
static struct page *take_page(struct hy_engine *engine)
{
	struct page **idle, *page;

	for (idle = engine->idle_copies; idle < engine->idle_copies + ARRAY_SIZE(engine->idle_copies); idle++) {
		page = READ_ONCE(*idle) ? xchg(idle, NULL) : NULL;
		if (page)
			return page;
	}
	return alloc_page(HY_OPTIONAL_GFP);
}

static void return_page(struct hy_engine *engine, struct page *page)
{
	struct page **idle;

	for (idle = engine->idle_copies; idle < engine->idle_copies + ARRAY_SIZE(engine->idle_copies); idle++)
		if (!READ_ONCE(*idle) && !cmpxchg(idle, NULL, page))
			return;
	__free_page(page);
}

static void free_copy(struct hy_engine *engine, struct hy_bio *own, u32 pages)
{
	while (pages--)
		return_page(engine, own->copy[pages].bv_page);
	if (own->copy != &own->single)
		kfree(own->copy);
	own->copy = NULL;
}

static __always_inline void copy_page_of(struct bio *bio, struct bvec_iter *iter, void *to)
{
	u32 done = 0;

	do {
		struct bio_vec vec = bio_iter_iovec(bio, *iter);

		vec.bv_len = min(vec.bv_len, HY_PAGE_BYTES - done);
		memcpy_from_bvec(to + done, &vec);
		bio_advance_iter_single(bio, iter, vec.bv_len);
		done += vec.bv_len;
	} while (done < HY_PAGE_BYTES);
}

/* The bio is a clone, so its vector is only borrowed, and it can be lent another. */
static bool write_from_copy(struct hy_engine *engine, struct bio *bio, struct hy_bio *own)
{
	const struct hy_request *write = &own->io.request;
	u16 *checksums = hy_core_checksums(&engine->core, write);
	u32 pages = write->count / HY_PAGE_SECTORS, i;
	struct bvec_iter iter = bio->bi_iter;

	own->copy = pages == 1 ? &own->single : kmalloc_array(pages, sizeof(*own->copy), HY_OPTIONAL_GFP);
	if (!own->copy)
		return false;
	for (i = 0; i < pages; i++) {
		own->copy[i] = (struct bio_vec) { take_page(engine), HY_PAGE_BYTES };
		if (!own->copy[i].bv_page) {
			free_copy(engine, own, i);
			return false;
		}
	}
	for (i = 0; i < pages; i++) {
		void *data = page_address(own->copy[i].bv_page);

		copy_page_of(bio, &iter, data);
		WRITE_ONCE(checksums[i], hy_checksum(engine->core.cache.checksum_seed,
						     write->sector + i * HY_PAGE_SECTORS,
						     crc32c(0, data, HY_PAGE_BYTES)));
	}
	own->original = bio->bi_io_vec;
	bio->bi_io_vec = own->copy;
	bio->bi_iter = (struct bvec_iter) { .bi_size = pages * HY_PAGE_BYTES };
	return true;
}

static __always_inline bool aim(struct hy_engine *engine, struct bio *bio, struct hy_bio *own,
				const struct hy_stack *stack, sector_t sector)
{
	own->iter = bio->bi_iter;
	if (own->io.request.write && own->io.request.count && stack == &engine->flash &&
	    unlikely(!write_from_copy(engine, bio, own))) {
		bio->bi_status = BLK_STS_RESOURCE;
		bio_endio(bio);
		return false;
	}
	bio->bi_iter.bi_sector = sector;
	bio_set_dev(bio, stack->bdev);
	return true;
}

bool hy_aim_bio(struct hy_engine *engine, const struct hy_op *op)
{
	struct hy_bio *own = container_of(op->io, struct hy_bio, io);

	own->stage = HY_BIO_SENT;
	return aim(engine, hy_bio_of(op->io), own, hy_stack_of(engine, op), op->sector);
}

static bool reads_metadata(const struct hy_engine *engine)
{
	return unlikely(engine->metadata_reader) && engine->metadata_reader == task_tgid_nr(current);
}

static void describe(struct dm_target *ti, struct bio *bio, struct hy_io *io)
{
	struct hy_origin *origin = &io->op.origin;

	io->request = (struct hy_request) {
		.sector = bio_sectors(bio) ? dm_target_offset(ti, bio->bi_iter.bi_sector) : 0,
		.count = bio_sectors(bio),
		.write = bio_op(bio) == REQ_OP_WRITE,
		.metadata = bio->bi_opf & (REQ_META | REQ_PRIO),
		.durable = bio->bi_opf & REQ_FUA,
	};
	*origin = (struct hy_origin) {
		.pid = task_tgid_nr(current),
		.patient = IOPRIO_PRIO_CLASS(bio->bi_ioprio) == IOPRIO_CLASS_IDLE ||
			   task_nice(current) >= BACKGROUND_NICE,
	};
	memcpy(origin->process, current->comm, sizeof(origin->process) - 1);
}

static struct hy_op *submit(struct hy_engine *engine, struct bio *bio, struct hy_io *io)
{
	struct hy_core *core = &engine->core;
	struct hy_op *op;

	if (bio->bi_opf & REQ_PREFLUSH)
		return hy_core_flush(core, io, !hy_stack_may_hide_cache(&engine->flash), hy_now());
	if (unlikely(!io->request.count))
		return hy_io_step(io, HY_OP_END, HY_FLASH);
	if (bio_op(bio) == REQ_OP_DISCARD)
		return hy_core_discard(core, io, hy_now());

	if (unlikely(core->buffer))
		hy_buffer_stock(core->buffer);
	io->request.metadata |= !io->request.write && reads_metadata(engine);
	op = io->request.write ? hy_core_write(core, io, hy_now()) : hy_core_read(core, io, hy_now());
	trace_hybrid_route(engine->ti, &io->request);
	/* Now, since a worker may take the bio as soon as the lock is dropped. */
	if (io->request.count < bio_sectors(bio))
		dm_accept_partial_bio(bio, io->request.count);
	return op;
}

static noinline int map_the_long_way(struct dm_target *ti, struct bio *bio)
{
	struct hy_engine *engine = ti->private;
	struct hy_bio *own = own_data(bio);
	struct hy_op *op;

	if (bio_op(bio) != REQ_OP_READ && bio_op(bio) != REQ_OP_WRITE && bio_op(bio) != REQ_OP_DISCARD)
		return DM_MAPIO_KILL;
	if (unlikely(!hy_gate_enter(&engine->gate, bio))) {
		DMERR_LIMIT("%s: cannot hibernate to swap on a pair with a loop device, which is frozen; use swap elsewhere",
			    hy_name(engine));
		return DM_MAPIO_KILL;
	}
	own->stage = HY_BIO_HELD;
	own->hit = false;
	own->copy = NULL;
	describe(ti, bio, &own->io);
	bio->bi_opf &= ~DROPPED_FLAGS;

	hy_lock(engine);
	op = hy_carry_out_locked(engine, submit(engine, bio, &own->io));
	hy_unlock(engine);

	while (op && !hy_op_is_bio(op))
		op = hy_carry_out(engine, NULL, op);
	return op && hy_aim_bio(engine, op) ? DM_MAPIO_REMAPPED : DM_MAPIO_SUBMITTED;
}

/* The clock moves only with the tick, and reading it would be a tenth of a hit. */
static __always_inline hy_ms_t tick_time(struct hy_engine *engine)
{
	unsigned long tick = jiffies;

	if (unlikely(engine->tick != tick)) {
		engine->tick = tick;
		engine->tick_time = hy_now();
	}
	return engine->tick_time;
}

int hy_map(struct dm_target *ti, struct bio *bio)
{
	blk_opf_t op = bio->bi_opf & (REQ_OP_MASK | LONG_WAY_FLAGS);
	sector_t sector = dm_target_offset(ti, bio->bi_iter.bi_sector);
	struct hy_engine *engine = ti->private;
	bool write = op == REQ_OP_WRITE, hit;
	struct hy_request *request;
	struct hy_bio *own;

	if ((op != REQ_OP_READ && !write) || !hy_in_one_block(sector, bio_sectors(bio)))
		return map_the_long_way(ti, bio);
	own = own_data(bio);
	request = &own->io.request;
	*request = (struct hy_request) { .sector = sector, .count = bio_sectors(bio), .write = write };

	hy_lock(engine);
	hit = (write || !reads_metadata(engine)) &&
	      hy_core_hit(&engine->core, request, write, tick_time(engine));
	engine->hits += hit;
	hy_unlock(engine);
	if (!hit)
		return map_the_long_way(ti, bio);

	trace_hybrid_route(ti, request);
	own->stage = HY_BIO_HIT;
	own->hit = true;
	own->copy = NULL;
	sector = hy_slot_sector(&engine->core.cache, request->slot) + hy_offset_in_block(sector);
	return aim(engine, bio, own, &engine->flash, sector) ? DM_MAPIO_REMAPPED : DM_MAPIO_SUBMITTED;
}

static __always_inline u32 crc_of_page(struct bio *bio, struct bvec_iter *iter)
{
	u32 left = HY_PAGE_BYTES, crc = 0;

	do {
		struct bio_vec vec = bio_iter_iovec(bio, *iter);
		u32 bytes = min(vec.bv_len, left);
		void *data = bvec_kmap_local(&vec);

		crc = crc32c(crc, data, bytes);
		kunmap_local(data);
		bio_advance_iter_single(bio, iter, bytes);
		left -= bytes;
	} while (left);
	return crc;
}

int hy_verify_bio(struct hy_engine *engine, struct bio *bio)
{
	const struct hy_bio *own = own_data(bio);
	const u16 *checksum = hy_core_checksums(&engine->core, &own->io.request);
	sector_t sector = own->io.request.sector;
	struct bvec_iter iter = own->iter;

	for (; iter.bi_size; sector += HY_PAGE_SECTORS, checksum++) {
		u16 expected = READ_ONCE(*checksum);

		if (!expected)
			bio_advance_iter(bio, &iter, HY_PAGE_BYTES);
		else if (hy_checksum(engine->core.cache.checksum_seed, sector, crc_of_page(bio, &iter)) != expected)
			return -EILSEQ;
	}
	return 0;
}

/* A long read is left to a worker, since this may be an interrupt. */
static bool verifies_at_once(const struct hy_bio *own)
{
	if (own->stage == HY_BIO_HIT)
		return !own->io.request.write;
	return own->stage == HY_BIO_SENT && own->io.op.kind == HY_OP_READ &&
	       own->io.op.device == HY_FLASH && own->io.request.count <= HY_BLOCK_SECTORS;
}

/* On the way to the drive, a merge has linked it to other bios, or a split counted it down. */
static void rewind(struct bio *bio, const struct hy_bio *own)
{
	bio->bi_iter = own->iter;
	bio->bi_status = BLK_STS_OK;
	bio->bi_next = NULL;
	atomic_set(&bio->__bi_remaining, 1);
}

/* With the lock held. Returns whether the request has ended. */
static noinline bool report(struct hy_engine *engine, struct bio *bio, blk_status_t *status)
{
	struct hy_bio *own = own_data(bio);
	struct hy_op *op = own->stage == HY_BIO_HIT ? hy_core_hit_op(&own->io) : &own->io.op;

	own->stage = HY_BIO_HELD;
	rewind(bio, own);
	op = hy_core_done(&engine->core, op, blk_status_to_errno(*status), hy_now());
	if (op)
		*status = errno_to_blk_status(op->result);
	return op;
}

int hy_end_io(struct dm_target *ti, struct bio *bio, blk_status_t *status)
{
	struct hy_engine *engine = ti->private;
	struct hy_bio *own = own_data(bio);
	bool hit = own->hit, ended;

	if (own->copy) {
		bio->bi_io_vec = own->original;
		free_copy(engine, own, own->io.request.count / HY_PAGE_SECTORS);
	} else if (likely(!*status) && verifies_at_once(own)) {
		own->io.request.verified = true;
		if (unlikely(hy_verify_bio(engine, bio)))
			*status = BLK_STS_PROTECTION;
	}

	hy_lock(engine);
	ended = (own->stage == HY_BIO_HIT && likely(!*status) &&
		 hy_core_hit_done(&engine->core, &own->io.request)) ||
		own->stage == HY_BIO_HELD || report(engine, bio, status);
	engine->hits -= hit && ended;
	hy_unlock(engine);

	if (!ended)
		return DM_ENDIO_INCOMPLETE;
	if (!hit)
		hy_gate_leave(&engine->gate);
	return DM_ENDIO_DONE;
}
