// SPDX-License-Identifier: GPL-2.0
/* Makes and unmakes the buffer. Its pages are taken as needed, and given back on request. */
#include <linux/mm.h>
#include <linux/sched/mm.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "buffer.h"

/* Dirty pages cannot be given back at once, so the buffer may have only this part of RAM. */
#define PART_OF_RAM	4

void hy_buffer_stock(struct hybrid *h)
{
	lockdep_assert_held(&h->lock);
	while (hy_frames_wanted(h->cache.buffer)) {
		struct hy_frame *frame = kmalloc(sizeof(*frame), HY_BUFFER_GFP);

		if (!frame)
			return;
		frame->data = kmalloc(HY_FRAME_BYTES, HY_BUFFER_GFP);
		if (!frame->data) {
			kfree(frame);
			return;
		}
		hy_frames_give(h->cache.buffer, frame);
	}
}

static void free_frame(struct hy_frame *frame)
{
	kfree(frame->data);
	kfree(frame);
}

/* Dirty pages that come up meanwhile set out for flash. Returns the frames freed. */
static unsigned long shrink(struct hybrid *h, unsigned long tries)
{
	unsigned long freed = 0;

	while (tries--) {
		struct hy_frame *frame = NULL;

		spin_lock_irq(&h->lock);
		if (h->cache.buffer) {
			frame = hy_frames_take(h->cache.buffer);
			hy_migrate_when_due(h);
		}
		spin_unlock_irq(&h->lock);
		if (frame) {
			free_frame(frame);
			freed++;
		}
		cond_resched();
	}
	return freed;
}

static unsigned long clean_frames(struct hybrid *h)
{
	unsigned long count = 0;

	spin_lock_irq(&h->lock);
	if (h->cache.buffer)
		count = h->cache.buffer->nr_frames - h->cache.buffer->nr_unclean;
	spin_unlock_irq(&h->lock);
	return count;
}

static struct hybrid *owner_of(struct shrinker *shrinker)
{
	return container_of(hy_shrinker_of(shrinker), struct hybrid, buffering.shrinker);
}

static unsigned long count_objects(struct shrinker *shrinker, struct shrink_control *control)
{
	return clean_frames(owner_of(shrinker));
}

static unsigned long scan_objects(struct shrinker *shrinker, struct shrink_control *control)
{
	return shrink(owner_of(shrinker), control->nr_to_scan) ?: SHRINK_STOP;
}

void hy_buffer_drop_clean(struct hybrid *h)
{
	unsigned long tries = 0;

	spin_lock_irq(&h->lock);
	if (h->cache.buffer)
		tries = h->cache.buffer->nr_frames;
	spin_unlock_irq(&h->lock);
	shrink(h, tries);
}

/* Nothing else can reach the buffer any more. */
static void destroy(struct hy_buffer *buffer)
{
	struct hy_frame *frame;
	u32 cursor = 0;

	while (buffer && (frame = hy_frames_dismantle(buffer, &cursor))) {
		free_frame(frame);
		cond_resched();
	}
	kvfree(buffer);
}

static bool is_settled(struct hybrid *h)
{
	return !h->buffering.loads && !h->buffering.migrations &&
	       (!h->cache.buffer->nr_unclean || h->mode != HY_MODE_RW);
}

/* False if the cache has failed, and the buffer stays for the sake of its dirty pages. */
static bool unmake(struct hybrid *h)
{
	struct hy_buffer *buffer = h->cache.buffer;
	bool emptied;

	lockdep_assert_held(&h->buffering.change);
	if (!buffer)
		return true;

	spin_lock_irq(&h->lock);
	buffer->closed = true;
	h->buffering.sweep_wanted = true;
	hy_migrate_when_due(h);
	wait_event_lock_irq(h->buffering.progress, is_settled(h), h->lock);
	emptied = !buffer->nr_unclean;
	if (emptied)
		h->cache.buffer = NULL;
	spin_unlock_irq(&h->lock);

	cancel_delayed_work_sync(&h->buffering.timer);
	flush_work(&h->buffering.work);
	if (emptied)
		destroy(buffer);
	return emptied;
}

static int make(struct hybrid *h)
{
	struct hy_settings *settings = &h->cache.settings;
	u32 mib = READ_ONCE(settings->buffer_mib);
	struct hy_buffer *buffer;
	unsigned int noio;

	lockdep_assert_held(&h->buffering.change);
	if (!mib || h->buffering.holds || h->cache.buffer)
		return 0;
	/* A suspend may be waiting for the caller, so reclaim must not write to the device. */
	noio = memalloc_noio_save();
	buffer = kvzalloc(hy_frames_bytes(mib), GFP_KERNEL | __GFP_NOWARN);
	memalloc_noio_restore(noio);
	if (!buffer) {
		DMERR("%s: not enough memory for the buffer; going on without one", hy_name(h));
		return -ENOMEM;
	}

	spin_lock_irq(&h->lock);
	hy_frames_init(buffer, mib, settings);
	h->cache.buffer = buffer;
	spin_unlock_irq(&h->lock);
	return 0;
}

bool hy_buffer_fits(const struct hy_settings *settings, char complaint[HY_COMPLAINT_BYTES])
{
	unsigned long most = totalram_pages() / PART_OF_RAM / (SZ_1M / PAGE_SIZE);

	if (settings->buffer_mib <= most)
		return true;
	scnprintf(complaint, HY_COMPLAINT_BYTES,
		  "buffer_mib must be at most %lu here, a quarter of the RAM", most);
	return false;
}

int hy_buffer_remake(struct hybrid *h)
{
	int error;

	mutex_lock(&h->buffering.change);
	error = unmake(h) ? make(h) : 0;
	mutex_unlock(&h->buffering.change);
	return error;
}

void hy_buffer_hold(struct hybrid *h)
{
	mutex_lock(&h->buffering.change);
	h->buffering.holds++;
	unmake(h);
	mutex_unlock(&h->buffering.change);
}

void hy_buffer_release(struct hybrid *h)
{
	mutex_lock(&h->buffering.change);
	h->buffering.holds--;
	make(h);
	mutex_unlock(&h->buffering.change);
}

/*
 * The shrinker lasts as long as the table: adding or removing one waits for the
 * others, which may be waiting for a suspended device.
 */
int hy_buffer_init(struct hybrid *h)
{
	mutex_init(&h->buffering.change);
	init_waitqueue_head(&h->buffering.progress);
	h->buffering.holds = 1;
	return hy_migrator_init(h) ?:
	       hy_shrinker_add(&h->buffering.shrinker, count_objects, scan_objects, hy_name(h));
}

void hy_buffer_exit(struct hybrid *h)
{
	hy_shrinker_remove(&h->buffering.shrinker);
	hy_migrator_exit(h);
	destroy(h->cache.buffer);
}
