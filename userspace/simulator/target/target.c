// SPDX-License-Identifier: GPL-2.0
/* Where a request enters the target, and the steps that reads and writes share. */
#include "dm-hybrid/store/format.h"
#include "lib/output.h"
#include "target.h"

void target_create(struct machine *machine)
{
	struct target *target = need(calloc(1, sizeof(*target)));
	u32 nr_slots = hy_geometry_plan(machine->flash_sectors).nr_slots;
	struct hy_cache *cache = &target->cache;

	machine->target = target;
	target->map_memory = need(calloc(1, hy_map_bytes(nr_slots)));
	cache->settings = machine->setup->settings;
	hy_cache_init(cache, target->map_memory, nr_slots, machine->disk.capacity, 0);
	cache->spindle.can_probe = cache->settings.power_probe;
	cache->spindle.can_stop = true;
	hy_spindle_observe(cache, 0, HY_SPIN_SPINNING);

	target->retry.fire = retry_work;
	target->fill_work.fire = fill_work;
	target->disk_work.fire = disk_work;
	target->disk_timer.fire = disk_work;
	committer_init(target);
	buffer_create(target);
	disk_kick(machine);
}

void target_destroy(struct machine *machine)
{
	buffer_destroy(machine->target);
	free(machine->target->committer.pages);
	free(machine->target->cache.files);
	free(machine->target->map_memory);
	free(machine->target);
}

static struct part *part_create(struct io *io, sector_t sector, u32 count)
{
	struct part *part = need(malloc(sizeof(*part)));

	part->event = (struct event) { .fire = part_end };
	part->request = (struct hy_request) {
		.sector = sector,
		.count = count,
		.write = io->request.operation == OP_WRITE,
		.metadata = io->request.metadata,
	};
	part->io = io;
	part->loads = false;
	io->parts++;
	return part;
}

void part_end(struct machine *machine, struct event *event)
{
	struct io *io = part_of(event)->io;

	free(part_of(event));
	machine_end_part(machine, io);
}

static void flash_done(struct machine *machine, struct event *event)
{
	const struct hy_request *request = &part_of(event)->request;

	if (part_of(event)->loads)
		buffer_keep(machine, request, part_of(event)->stamp);
	if (hy_route_flash_done(&machine->target->cache, request, true))
		wake_parked(machine);
	if (request->write)
		commit_when_due(machine);
	part_end(machine, event);
}

void part_to_flash(struct machine *machine, struct part *part)
{
	part->event.fire = flash_done;
	send_to_flash(machine, &part->event, part->io->request.operation, part->request.count);
}

void part_to_disk(struct machine *machine, struct part *part,
		  void (*done)(struct machine *machine, struct disk_io *io))
{
	part->io->used_disk = true;
	part->disk = (struct disk_io) {
		.operation = part->io->request.operation,
		.sector = part->request.sector,
		.count = part->request.count,
		.need = part->request.need,
		.bulk = part->request.sequential,
		.done = done,
	};
	disk_issue(machine, &part->disk, part->request.cause);
}

void target_submit(struct machine *machine, struct io *io, enum operation operation)
{
	sector_t sector = io->request.sector, end = sector + io->request.count;

	machine->target->cache.disk_sectors = machine->disk.capacity;
	switch (operation) {
	case OP_READ:
		while (sector < end)
			sector += read_submit(machine, part_create(io, sector, end - sector));
		break;
	case OP_WRITE:
		while (sector < end)
			sector += write_submit(machine, part_create(io, sector, end - sector));
		break;
	case OP_FLUSH:
		flush_submit(machine, part_create(io, 0, 0));
		break;
	default:
		discard_submit(machine, sector, end);
	}
}
