// SPDX-License-Identifier: GPL-2.0
/* Reads: from flash, from a fill, or straight from the disk. */
#include "target.h"

static void bypass_done(struct machine *machine, struct disk_io *io)
{
	part_end(machine, &container_of(io, struct part, disk)->event);
}

static void read_miss(struct machine *machine, struct part *part)
{
	const struct hy_request *request = &part->request;
	u32 span = hy_offset_in_block(request->sector) + request->count;
	struct hy_cache *cache = &machine->target->cache;
	struct hy_fill_plan plan;

	part->io->used_disk = true;
	if (fill_join(machine, part))
		return;
	if (fill_has_room(machine->target, DIV_ROUND_UP(span, HY_BLOCK_SECTORS)) &&
	    hy_admit_miss(cache, request, policy_time(machine), &plan)) {
		fill_start(machine, &plan, request->need, request->cause, part);
		return;
	}
	cache->stats.read_bypasses++;
	part_to_disk(machine, part, bypass_done);
}

u32 read_submit(struct machine *machine, struct part *part)
{
	fills_clip(machine->target, &part->request);
	if (machine->target->cache.buffer)
		buffer_read(machine, part);
	else
		hy_route_read(&machine->target->cache, &part->request, policy_time(machine));
	if (machine->target->cache.prefetch.streams.running_dry)
		disk_kick(machine);
	if (part->request.way == HY_WAY_FLASH)
		part_to_flash(machine, part);
	else if (part->request.way == HY_WAY_BUFFER)
		clock_soon(&machine->clock, &part->event);
	else
		read_miss(machine, part);
	return part->request.count;
}
