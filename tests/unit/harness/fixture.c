// SPDX-License-Identifier: GPL-2.0
/* Stands in for the workers: the same calls in the same order, without devices. */
#include <linux/errno.h>

#include "fixture.h"

void tune(struct fixture *f, const char *key, const char *value)
{
	char complaint[HY_COMPLAINT_BYTES] = "";
	int error = hy_settings_set(&f->core.settings, key, value, true, complaint);

	KUNIT_ASSERT_EQ_MSG(f->test, error, 0, "%s", complaint);
}

/*
 * The plainest cache, whatever the defaults become: a case switches on what it
 * is about. A new feature that acts by itself is switched off here.
 */
static void tune_baseline(struct fixture *f)
{
	hy_settings_init(&f->core.settings);
	tune(f, "write_policy", "nvcache");
	tune(f, "sequential_kib", "0");
	tune(f, "reads_first", "off");
	tune(f, "dirty_ahead", "off");
	tune(f, "cluster_slots", "off");
	tune(f, "busy_iops", "0");
	tune(f, "replacement", "lru");
	tune(f, "fill_blocks", "off");
	tune(f, "block_prefetch", "off");
	tune(f, "metadata_share", "0");
	tune(f, "scan_mib", "0");
	tune(f, "wear_leveling", "dynamic");
	tune(f, "dirty_limit", "95");
	tune(f, "dirty_max_age", "0");
	tune(f, "idle_writeback", "off");
	tune(f, "spindown", "off");

	/* A wake costs 13.8 J over standby, and idling 1 W. */
	tune(f, "spinup_ms", "3000");
	tune(f, "spinup_mw", "5000");
	tune(f, "active_mw", "2300");
	tune(f, "idle_mw", "1400");
	tune(f, "standby_mw", "400");
}

/* No data moves, so one page does for all. */
static void **new_pages(u32 count)
{
	void **pages = allocate(count * sizeof(*pages)), *page = allocate(HY_PAGE_BYTES);

	while (count--)
		pages[count] = page;
	return pages;
}

struct fixture *fixture_new(struct kunit *test, struct hy_shape shape, sector_t disk_sectors)
{
	struct fixture *f = allocate(sizeof(*f));
	u32 room = hy_writeback_room(shape.slots, U64_MAX);

	f->test = test;
	f->now = START_TIME;
	f->cache = &f->core.cache;
	f->map = &f->core.cache.map;
	f->damaged = HY_NO_SLOT;
	f->unreadable = HY_NO_SLOT;
	tune_baseline(f);
	hy_core_init(&f->core, new_pages(HY_CORE_PAGES), f->now);
	hy_core_reserve(&f->core, new_pages(room * HY_BLOCK_PAGES), room);
	hy_core_empty(&f->core, allocate(hy_map_bytes(shape)), shape, disk_sectors, f->now);
	f->core.state.mode = HY_MODE_RW;
	hy_core_resume(&f->core, f->now);
	f->committing = allocate(f->map->changed.size * sizeof(*f->committing));
	return f;
}

struct fixture *fixture_replace(struct kunit *test, u32 nr_slots)
{
	audit_books(test->priv);
	test->priv = fixture_new(test, (struct hy_shape) { nr_slots }, at(DISK_BLOCKS, 0));
	return test->priv;
}

struct hy_slot *slot_of(struct fixture *f, u32 block)
{
	KUNIT_ASSERT_LT_MSG(f->test, slot_number(f, block), f->map->nr_entries,
			    "block %u has no slot", block);
	return &f->map->slots[slot_number(f, block)];
}

enum hy_slot_state state_of(struct fixture *f, u32 block)
{
	if (to_slot(slot_number(f, block)) == HY_NO_SLOT)
		return HY_SLOT_FREE;
	return slot_of(f, block)->state;
}

struct hy_request start_read(struct fixture *f, sector_t sector, u32 count)
{
	struct hy_request request = { .sector = sector, .count = count };

	hy_route_read(&f->core.reads, &request, f->now);
	return request;
}

struct hy_request start_write(struct fixture *f, sector_t sector, u32 count)
{
	struct hy_request request = { .sector = sector, .count = count, .write = true };

	request.after = f->cache->generations.flushed;
	hy_route_write(&f->core.writes, &request, f->now);
	return request;
}

void sum_block(struct fixture *f, hy_block_t block, bool damaged, u16 checksums[HY_BLOCK_PAGES])
{
	u32 page;

	for (page = 0; page < HY_BLOCK_PAGES; page++)
		checksums[page] = hy_checksum(f->cache->checksum_seed,
					      hy_block_start(block) + page * HY_PAGE_SECTORS, damaged * 2);
}

bool end_request(struct fixture *f, const struct hy_request *request)
{
	sector_t sector, end = request->sector + request->count;

	KUNIT_ASSERT_EQ_MSG(f->test, request->way, HY_WAY_FLASH, "sector %llu", request->sector);
	for (sector = request->sector; request->write && sector < end;
	     sector += hy_sectors_in_block(sector, end - sector))
		sum_block(f, hy_block_of(sector), false,
			  hy_map_checksums(f->map, hy_slot_in_run(request, sector)));
	return hy_cache_release(f->cache, request, true);
}

static void end_whole(struct fixture *f, struct hy_request request, u32 count)
{
	end_request(f, &request);
	KUNIT_ASSERT_EQ(f->test, request.count, count);
}

void read_hit(struct fixture *f, sector_t sector, u32 count)
{
	end_whole(f, start_read(f, sector, count), count);
}

void write_flash(struct fixture *f, sector_t sector, u32 count)
{
	end_whole(f, start_write(f, sector, count), count);
}

static enum hy_way end_at_once(struct fixture *f, struct hy_request request)
{
	if (request.way == HY_WAY_FLASH)
		end_request(f, &request);
	return request.way;
}

enum hy_way try_read(struct fixture *f, sector_t sector, u32 count)
{
	return end_at_once(f, start_read(f, sector, count));
}

enum hy_way try_write(struct fixture *f, sector_t sector, u32 count)
{
	return end_at_once(f, start_write(f, sector, count));
}

void plan_fill(struct fixture *f, sector_t sector, u32 count, struct hy_fill_plan *plan)
{
	struct hy_request miss = start_read(f, sector, count);

	KUNIT_ASSERT_EQ(f->test, miss.way, HY_WAY_DISK);
	KUNIT_ASSERT_TRUE(f->test, hy_admit_miss(&f->core.reads, &miss, f->now, plan));
}

void end_fill(struct fixture *f, hy_slot_t slot, u64 sectors, bool ok)
{
	u16 checksums[HY_BLOCK_PAGES];

	sum_block(f, hy_map_slot(f->map, slot)->block, false, checksums);
	hy_admit_end(&f->core.reads, slot, sectors, ok ? checksums : NULL);
}

void store_fill(struct fixture *f, struct hy_fill_plan *plan)
{
	u32 index;

	for (index = 0; index < hy_fill_blocks(plan); index++) {
		hy_slot_t slot = hy_admit_begin(&f->core.reads, plan, index, f->now);

		if (slot != HY_NO_SLOT)
			end_fill(f, slot, plan->sectors[index], true);
	}
}

void fill(struct fixture *f, sector_t sector, u32 count)
{
	struct hy_fill_plan plan;

	plan_fill(f, sector, count, &plan);
	store_fill(f, &plan);
}

void fill_blocks(struct fixture *f, u32 first, u32 count)
{
	while (count--)
		fill(f, at(first++, 0), HY_BLOCK_SECTORS);
}

void write_blocks(struct fixture *f, u32 first, u32 count)
{
	while (count--)
		write_flash(f, at(first++, 0), HY_BLOCK_SECTORS);
}

void discard(struct fixture *f, sector_t sector, u32 count)
{
	u32 block;

	for (block = from_block(hy_block_of(sector)); at(block, 0) < sector + count; block++)
		hy_cache_discard(f->cache, to_block(block), sector, sector + count);
}

void begin_commit(struct fixture *f)
{
	struct hy_map *map = f->map;

	KUNIT_ASSERT_EQ(f->test, f->nr_committing, 0);
	while (map->changed.count) {
		u32 page = hy_ring_take(&map->changed);

		hy_map_step_page(map, page, HY_EVENT_SNAPSHOT);
		f->committing[f->nr_committing++] = page;
	}
}

void end_commit(struct fixture *f)
{
	while (f->nr_committing)
		hy_map_step_page(f->map, f->committing[--f->nr_committing],
				 HY_EVENT_COMMITTED);
}

void commit(struct fixture *f)
{
	begin_commit(f);
	end_commit(f);
}

void reclaim(struct fixture *f)
{
	u32 rounds = 0;

	while (hy_cache_reclaim(f->cache, hy_prefetch_room(&f->core.reads)))
		KUNIT_ASSERT_LT(f->test, rounds++, f->map->nr_slots);
}

void barrier(struct fixture *f)
{
	hy_generations_flush(&f->cache->generations);
}

void close_generation(struct fixture *f)
{
	hy_generations_close(&f->cache->generations);
	barrier(f);
}

void begin_burst(struct fixture *f, enum hy_urgency urgency)
{
	KUNIT_ASSERT_GT(f->test, f->map->nr_dirty, 0);
	hy_writeback_begin_burst(&f->core.writeback, f->now, urgency, HY_CAUSE_REQUEST);
}

/* Returns the result of the copier's operation. */
static int perform(struct fixture *f, struct hy_op *op)
{
	const struct hy_copy *copies = &f->core.writeback.copies[f->core.copier.position];
	u32 i;

	if (op->kind == HY_OP_COMPUTE)
		return op->compute(op);
	for (i = 0; op->scatter && i < op->scatter->blocks; i++) {
		if (op->kind == HY_OP_READ && copies[i].slot == f->unreadable && copies[i].sectors)
			return -EIO;
		if (op->kind == HY_OP_CHECKSUM)
			sum_block(f, copies[i].block, copies[i].slot == f->damaged,
				  op->checksums + i * HY_BLOCK_PAGES);
	}
	return op->kind == HY_OP_WRITE ? f->drive.write_error : 0;
}

bool step_burst(struct fixture *f)
{
	struct hy_core *core = &f->core;
	struct hy_op *op = &core->copier.op;
	struct hy_spindle spindle = core->spindle;

	if (core->copier.stage == HY_COPIER_COMMITTING) {
		commit(f);
		f->cache->commits_ended = core->copier.commit;
		core->supers.begun = ++core->supers.ended;
	}
	core->work.signals = 0;
	hy_copier_work(&core->copier, f->now);
	if (op->pending) {
		/* It passes the disk's queue by, and only drive.c tells the spindle. */
		list_del(&op->link);
		op->queued = false;
		core->spindle = spindle;
		hy_core_done(core, op, perform(f, op), f->now);
	}
	return !core->writeback.bursting || core->work.signals & BIT(HY_COPY_WORKER);
}

bool run_burst_to(struct fixture *f, enum hy_copier_stage stage)
{
	while (f->core.copier.stage != stage)
		if (!step_burst(f) || !f->core.writeback.bursting)
			return false;
	return true;
}

unsigned int start_copies(struct fixture *f)
{
	begin_burst(f, HY_URGENCY_FORCED);
	KUNIT_ASSERT_TRUE(f->test, run_burst_to(f, HY_COPIER_WRITING));
	return f->core.writeback.nr_copies;
}

void end_burst(struct fixture *f, bool ok)
{
	f->drive.write_error = ok ? 0 : -EIO;
	while (f->core.writeback.bursting) {
		if (step_burst(f))
			continue;
		KUNIT_ASSERT_EQ(f->test, f->core.copier.stage, HY_COPIER_WRITING);
		f->now += HY_QUIET_TIME;
	}
	f->drive.write_error = 0;
}

unsigned int write_back(struct fixture *f, enum hy_urgency urgency)
{
	u32 dirty = f->map->nr_dirty, bursts = 0;

	while (f->map->nr_dirty && (!bursts || f->core.writeback.pass != HY_URGENCY_NONE)) {
		KUNIT_ASSERT_LT(f->test, bursts++, f->map->nr_slots);
		begin_burst(f, urgency);
		end_burst(f, true);
	}
	return dirty - f->map->nr_dirty;
}
