// SPDX-License-Identifier: GPL-2.0
/* Requests crowd onto a few blocks, and onto those that the disk is busy with, so that they race. */
#include "ledger.h"
#include "workload.h"

#define HOT_PLACES	8

enum place { ANYWHERE, HOT, ONWARD, AGAIN, AT_DISK, PLACES };
enum size { SECTORS, PAGE, BLOCK, BLOCKS, RUNS, SIZES };

struct workload workload;

static struct {
	u32 kinds[DISCARD + 1], places[PLACES], sizes[SIZES];	/* weights */
	u32 depth, pause_bits, idle_odds, fua_odds, nr_hot;
	bool overlaps;						/* writes may, in flight */
	sector_t hot[HOT_PLACES];
	struct hy_extent last;
} habits;

static u32 pick_weighted(const u32 *weights, u32 count)
{
	u32 total = 0, i;

	for (i = 0; i < count; i++)
		total += weights[i];
	total = pick(total);
	for (i = 0; total >= weights[i]; i++)
		total -= weights[i];
	return i;
}

static sector_t pick_sector(void)
{
	switch (pick_weighted(habits.places, PLACES)) {
	case HOT:
		return habits.hot[pick(habits.nr_hot)] + spread(7);
	case ONWARD:
		return habits.last.start + habits.last.count;
	case AGAIN:
		return habits.last.start + spread(6);
	case AT_DISK:
		return machine.last_on_disk + spread(8);
	default:
		return pick(machine.drives[HY_DISK].sectors);
	}
}

struct hy_extent workload_extent(void)
{
	sector_t end = machine.drives[HY_DISK].sectors, start = pick_sector() % end;
	u32 count;

	switch (pick_weighted(habits.sizes, SIZES)) {
	case SECTORS:
		count = 1 + spread(5);
		break;
	case PAGE:
		count = HY_PAGE_SECTORS;
		start = round_down(start, count);
		break;
	case BLOCK:
		count = HY_BLOCK_SECTORS;
		start = round_down(start, count);
		break;
	case BLOCKS:
		count = 1 + pick(5 * HY_BLOCK_SECTORS);
		break;
	default:
		count = 1 + pick(3 * HY_RUN_BLOCKS * HY_BLOCK_SECTORS / 2);
	}
	return (struct hy_extent) { start, min_t(sector_t, count, end - start) };
}

/* A long pause leaves time for write-back, the timers and a stop of the disk. */
static void plan_next(void)
{
	if (workload.left && workload.in_flight < habits.depth && machine.user_turn == NEVER)
		machine.user_turn = machine.clock + (one_in(habits.idle_odds) ?
			100000 + 1000ULL * spread(17) : spread(habits.pause_bits));
}

static void end_request(struct request *request)
{
	bool promises = (request->kind == FLUSH || request->fua) && !request->error;
	bool suspect = machine.drives[HY_FLASH].flush_failed || machine.drives[HY_DISK].flush_failed;

	/* After a failed flush, a promise is suspect, and a later write could hide that. */
	if (promises && (workload.crash_when_durable || (suspect && one_in(2))))
		machine.crash_in = 1;
	if (request->kind == WRITE) {
		hy_block_t block = hy_block_of(request->sector);

		workload.overtook |= hy_map_sectors(&machine.core->cache.map, block) &&
				     hy_disk_writing(&machine.core->disk, block) & 1;
	}
	ledger_close(request, workload.all_durable);
	workload.in_flight--;
	workload.checked++;
	plan_next();
}

/*
 * What a failed copy leaves in the disk's cache lies under dirty data. If that is discarded and
 * then read, a clean copy can outlast it, and the next start takes the disk to have been changed.
 */
static bool write_back_may_fail(void)
{
	const u32 *odds = machine.temper.error_odds[HY_DISK];

	return odds[HY_OP_WRITE] || odds[HY_OP_FLUSH];
}

/* A flush that comes while write-back's is at the disk has to share its fate. */
static enum request_kind pick_kind(void)
{
	if (habits.kinds[WRITE] && machine.core->copier.stage == HY_COPIER_FLUSHING &&
	    hy_spindle_owes(&machine.core->spindle))
		return FLUSH;
	return pick_weighted(habits.kinds, DISCARD + 1);
}

static void submit_next(void)
{
	enum request_kind kind = pick_kind();
	struct hy_extent extent = kind == FLUSH ? (struct hy_extent) {} : workload_extent();
	struct request *request;

	if (!workload.left)
		return;
	if (kind == DISCARD && write_back_may_fail())
		kind = READ;
	/* More than the core discards in one step. */
	if (kind == DISCARD && one_in(64))
		extent.count = 1 + pick(machine.drives[HY_DISK].sectors - extent.start);
	workload.left--;
	request = ledger_open(kind, extent.start, extent.count, habits.overlaps);
	if (request) {
		request->fua = kind == WRITE && one_in(habits.fua_odds);
		request->metadata = kind <= WRITE && one_in(8);
		request->end = end_request;
		workload.in_flight++;
		submit(request);
	}
	if (kind != FLUSH)
		habits.last = extent;
	plan_next();
}

void workload_begin(u32 requests)
{
	sector_t sectors = machine.drives[HY_DISK].sectors;
	u32 i;

	habits.kinds[READ] = 1 + pick(32);
	habits.kinds[WRITE] = 1 + pick(32);
	habits.kinds[FLUSH] = spread(5);
	habits.kinds[DISCARD] = spread(3);
	for (i = 0; i < PLACES; i++)
		habits.places[i] = 1 + spread(6);
	for (i = 0; i < SIZES; i++)
		habits.sizes[i] = i == RUNS ? spread(3) : 1 + spread(6);
	habits.depth = 1 + spread(5);
	habits.pause_bits = pick(18);
	habits.idle_odds = 8 << pick(6);
	habits.fua_odds = 2 << pick(8);
	habits.overlaps = one_in(2);
	habits.last = (struct hy_extent) {};

	/* As a journal does, which leaves the table as it is. */
	if (one_in(3)) {
		habits.places[ANYWHERE] = habits.places[ONWARD] = habits.places[AT_DISK] = 0;
		habits.sizes[RUNS] = 0;
		habits.kinds[FLUSH] += pick(16);
	}

	/* The disk's head is made of witnesses, and its last block may be a part of one. */
	habits.nr_hot = 1 + pick(HOT_PLACES);
	for (i = 0; i < HOT_PLACES; i++)
		habits.hot[i] = one_in(8) ? pick(HY_HEAD_SECTORS) :
				one_in(8) ? sectors - 1 - spread(6) : sectors / 16 * pick(16);

	workload.left = requests;
	workload.in_flight = 0;
	workload.all_durable = false;
	workload.overtook = false;
	workload.crash_when_durable = false;
	machine.user = submit_next;
	plan_next();
}

void workload_begin_reads(u32 requests, bool with_writes)
{
	workload_begin(requests);
	habits.kinds[WRITE] *= with_writes;
	habits.fua_odds = U32_MAX;
	habits.kinds[FLUSH] = 0;
	habits.kinds[DISCARD] = 0;
	habits.places[ANYWHERE] += 16;
}
