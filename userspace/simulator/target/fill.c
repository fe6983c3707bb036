// SPDX-License-Identifier: GPL-2.0
/* A fill reads from the disk, answers the reads that wait for it, and stores the data. */
#include <linux/bitops.h>

#include "lib/output.h"
#include "target.h"

#define MAX_BLOCKS	(32 * HY_RUN_BLOCKS)
#define MAX_SLOT_WAITS	32

enum fill_stage {
	FILL_READING,
	FILL_READ,
	FILL_STORING,
};

struct fill {
	struct hy_fill_plan plan;
	u32 blocks;
	enum fill_stage stage;
	struct disk_io disk;
	struct event stored;
	struct queue readers;
	u64 debt;		/* what the disk was owed when the fill began */
	u32 slot_waits;
	u64 last_round;
	hy_slot_t slots[HY_RUN_BLOCKS];
};

/* Returns whether a fill is writing any of these sectors to flash. */
bool fills_cancel(struct target *target, sector_t start, sector_t end)
{
	bool storing = false;
	u32 number;

	for (number = 0; number < target->nr_fills; number++) {
		struct fill *fill = target->fills[number];

		if (fill->stage < FILL_STORING)
			hy_fill_cancel(&fill->plan, start, end);
		else
			storing |= hy_fill_takes_any(&fill->plan, start, end);
	}
	return storing;
}

static void offer_to_buffer(struct machine *machine, const struct fill *fill,
			    const struct hy_request *read)
{
	const struct hy_buffer *buffer = machine->target->cache.buffer;

	if (buffer && hy_fill_takes_all(&fill->plan, read->sector, read->sector + read->count))
		buffer_keep(machine, read, buffer->stamp);
}

void fills_clip(const struct target *target, struct hy_request *read)
{
	u32 number;

	for (number = 0; number < target->nr_fills; number++)
		hy_fill_clip(&target->fills[number]->plan, read);
}

bool fill_join(struct machine *machine, struct part *reader)
{
	const struct hy_request *request = &reader->request;
	u32 number;

	for (number = 0; number < machine->target->nr_fills; number++) {
		struct fill *fill = machine->target->fills[number];

		if (!hy_fill_takes_all(&fill->plan, request->sector,
				       request->sector + request->count))
			continue;
		if (fill->stage == FILL_READING) {
			queue_add(&fill->readers, &reader->event);
		} else {
			offer_to_buffer(machine, fill, request);
			clock_soon(&machine->clock, &reader->event);
		}
		return true;
	}
	return false;
}

static void end_fill(struct machine *machine, struct event *event)
{
	struct fill *fill = container_of(event, struct fill, stored);
	struct target *target = machine->target;
	u32 i, kept = 0;

	for (i = 0; i < fill->blocks; i++)
		if (fill->slots[i] != HY_NO_SLOT)
			hy_admit_end(&target->cache, fill->slots[i], fill->plan.sectors[i]);
	commit_when_due(machine);
	wake_parked(machine);
	if (hy_admit_done(&target->cache, &fill->plan))
		disk_kick(machine);

	for (i = 0; i < target->nr_fills; i++)
		if (target->fills[i] != fill)
			target->fills[kept++] = target->fills[i];
	target->nr_fills = kept;
	target->fill_blocks -= fill->blocks;
	free(fill);
}

static void store(struct machine *machine, struct fill *fill)
{
	u32 i, sectors = 0;

	for (i = 0; i < fill->blocks; i++) {
		fill->slots[i] = hy_admit_begin(&machine->target->cache, &fill->plan, i,
						policy_time(machine));
		sectors += hweight64(fill->plan.sectors[i]);
	}
	fill->stage = FILL_STORING;
	commit_when_due(machine);
	send_to_flash(machine, &fill->stored, OP_WRITE, sectors);
}

static bool may_store(struct machine *machine, struct fill *fill)
{
	struct target *target = machine->target;

	/* A clean copy must not show what the disk could still lose. */
	if (target->cache.spindle.paid < fill->debt) {
		disk_want_flush(machine);
		return false;
	}
	if (!hy_admit_short_of_slots(&target->cache, &fill->plan) ||
	    fill->slot_waits == MAX_SLOT_WAITS)
		return true;

	fill->slot_waits += fill->last_round != target->committer.rounds;
	fill->last_round = target->committer.rounds;
	commit_soon(machine);
	return false;
}

void fill_work(struct machine *machine, struct event *event)
{
	u32 number;

	for (number = 0; number < machine->target->nr_fills; number++) {
		struct fill *fill = machine->target->fills[number];

		if (fill->stage == FILL_READ && may_store(machine, fill))
			store(machine, fill);
	}
}

void fills_go_on(struct machine *machine)
{
	if (machine->target->nr_fills)
		clock_soon(&machine->clock, &machine->target->fill_work);
}

static void read_done(struct machine *machine, struct disk_io *io)
{
	struct fill *fill = container_of(io, struct fill, disk);
	struct event *reader;

	fill->stage = FILL_READ;
	for (reader = fill->readers.first; reader; reader = reader->next)
		offer_to_buffer(machine, fill, &part_of(reader)->request);
	queue_fire(machine, &fill->readers);
	if (may_store(machine, fill))
		store(machine, fill);
}

/* Leaves out what another fill has, and blocks that are being written on the disk. */
static void trim_plan(const struct target *target, struct fill *fill)
{
	u32 number, i;

	for (i = 0; i < fill->blocks; i++)
		if (disk_write_in_flight(target, hy_fill_block(&fill->plan, i)))
			fill->plan.sectors[i] = 0;

	for (number = 0; number < target->nr_fills; number++)
		hy_fill_yield(&fill->plan, &target->fills[number]->plan);
}

bool fill_has_room(const struct target *target, u32 blocks)
{
	return target->nr_fills < MAX_FILLS && target->fill_blocks + blocks <= MAX_BLOCKS;
}

/* There must be room. @reader is NULL if nobody waits for the data. */
void fill_start(struct machine *machine, const struct hy_fill_plan *plan, enum hy_need urgency,
		enum hy_cause cause, struct part *reader)
{
	struct fill *fill = need(malloc(sizeof(*fill)));
	struct target *target = machine->target;

	*fill = (struct fill) {
		.plan = *plan,
		.blocks = hy_fill_blocks(plan),
		.disk = {
			.operation = OP_READ,
			.sector = plan->start,
			.count = plan->end - plan->start,
			.need = urgency,
			.done = read_done,
		},
		.stored.fire = end_fill,
		.debt = target->cache.spindle.owed,
	};
	if (reader)
		queue_add(&fill->readers, &reader->event);
	trim_plan(target, fill);
	target->fills[target->nr_fills++] = fill;
	target->fill_blocks += fill->blocks;
	disk_issue(machine, &fill->disk, cause);
}

void fill_ahead(struct machine *machine)
{
	struct hy_cache *cache = &machine->target->cache;
	struct hy_fill_plan plan;

	if (!fill_has_room(machine->target, HY_RUN_BLOCKS))
		hy_cache_abandon_fills(cache, policy_time(machine));
	else if (hy_admit_ahead(cache, &plan))
		fill_start(machine, &plan, HY_BACKGROUND, hy_fill_cause(&plan), NULL);
}
