// SPDX-License-Identifier: GPL-2.0
/* Stands in for dm-hybrid/buffer/: the same frames, without their data. */
#include "dm-hybrid/policy/migration.h"
#include "lib/output.h"
#include "target.h"

struct migration {
	struct event done;
	struct hy_request run;
};

static void stock(struct hy_buffer *buffer)
{
	while (hy_frames_wanted(buffer))
		hy_frames_give(buffer, need(calloc(1, sizeof(struct hy_frame))));
}

static void migration_done(struct machine *machine, struct event *event);

static void migrate_when_due(struct machine *machine)
{
	struct buffering *buffering = &machine->target->buffering;
	struct hy_cache *cache = &machine->target->cache;
	struct hy_request run;

	while (!cache->buffer->nr_swept) {
		queue_fire(machine, &buffering->covered);
		if (!buffering->sweep_wanted)
			break;
		buffering->sweep_wanted = false;
		swap(buffering->covered, buffering->waiters);
		hy_migration_sweep(cache->buffer);
	}
	while (hy_migration_begin(cache, &run)) {
		struct migration *migration = need(malloc(sizeof(*migration)));

		*migration = (struct migration) { .done.fire = migration_done, .run = run };
		send_to_flash(machine, &migration->done, OP_WRITE, run.count);
	}
	if (cache->buffer->began_ageing)
		clock_set(&machine->clock, &buffering->timer,
			  machine->clock.now + cache->settings.buffer_max_age * SECOND);
	cache->buffer->began_ageing = false;
}

static void migration_done(struct machine *machine, struct event *event)
{
	struct migration *migration = container_of(event, struct migration, done);
	struct hy_cache *cache = &machine->target->cache;

	hy_migration_end(cache, &migration->run, true);
	free(migration);
	commit_when_due(machine);
	wake_parked(machine);
	migrate_when_due(machine);
	if (!cache->buffer->nr_merging)
		queue_fire(machine, &machine->target->buffering.mergers);
}

static void age_reached(struct machine *machine, struct event *event)
{
	machine->target->buffering.sweep_wanted = true;
	migrate_when_due(machine);
}

void buffer_create(struct target *target)
{
	struct hy_cache *cache = &target->cache;
	u32 mib = cache->settings.buffer_mib;

	target->buffering.timer.fire = age_reached;
	if (!mib)
		return;
	cache->buffer = need(calloc(1, hy_frames_bytes(mib)));
	hy_frames_init(cache->buffer, mib, &cache->settings);
}

void buffer_destroy(struct target *target)
{
	struct hy_frame *frame;
	u32 cursor = 0;

	while (target->cache.buffer && (frame = hy_frames_dismantle(target->cache.buffer, &cursor)))
		free(frame);
	free(target->cache.buffer);
}

void buffer_read(struct machine *machine, struct part *part)
{
	struct hy_cache *cache = &machine->target->cache;

	hy_buffered_read(cache, &part->request, policy_time(machine));
	part->loads = part->request.way == HY_WAY_FLASH && hy_buffered_wants(cache, &part->request);
	part->stamp = cache->buffer->stamp;
}

void buffer_keep(struct machine *machine, const struct hy_request *read, u64 stamp)
{
	stock(machine->target->cache.buffer);
	if (hy_buffered_keep(&machine->target->cache, read, stamp))
		migrate_when_due(machine);
}

void buffer_write(struct machine *machine, struct part *part)
{
	struct hy_cache *cache = &machine->target->cache;

	stock(cache->buffer);
	part->request.durable = part->io->request.durable;
	hy_buffered_write(cache, &part->request, policy_time(machine));
	if (part->request.way == HY_WAY_BUFFER)
		commit_when_due(machine);
	migrate_when_due(machine);
}

void buffer_flush(struct machine *machine, struct event *then)
{
	queue_add(&machine->target->buffering.waiters, then);
	machine->target->buffering.sweep_wanted = true;
	migrate_when_due(machine);
}

bool buffer_merge(struct machine *machine, struct event *then)
{
	struct hy_cache *cache = &machine->target->cache;

	hy_migration_merge_burst(cache);
	migrate_when_due(machine);
	if (cache->buffer->nr_merging)
		queue_add(&machine->target->buffering.mergers, then);
	return cache->buffer->nr_merging;
}
