// SPDX-License-Identifier: GPL-2.0
/* Carries out one burst of write-back, a chunk at a time so that reads get between. */
#include <linux/bitops.h>

#include "lib/output.h"
#include "target.h"

/* Bounds the time for which a chunk keeps a read from the disk. */
#define CHUNK_SEEKS	8

static void next_chunk(struct machine *machine);

/* Returns the number of sectors taken; 0 ends the burst. */
static u32 take_chunk(struct machine *machine)
{
	struct target *target = machine->target;
	struct copier *copier = &target->copier;
	hy_ms_t now = policy_time(machine);
	u32 blocks = 0, seeks = 0, sectors = 0;
	const struct hy_copy *next;

	if (target->stopping || !hy_schedule_may_copy(&target->cache, now))
		return 0;
	while (blocks < HY_RUN_BLOCKS && (next = hy_writeback_peek(&target->cache.writeback))) {
		sector_t start = hy_block_start(next->block);
		bool seek = !blocks || start != copier->start[blocks - 1] + HY_BLOCK_SECTORS;

		if (seek && seeks == CHUNK_SEEKS)
			break;
		copier->start[blocks] = start;
		copier->sectors[blocks] = hy_writeback_take(&target->cache, now,
							    disk_write_in_flight(target, next->block));
		if (copier->sectors[blocks]) {
			sectors += hweight64(copier->sectors[blocks]);
			seeks += seek;
			blocks++;
		}
	}
	copier->blocks = blocks;
	return sectors;
}

static void extent_written(struct machine *machine, struct disk_io *io)
{
	free(io);
	if (!--machine->target->copier.writes)
		next_chunk(machine);
}

static void write_extent(struct machine *machine, sector_t start, sector_t end)
{
	struct disk_io *io;

	if (start == end)
		return;
	io = need(malloc(sizeof(*io)));
	*io = (struct disk_io) {
		.operation = OP_WRITE,
		.sector = start,
		.count = end - start,
		.need = HY_BACKGROUND,
		.done = extent_written,
	};
	machine->target->copier.writes++;
	disk_issue(machine, io, machine->target->cache.writeback.cause);
}

/* One request for each run of sectors, which may go on from block to block. */
static void write_chunk(struct machine *machine, struct event *event)
{
	const struct copier *copier = &machine->target->copier;
	sector_t start = 0, end = 0;
	u32 i;

	for (i = 0; i < copier->blocks; i++) {
		u64 sectors = copier->sectors[i];

		while (sectors) {
			u64 run = hy_lowest_run(sectors);
			sector_t first = copier->start[i] + __ffs64(run);

			if (first != end) {
				write_extent(machine, start, end);
				start = first;
			}
			end = first + hweight64(run);
			sectors &= ~run;
		}
	}
	write_extent(machine, start, end);
}

static void end_burst(struct machine *machine, struct disk_io *io)
{
	struct hy_cache *cache = &machine->target->cache;

	hy_writeback_finish(cache, policy_time(machine), true);
	commit_when_due(machine);
	wake_parked(machine);
	disk_kick(machine);
}

static void next_chunk(struct machine *machine)
{
	struct copier *copier = &machine->target->copier;
	u32 sectors = take_chunk(machine);

	if (sectors) {
		copier->copied = true;
		copier->chunk_read.fire = write_chunk;
		send_to_flash(machine, &copier->chunk_read, OP_READ, sectors);
	} else if (copier->copied) {
		copier->flush = (struct disk_io) {
			.operation = OP_FLUSH, .need = HY_BACKGROUND, .done = end_burst,
		};
		disk_issue(machine, &copier->flush, machine->target->cache.writeback.cause);
	} else {
		end_burst(machine, NULL);
	}
}

static void merged(struct machine *machine, struct event *event)
{
	next_chunk(machine);
}

void burst_start(struct machine *machine)
{
	struct hy_cache *cache = &machine->target->cache;

	while (hy_writeback_gather(cache, policy_time(machine)))
		;
	hy_writeback_sort(&cache->writeback);
	machine->target->copier.copied = false;
	machine->target->copier.merged.fire = merged;
	if (!cache->buffer || !buffer_merge(machine, &machine->target->copier.merged))
		next_chunk(machine);
}
