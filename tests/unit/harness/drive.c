// SPDX-License-Identifier: GPL-2.0
/* The drive keeps its own counts, so a case need not trust the cache's. */
#include "drive.h"

#define MAX_ACTIONS	20000

struct fixture *with_drive(struct kunit *test, enum hy_spin spin)
{
	struct fixture *f = fixture_replace(test, SLOTS);

	f->core.spindle.can_probe = true;
	f->core.spindle.can_stop = true;
	f->drive.spinning = spin == HY_SPIN_SPINNING;
	hy_spindle_observe(&f->core.spindle, f->now, spin);
	return f;
}

struct fixture *with_prefetch(struct kunit *test, u32 nr_slots)
{
	struct fixture *f;

	audit_books(test->priv);
	f = fixture_new(test, (struct hy_shape) { nr_slots }, at(LARGE_DISK_BLOCKS, 0));
	test->priv = f;
	f->core.spindle.can_probe = true;
	f->core.spindle.can_stop = true;
	hy_spindle_observe(&f->core.spindle, f->now, HY_SPIN_STOPPED);

	tune(f, "block_prefetch", "on");
	tune(f, "fill_blocks", "on");
	tune(f, "prefetch_backoff", "off");
	tune(f, "flash_budget_mib", "0");
	tune(f, "reach_min_kib", "0");
	tune(f, "reach_max_kib", "0");
	tune(f, "stream_seconds", "0");
	tune(f, "spindown", "15");
	return f;
}

static void probe(struct fixture *f)
{
	KUNIT_ASSERT_TRUE(f->test, f->core.spindle.can_probe);
	f->drive.probes++;
	hy_spindle_observe(&f->core.spindle, f->now,
			   f->drive.spinning ? HY_SPIN_SPINNING : HY_SPIN_STOPPED);
}

void drive_request(struct fixture *f, enum hy_need need, enum hy_cause cause)
{
	struct hy_op op = { .need = need, .count = 8, .origin = HY_ORIGIN(cause) };

	op.origin.patient = f->drive.patient;
	hy_spindle_queue(&f->core.spindle, f->now, &op);
	if (hy_spindle_in_doubt(&f->core.spindle, f->now))
		probe(f);
	hy_spindle_issue(&f->core.spindle, f->now, &op.origin);
	if (!f->drive.spinning) {
		f->drive.spinning = true;
		f->drive.wakes++;
		f->now += SPINUP_TIME;
	}
	f->now += REQUEST_TIME;
	hy_spindle_done(&f->core.spindle, f->now, need, 8);
}

void drive_read(struct fixture *f)
{
	struct hy_request miss = start_read(f, at(DISK_BLOCKS - 1, 0), 8);

	KUNIT_ASSERT_EQ(f->test, miss.way, HY_WAY_DISK);
	drive_request(f, miss.need, miss.cause);
}

static void carry_out(struct fixture *f, struct hy_fill_plan *plan)
{
	if (hy_admit_short_of_slots(&f->core.reads, plan)) {
		reclaim(f);
		commit(f);
	}
	store_fill(f, plan);
	hy_admit_done(&f->core.reads, plan);
}

bool drive_serve(struct fixture *f, sector_t sector, u32 count)
{
	sector_t end = sector + count;
	struct hy_fill_plan plan;
	bool hit = true;

	while (sector < end) {
		struct hy_request request = start_read(f, sector, end - sector);
		bool admitted;

		sector += request.count;
		if (request.way == HY_WAY_FLASH) {
			end_request(f, &request);
			continue;
		}
		hit = false;
		admitted = hy_admit_miss(&f->core.reads, &request, f->now, &plan);
		drive_request(f, request.need, request.cause);
		if (admitted)
			carry_out(f, &plan);
	}
	return hit;
}

static void fetch_ahead(struct fixture *f)
{
	struct hy_fill_plan plan;

	if (!hy_admit_ahead(&f->core.reads, &plan))
		return;
	if (f->drive.fetches < ARRAY_SIZE(f->drive.fetched))
		f->drive.fetched[f->drive.fetches] = from_block(hy_block_of(plan.start));
	f->drive.fetches++;
	drive_request(f, HY_BACKGROUND, hy_fill_cause(&plan));
	carry_out(f, &plan);
}

bool gather_ranks(struct fixture *f)
{
	return hy_ranking_gather(f->core.files, f->core.reads.for_files.budget);
}

static void rank_files(struct fixture *f)
{
	while (gather_ranks(f))
		;
	hy_ranking_sort(&f->core.files->ranking);
	hy_ranking_ready(&f->core.files->ranking);
}

static void flush(struct fixture *f)
{
	drive_request(f, HY_BACKGROUND, HY_CAUSE_FLUSH);
	f->core.spindle.paid = f->core.spindle.owed;
	f->drive.unflushed = false;
	f->drive.flushes++;
}

bool may_copy(struct fixture *f)
{
	hy_ms_t due = HY_NEVER;

	return hy_writeback_may_copy(&f->core.writeback, f->now, &due);
}

static void burst(struct fixture *f)
{
	const struct hy_copier *copier = &f->core.copier;

	while (f->core.writeback.bursting) {
		if (!step_burst(f)) {
			KUNIT_ASSERT_EQ(f->test, copier->stage, HY_COPIER_WRITING);
			f->now += HY_QUIET_TIME;
		} else if (copier->stage == HY_COPIER_WRITING && copier->chunk.blocks) {
			drive_request(f, HY_BACKGROUND, f->core.writeback.cause);
			f->now += (copier->chunk.blocks - 1) * REQUEST_TIME;
			f->drive.unflushed = true;
			f->drive.copies += copier->chunk.blocks;
		} else if (copier->stage == HY_COPIER_FLUSHING) {
			flush(f);
		}
	}
	if (f->cache->wants_commit)
		commit(f);
	f->cache->wants_commit = false;
}

static void stop(struct fixture *f)
{
	KUNIT_ASSERT_TRUE(f->test, f->core.spindle.can_stop);
	KUNIT_ASSERT_FALSE(f->test, f->drive.unflushed);
	f->drive.spinning = false;
	f->drive.stopped_at = f->now;
	f->drive.stops++;
}

/* Returns when to ask again. */
static hy_ms_t act(struct fixture *f)
{
	hy_ms_t due;

	switch (hy_schedule_next(&f->core, f->now, &due)) {
	case HY_ACTION_NONE:
		/* Only a move that waits for its commit may ask to go on at once. */
		if (!f->core.reads.wear.nr_moves)
			KUNIT_ASSERT_GT(f->test, due, f->now);
		if (f->cache->wants_commit)
			commit(f);
		f->cache->wants_commit = false;
		return due;
	case HY_ACTION_AGAIN:
		break;
	case HY_ACTION_RANK:
		rank_files(f);
		break;
	case HY_ACTION_PREFETCH:
		fetch_ahead(f);
		break;
	case HY_ACTION_PROBE:
		probe(f);
		break;
	case HY_ACTION_FLUSH:
		flush(f);
		break;
	case HY_ACTION_WRITEBACK:
		burst(f);
		break;
	case HY_ACTION_START:
		drive_request(f, HY_NEEDED, HY_CAUSE_REQUEST);
		break;
	case HY_ACTION_STOP:
		stop(f);
		break;
	default:
		KUNIT_FAIL_AND_ABORT(f->test, "the drive does not know this action");
	}
	return f->now;
}

void run_for(struct fixture *f, hy_ms_t time)
{
	hy_ms_t end = f->now + time, due = f->now;
	unsigned int actions = 0;

	while (due <= end) {
		KUNIT_ASSERT_LT_MSG(f->test, actions++, MAX_ACTIONS, "the schedule never rests");
		f->now = due;
		due = act(f);
	}
	f->now = max(f->now, end);
}
