// SPDX-License-Identifier: GPL-2.0
/* Makes and unmakes the DRAM buffer. Its pages are taken as needed, and given back on request. */
#include <linux/mm.h>
#include <linux/sched/mm.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "engine.h"

/* Dirty pages cannot be given back at once, so the buffer may have only this part of RAM. */
#define PART_OF_RAM	4

/* The buffer is optional, so it neither waits for memory nor touches reserves. */
#define FRAME_GFP	(GFP_NOWAIT | __GFP_NOMEMALLOC | __GFP_NOWARN)

unsigned long hy_buffer_most_mib(void)
{
	return totalram_pages() / PART_OF_RAM / (SZ_1M / PAGE_SIZE);
}

void hy_buffer_stock(struct hy_buffer *buffer)
{
	while (hy_frames_wanted(buffer)) {
		struct hy_frame *frame = kmalloc(sizeof(*frame), FRAME_GFP);

		if (!frame || hy_alloc_pages(&frame->data, 1, FRAME_GFP)) {
			kfree(frame);
			return;
		}
		hy_frames_give(buffer, frame);
	}
}

static void free_frame(struct hy_frame *frame)
{
	hy_free_pages(&frame->data, 1);
	kfree(frame);
}

/* Dirty pages that come up meanwhile set out for flash. Returns the frames freed. */
static unsigned long shrink(struct hy_engine *engine, unsigned long tries)
{
	struct hy_core *core = &engine->core;
	unsigned long freed = 0;

	hy_lock(engine);
	tries = core->buffer ? min_t(unsigned long, tries, core->buffer->nr_frames) : 0;
	for (; tries && core->buffer; tries--) {
		struct hy_frame *frame = hy_frames_take(core->buffer);

		hy_migrate_when_due(core->buffer);
		if (frame) {
			free_frame(frame);
			freed++;
		}
		hy_relock(engine);
	}
	hy_unlock(engine);
	return freed;
}

static struct hy_engine *owner_of(struct shrinker *shrinker)
{
	return container_of(hy_shrinker_of(shrinker), struct hy_engine, shrinker);
}

static unsigned long count_objects(struct shrinker *shrinker, struct shrink_control *control)
{
	struct hy_engine *engine = owner_of(shrinker);
	const struct hy_buffer *buffer;
	unsigned long count;

	hy_lock(engine);
	buffer = engine->core.buffer;
	count = buffer ? buffer->nr_frames - buffer->nr_unclean : 0;
	hy_unlock(engine);
	return count;
}

static unsigned long scan_objects(struct shrinker *shrinker, struct shrink_control *control)
{
	return shrink(owner_of(shrinker), control->nr_to_scan) ?: SHRINK_STOP;
}

void hy_buffer_drop_clean(struct hy_engine *engine)
{
	shrink(engine, ULONG_MAX);
}

void hy_buffer_destroy(struct hy_buffer *buffer)
{
	struct hy_frame *frame;
	u32 cursor = 0;

	while (buffer && (frame = hy_frames_dismantle(buffer, &cursor))) {
		free_frame(frame);
		cond_resched();
	}
	kvfree(buffer);
}

/* False if the cache has failed, and the buffer stays for the sake of its dirty pages. */
static bool unmake(struct hy_engine *engine)
{
	struct hy_core *core = &engine->core;
	struct hy_buffer *buffer = core->buffer;

	lockdep_assert_held(&engine->buffer_change);
	if (!buffer)
		return true;

	hy_lock(engine);
	buffer->closed = true;
	hy_migrate_all(buffer, NULL);
	hy_wait(engine, hy_buffer_is_settled(buffer));
	if (!buffer->nr_unclean)
		core->buffer = NULL;
	hy_core_link(core);
	hy_retry(&core->work);
	hy_unlock(engine);

	if (!core->buffer)
		hy_buffer_destroy(buffer);
	return !core->buffer;
}

static int make(struct hy_engine *engine)
{
	struct hy_core *core = &engine->core;
	u32 mib = READ_ONCE(core->settings.buffer_mib);
	struct hy_buffer *buffer;
	unsigned int noio;

	lockdep_assert_held(&engine->buffer_change);
	if (!mib || engine->buffer_holds || core->buffer)
		return 0;
	/* A suspend may be waiting for the caller, so reclaim must not write to the device. */
	noio = memalloc_noio_save();
	buffer = kvzalloc(hy_frames_bytes(mib), GFP_KERNEL | __GFP_NOWARN);
	memalloc_noio_restore(noio);
	if (!buffer) {
		DMERR("%s: not enough memory for the buffer; going on without one", hy_name(engine));
		return -ENOMEM;
	}

	hy_lock(engine);
	hy_frames_init(buffer, mib, &core->cache, &core->state);
	core->buffer = buffer;
	hy_core_link(core);
	hy_unlock(engine);
	return 0;
}

int hy_buffer_remake(struct hy_engine *engine)
{
	int error;

	mutex_lock(&engine->buffer_change);
	error = unmake(engine) ? make(engine) : 0;
	mutex_unlock(&engine->buffer_change);
	return error;
}

void hy_buffer_hold(struct hy_engine *engine)
{
	mutex_lock(&engine->buffer_change);
	engine->buffer_holds++;
	unmake(engine);
	mutex_unlock(&engine->buffer_change);
}

void hy_buffer_release(struct hy_engine *engine)
{
	mutex_lock(&engine->buffer_change);
	engine->buffer_holds--;
	make(engine);
	mutex_unlock(&engine->buffer_change);
}

/*
 * The shrinker lasts as long as the table: adding or removing one waits for the
 * others, which may be waiting for a suspended device.
 */
int hy_buffer_init(struct hy_engine *engine)
{
	engine->buffer_holds = 1;
	return hy_shrinker_add(&engine->shrinker, count_objects, scan_objects, hy_name(engine));
}
