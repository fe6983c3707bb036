// SPDX-License-Identifier: GPL-2.0
/* Flushes, and the commits that they wait for. */
#include "dm-hybrid/store/format.h"
#include "lib/output.h"
#include "target.h"

/* How long a change that nobody waits for may stay in RAM. */
#define COMMIT_DELAY	(30 * SECOND)

void commit_soon(struct machine *machine)
{
	struct committer *committer = &machine->target->committer;

	committer->wanted = true;
	if (!committer->running)
		clock_soon(&machine->clock, &committer->start);
}

/* Call after anything that may have changed an entry or taken a slot. */
void commit_when_due(struct machine *machine)
{
	struct committer *committer = &machine->target->committer;
	struct hy_cache *cache = &machine->target->cache;

	if (cache->wants_commit || hy_cache_low_on_slots(cache)) {
		cache->wants_commit = false;
		commit_soon(machine);
	} else if (cache->map.changed.count && !committer->armed) {
		committer->armed = true;
		clock_set(&machine->clock, &committer->timer, machine->clock.now + COMMIT_DELAY);
	}
}

static void timer_expired(struct machine *machine, struct event *event)
{
	commit_soon(machine);
}

static void start_commit(struct machine *machine, struct event *event)
{
	struct committer *committer = &machine->target->committer;
	struct hy_cache *cache = &machine->target->cache;
	s64 when = machine->clock.now;

	if (hy_cache_low_on_slots(cache))
		while (hy_cache_reclaim(cache))
			;
	committer->wanted = false;
	committer->armed = false;
	committer->running = true;
	swap(committer->covered, committer->waiters);

	for (committer->nr_pages = 0; cache->map.changed.count; committer->nr_pages++) {
		u32 page = hy_ring_take(&cache->map.changed);

		hy_map_step_page(&cache->map, page, HY_EVENT_SNAPSHOT);
		committer->pages[committer->nr_pages] = page;
	}
	if (committer->nr_pages) {
		flash_serve(&machine->flash, when, OP_FLUSH, 0);
		flash_serve(&machine->flash, when, OP_WRITE, committer->nr_pages * HY_META_SECTORS);
	}
	if (committer->nr_pages || committer->covered.first)
		when = flash_serve(&machine->flash, when, OP_FLUSH, 0);
	clock_set(&machine->clock, &committer->end, when);
}

static void end_commit(struct machine *machine, struct event *event)
{
	struct committer *committer = &machine->target->committer;
	struct hy_cache *cache = &machine->target->cache;
	u32 i;

	for (i = 0; i < committer->nr_pages; i++)
		hy_map_step_page(&cache->map, committer->pages[i], HY_EVENT_COMMITTED);
	cache->stats.commits += !!committer->nr_pages;
	cache->stats.flash_written_sectors += (u64)committer->nr_pages * HY_META_SECTORS;
	committer->running = false;
	committer->rounds++;

	wake_parked(machine);
	fills_go_on(machine);
	queue_fire(machine, &committer->covered);
	if (committer->wanted)
		commit_soon(machine);
}

void committer_init(struct target *target)
{
	struct committer *committer = &target->committer;

	committer->start.fire = start_commit;
	committer->timer.fire = timer_expired;
	committer->end.fire = end_commit;
	committer->pages = need(calloc(target->cache.map.changed.size, sizeof(u32)));
}

static void wait_for_commit(struct machine *machine, struct event *event)
{
	event->fire = part_end;
	queue_add(&machine->target->committer.waiters, event);
	commit_soon(machine);
}

static void flush_devices(struct machine *machine, struct event *event)
{
	struct target *target = machine->target;
	struct part *part = part_of(event);

	part->event.fire = part_end;
	if (hy_spindle_owes(&target->cache.spindle)) {
		part->event.fire = wait_for_commit;
		queue_add(&target->flush_waiters, &part->event);
		disk_want_flush(machine);
	} else if (target->cache.map.changed.count || target->committer.running) {
		wait_for_commit(machine, &part->event);
	} else {
		send_to_flash(machine, &part->event, OP_FLUSH, 0);
	}
}

void flush_submit(struct machine *machine, struct part *part)
{
	struct hy_cache *cache = &machine->target->cache;

	cache->stats.flushes++;
	part->event.fire = flush_devices;
	/* A write with FUA comes here too. It has passed the buffer by, and covers no other. */
	if (cache->buffer && cache->buffer->nr_unclean && part->io->request.operation == OP_FLUSH)
		buffer_flush(machine, &part->event);
	else
		flush_devices(machine, &part->event);
}
