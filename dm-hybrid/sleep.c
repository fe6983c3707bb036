// SPDX-License-Identifier: GPL-2.0
/*
 * System sleep. Documentation/sleep.md has the reasoning.
 *
 * From the PM notifier on, while all threads still run, the target does no work
 * of its own and every write is durable when it ends. So the flash is always
 * complete, however the power goes.
 *
 * A hibernation image holds an index that the flash may move on from: the image
 * may be written through the target, and the next kernel starts the device. So
 * the image is made with no I/O under way, and when it has been restored the
 * index is read from the flash again. No notifier comes at those two moments;
 * the callbacks of a device do.
 */
#include <linux/delay.h>
#include <linux/device.h>
#include <linux/major.h>
#include <linux/sched/mm.h>
#include <linux/suspend.h>

#include "buffer/buffer.h"

/* Enough for a spin-up. */
#define QUIESCE_SECONDS	30
#define QUIESCE_POLL_MS	10

/* If nothing is written for this long, the image is taken to have been given up. */
#define DORMANT_TIME	(10 * 60 * HZ)

/* Guards these, and is taken before any h->control. */
static DEFINE_MUTEX(sleepers_lock);
static LIST_HEAD(sleepers);
static enum hy_phase system_phase;
static bool gates_closed, image_restored;

#define for_each_sleeper(h)	list_for_each_entry(h, &sleepers, sleep.link)

static void update_rest(struct hybrid *h)
{
	lockdep_assert_held(&h->lock);
	h->cache.resting = h->sleep.phase != HY_PHASE_AWAKE || h->sleep.dormant ||
			   h->fault == HY_FAULT_INDEX;
	if (!h->running)
		return;
	hy_wake_parked(h);
	hy_disk_kick(h);
}

/* The mark tells the next start to write nothing. Safety does not depend on it. */
static void update_mark(struct work_struct *work)
{
	struct hybrid *h = container_of(work, struct hybrid, sleep.mark.work);
	__le32 mark = cpu_to_le32(HY_SUPER_HIBERNATED);
	bool wanted, writable;

	spin_lock_irq(&h->lock);
	h->sleep.dormant = false;
	update_rest(h);
	wanted = h->sleep.phase == HY_PHASE_HIBERNATING;
	writable = h->mode == HY_MODE_RW;
	spin_unlock_irq(&h->lock);

	if (writable && wanted != !!(h->store.super->flags & mark)) {
		h->store.super->flags ^= mark;
		hy_update_super(h);
	}
}

void hy_sleep_rouse(struct hybrid *h)
{
	spin_lock_irq(&h->lock);
	if (h->sleep.dormant) {
		h->sleep.dormant = false;
		update_rest(h);
		mod_delayed_work(h->disk.queue, &h->sleep.mark, 0);
	}
	spin_unlock_irq(&h->lock);
}

bool hy_sleep_admit(struct hybrid *h, struct bio *bio)
{
	struct hy_sleep *sleep = &h->sleep;

	if (unlikely(READ_ONCE(sleep->refused) == current)) {
		DMERR_LIMIT("%s: cannot hibernate to swap on a pair with a loop device, which is frozen; use swap elsewhere",
			    hy_name(h));
		return false;
	}
	if (unlikely(!percpu_ref_tryget_live(&sleep->gate)))
		wait_event(sleep->opened, percpu_ref_tryget_live(&sleep->gate));
	if (unlikely(READ_ONCE(sleep->dormant)) && op_is_write(bio_op(bio)) && bio_sectors(bio))
		hy_sleep_rouse(h);
	return true;
}

static void open_gate(struct hybrid *h)
{
	percpu_ref_resurrect(&h->sleep.gate);
	wake_up_all(&h->sleep.opened);
}

/* Makes durable every write that has ended. Later ones see to that themselves. */
static void settle(struct hybrid *h)
{
	int error;

	hy_finish_background(h);
	spin_lock_irq(&h->lock);
	h->disk.flush_wanted = true;
	hy_disk_kick(h);
	hy_commit_soon(h);
	spin_unlock_irq(&h->lock);
	flush_delayed_work(&h->disk.work);
	flush_work(&h->committer.work);

	/* Rewriting a dirty sector changes no entry, so there may have been no commit. */
	error = blkdev_issue_flush(h->flash_dev->bdev);
	spin_lock_irq(&h->lock);
	if (error)
		hy_fail(h, "a flush of the flash");
	spin_unlock_irq(&h->lock);
}

static bool has_image(enum hy_phase phase)
{
	return phase == HY_PHASE_HIBERNATING || phase == HY_PHASE_RESTORING;
}

static void set_phase(struct hybrid *h, enum hy_phase phase)
{
	bool was_awake = h->sleep.phase == HY_PHASE_AWAKE;

	if (was_awake && phase != HY_PHASE_AWAKE)
		hy_buffer_hold(h);
	/* Runtime PM is frozen while the image is written or read, and could resume neither. */
	if (has_image(phase) != has_image(h->sleep.phase)) {
		hy_drive_keep_resumed(&h->disk.drive, has_image(phase));
		hy_drive_keep_resumed(&h->flash_drive, has_image(phase));
	}
	WRITE_ONCE(h->sleep.refused, NULL);

	spin_lock_irq(&h->lock);
	h->sleep.phase = phase;
	if (h->running)
		hy_sense_system_sleep(h, phase == HY_PHASE_AWAKE);
	update_rest(h);
	spin_unlock_irq(&h->lock);

	if (!was_awake && phase == HY_PHASE_AWAKE)
		hy_buffer_release(h);
}

static void follow_system(struct hybrid *h)
{
	bool hibernation = system_phase == HY_PHASE_HIBERNATING ||
			   h->sleep.phase == HY_PHASE_HIBERNATING;

	hy_sleep_await_reload(&h->sleep);
	mutex_lock(&h->control);
	set_phase(h, system_phase);
	if (h->running && system_phase != HY_PHASE_AWAKE && !READ_ONCE(h->sleep.dormant))
		settle(h);
	if (h->running && hibernation) {
		mod_delayed_work(h->disk.queue, &h->sleep.mark, 0);
		flush_delayed_work(&h->sleep.mark);
	}
	mutex_unlock(&h->control);
}

static void enter_phase(enum hy_phase phase)
{
	struct hybrid *h;

	system_phase = phase;
	for_each_sleeper(h)
		follow_system(h);
}

/* What a failed cache has not committed is in RAM only, and the reload would drop it. */
static int check_health(void)
{
	struct hybrid *h;

	for_each_sleeper(h) {
		if (READ_ONCE(h->mode) == HY_MODE_FAILED) {
			DMERR("%s: cannot hibernate with a failed cache; stop the device first",
			      hy_name(h));
			return -EBUSY;
		}
	}
	return 0;
}

static int system_sleep(struct notifier_block *notifier, unsigned long event, void *unused)
{
	int error = 0;

	mutex_lock(&sleepers_lock);
	if (event == PM_HIBERNATION_PREPARE) {
		enter_phase(HY_PHASE_HIBERNATING);
		error = check_health();
		/* A notifier that refuses is not called again. */
		if (error)
			enter_phase(HY_PHASE_AWAKE);
	} else if (event == PM_SUSPEND_PREPARE) {
		enter_phase(HY_PHASE_SUSPENDING);
	} else if (event == PM_RESTORE_PREPARE) {
		enter_phase(HY_PHASE_RESTORING);
	} else {
		enter_phase(HY_PHASE_AWAKE);
	}
	mutex_unlock(&sleepers_lock);
	return notifier_from_errno(error);
}

/* With no bio left, nothing starts a worker again. A commit that nobody waits for may be left. */
static bool is_still(struct hybrid *h)
{
	if (!percpu_ref_is_zero(&h->sleep.gate) || READ_ONCE(h->sleep.hits))
		return false;
	spin_lock_irq(&h->lock);
	if (cancel_delayed_work(&h->committer.timer))
		h->committer.armed = false;
	spin_unlock_irq(&h->lock);
	return !work_busy(&h->disk.work.work) && !work_busy(&h->committer.work) &&
	       !work_busy(&h->committer.timer.work) && !work_busy(&h->retry);
}

/* Only waits, and not for ever: what lies under the target may be frozen by now. */
static int close_gate(struct hybrid *h)
{
	unsigned long deadline = jiffies + QUIESCE_SECONDS * HZ;

	hy_sleep_await_reload(&h->sleep);
	percpu_ref_kill(&h->sleep.gate);
	while (!is_still(h)) {
		if (time_after(jiffies, deadline)) {
			DMERR("%s: cannot hibernate, because requests did not end within %d s",
			      hy_name(h), QUIESCE_SECONDS);
			return -EBUSY;
		}
		msleep(QUIESCE_POLL_MS);
	}
	return 0;
}

/* Tasks are frozen, and no device is suspended yet. */
static int prepare_devices(struct device *device)
{
	struct hybrid *h;
	int error = 0;

	mutex_lock(&sleepers_lock);
	if (system_phase == HY_PHASE_HIBERNATING) {
		/* The newest first, since it may lie on an older one. */
		for_each_sleeper(h)
			error = error ?: close_gate(h);
		error = error ?: check_health();
		for_each_sleeper(h)
			if (error && percpu_ref_is_dying(&h->sleep.gate))
				open_gate(h);
		gates_closed = !error;
	}
	mutex_unlock(&sleepers_lock);
	return error;
}

static int note_restore(struct device *device)
{
	mutex_lock(&sleepers_lock);
	image_restored = true;
	mutex_unlock(&sleepers_lock);
	return 0;
}

static void reload(struct work_struct *work)
{
	struct hybrid *h = container_of(work, struct hybrid, sleep.reload);
	unsigned int noio = memalloc_noio_save();
	int error = hy_load_again(h);

	memalloc_noio_restore(noio);
	spin_lock_irq(&h->lock);
	if (error)
		hy_cut_off(h, "reading the cache after hibernation");
	update_rest(h);
	spin_unlock_irq(&h->lock);
	open_gate(h);
}

static bool is_loop(const struct dm_dev *dev)
{
	return dev->bdev->bd_disk->major == LOOP_MAJOR;
}

static void carry_on(struct hybrid *h)
{
	spin_lock_irq(&h->lock);
	if (image_restored && h->running) {
		/* Not here: the devices may need threads that are still frozen. */
		queue_work(h->disk.queue, &h->sleep.reload);
		spin_unlock_irq(&h->lock);
		return;
	}
	/* A suspended device loads when it is resumed. */
	if (image_restored && h->mode == HY_MODE_RW)
		h->mode = HY_MODE_INACTIVE;
	spin_unlock_irq(&h->lock);

	if (is_loop(h->flash_dev) || is_loop(h->disk_dev))
		WRITE_ONCE(h->sleep.refused, current);
	open_gate(h);
}

/* Every device has been resumed, and tasks are still frozen. */
static void complete_devices(struct device *device)
{
	struct hybrid *h;

	mutex_lock(&sleepers_lock);
	if (gates_closed)
		for_each_sleeper(h)
			carry_on(h);
	gates_closed = false;
	image_restored = false;
	mutex_unlock(&sleepers_lock);
}

void hy_sleep_start(struct hybrid *h)
{
	spin_lock_irq(&h->lock);
	update_rest(h);
	if (h->sleep.dormant)
		mod_delayed_work(h->disk.queue, &h->sleep.mark, DORMANT_TIME);
	spin_unlock_irq(&h->lock);
}

void hy_sleep_stop(struct hybrid *h)
{
	if (READ_ONCE(h->sleep.dormant))
		cancel_delayed_work_sync(&h->sleep.mark);
	else
		flush_delayed_work(&h->sleep.mark);
}

static void gate_is_empty(struct percpu_ref *gate)
{
}

void hy_sleep_init(struct hybrid *h)
{
	INIT_LIST_HEAD(&h->sleep.link);
	init_waitqueue_head(&h->sleep.opened);
	INIT_DELAYED_WORK(&h->sleep.mark, update_mark);
	INIT_WORK(&h->sleep.reload, reload);
}

int hy_sleep_join(struct hybrid *h)
{
	int error = percpu_ref_init(&h->sleep.gate, gate_is_empty, PERCPU_REF_ALLOW_REINIT,
				    GFP_KERNEL);

	if (error)
		return error;
	mutex_lock(&sleepers_lock);
	list_add(&h->sleep.link, &sleepers);
	set_phase(h, system_phase);
	mutex_unlock(&sleepers_lock);
	return 0;
}

void hy_sleep_leave(struct hybrid *h)
{
	mutex_lock(&sleepers_lock);
	list_del_init(&h->sleep.link);
	set_phase(h, HY_PHASE_AWAKE);
	mutex_unlock(&sleepers_lock);
	percpu_ref_exit(&h->sleep.gate);
}

static const struct dev_pm_ops sleep_ops = {
	.prepare = prepare_devices,
	.restore = note_restore,
	.complete = complete_devices,
};

static struct class sleep_class = {
	.name = "dm-hybrid",
	.pm = &sleep_ops,
};

static struct notifier_block sleep_notifier = { .notifier_call = system_sleep };
static struct device *sleep_device;

int hy_sleep_module_init(void)
{
	int error = class_register(&sleep_class);

	if (error)
		return error;
	sleep_device = device_create(&sleep_class, NULL, 0, NULL, "sleep");
	if (IS_ERR(sleep_device)) {
		class_unregister(&sleep_class);
		return PTR_ERR(sleep_device);
	}
	register_pm_notifier(&sleep_notifier);
	return 0;
}

void hy_sleep_module_exit(void)
{
	unregister_pm_notifier(&sleep_notifier);
	device_unregister(sleep_device);
	class_unregister(&sleep_class);
}
