// SPDX-License-Identifier: GPL-2.0
/* Writes. One that cannot start is parked, and later tried again from the top. */
#include "target.h"

bool disk_write_in_flight(const struct target *target, hy_block_t block)
{
	struct event *event;

	for (event = target->disk_writes.first; event; event = event->next) {
		const struct hy_request *write = &part_of(event)->request;

		if (hy_overlap_mask(block, write->sector, write->sector + write->count))
			return true;
	}
	return false;
}

static void disk_write_done(struct machine *machine, struct disk_io *io)
{
	struct event *event = &container_of(io, struct part, disk)->event;

	queue_remove(&machine->target->disk_writes, event);
	machine->target->cache.spindle.owed++;
	part_end(machine, event);
}

/* A write cancels fills, and waits for one that is writing to flash. */
static bool must_wait_for_fill(struct target *target, struct hy_request *request)
{
	if (!fills_cancel(target, request->sector, request->sector + request->count))
		return false;
	request->count = hy_sectors_in_block(request->sector, request->count);
	return fills_cancel(target, request->sector, request->sector + request->count);
}

static void retry_write(struct machine *machine, struct event *event)
{
	write_submit(machine, part_of(event));
}

u32 write_submit(struct machine *machine, struct part *part)
{
	struct hy_request *request = &part->request;
	struct target *target = machine->target;

	if (must_wait_for_fill(target, request))
		request->way = HY_WAY_WAIT_SLOT;
	else if (target->cache.buffer)
		buffer_write(machine, part);
	else
		hy_route_write(&target->cache, request, policy_time(machine));
	if (target->cache.spindle.probe_wanted)
		disk_kick(machine);

	if (request->way == HY_WAY_FLASH) {
		part_to_flash(machine, part);
	} else if (request->way == HY_WAY_BUFFER) {
		part->event.fire = part_end;
		clock_soon(&machine->clock, &part->event);
	} else if (request->way == HY_WAY_DISK) {
		queue_add(&target->disk_writes, &part->event);
		part_to_disk(machine, part, disk_write_done);
	} else {
		request->retry = true;
		part->event.fire = retry_write;
		queue_add(&target->parked, &part->event);
		if (request->way == HY_WAY_WAIT_COMMIT)
			commit_soon(machine);
	}
	return request->count;
}

void wake_parked(struct machine *machine)
{
	if (machine->target->parked.first)
		clock_soon(&machine->clock, &machine->target->retry);
}

void retry_work(struct machine *machine, struct event *event)
{
	queue_fire(machine, &machine->target->parked);
}
