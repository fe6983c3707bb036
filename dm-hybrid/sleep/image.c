// SPDX-License-Identifier: GPL-2.0
/*
 * A hibernation image holds an index that the flash may move on from: the image
 * may be written through the target, and the next kernel starts the device. So
 * the image is made with no I/O under way, and when it has been restored the
 * index is read from the flash again. No notifier comes at those two moments;
 * the callbacks of a device do.
 */
#include <linux/delay.h>
#include <linux/device.h>
#include <linux/sched/mm.h>
#include <linux/sched/task.h>

#include "../io/io.h"
#include "sleepers.h"

#define QUIESCE_POLL_MS	10

/* Even a task that is stuck on a bio runs now and then, to appease the hung task check. */
#define STUCK_NS_A_SECOND	NSEC_PER_MSEC

/* Under hy_sleepers_lock. */
static bool gates_closed, image_restored;
static unsigned int saved_noio;

static void open_gate(struct hybrid *h)
{
	percpu_ref_resurrect(&h->sleep.gate);
	wake_up_all(&h->sleep.opened);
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
	unsigned long deadline = jiffies + HY_QUIESCE_SECONDS * HZ;

	hy_sleep_await_reload(&h->sleep);
	percpu_ref_kill(&h->sleep.gate);
	while (!is_still(h)) {
		if (time_after(jiffies, deadline)) {
			DMERR("%s: cannot hibernate, because requests did not end within %d s",
			      hy_name(h), HY_QUIESCE_SECONDS);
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

	mutex_lock(&hy_sleepers_lock);
	if (hy_system_phase == HY_PHASE_HIBERNATING) {
		/* The newest first, since it may lie on an older one. */
		for_each_sleeper(h)
			error = error ?: close_gate(h);
		error = error ?: hy_sleep_check_health();
		for_each_sleeper(h)
			if (error && percpu_ref_is_dying(&h->sleep.gate))
				open_gate(h);
		gates_closed = !error;
		/* Only this task can open them, so no driver may make it swap until then. */
		if (gates_closed)
			saved_noio = memalloc_noio_save();
	}
	mutex_unlock(&hy_sleepers_lock);
	return error;
}

static int note_restore(struct device *device)
{
	mutex_lock(&hy_sleepers_lock);
	image_restored = true;
	mutex_unlock(&hy_sleepers_lock);
	return 0;
}

void hy_image_reload(struct work_struct *work)
{
	struct hybrid *h = container_of(work, struct hybrid, sleep.reload);
	unsigned int noio = memalloc_noio_save();
	int error = hy_load_again(h);

	memalloc_noio_restore(noio);
	spin_lock_irq(&h->lock);
	if (error)
		hy_cut_off(h, "reading the cache after hibernation");
	hy_sleep_update_rest(h);
	spin_unlock_irq(&h->lock);
	open_gate(h);
}

/*
 * Loop devices are frozen until the image has been written, so it cannot go
 * through one. Behind dm-crypt nothing marks its bios, and a file system's must not
 * be failed in their place. So whatever could be the image waits outside, and is
 * failed only if the writer stands still meanwhile.
 */
static void watch_writer(struct hybrid *h)
{
	spin_lock_irq(&h->lock);
	if (!h->sleep.writer) {
		WRITE_ONCE(h->sleep.writer, get_task_struct(current));
		h->sleep.stuck_at = 0;
		/* This is thawed together with the loop devices' workers. */
		queue_work(system_freezable_wq, &h->sleep.thaw);
	}
	spin_unlock_irq(&h->lock);
}

void hy_image_thaw(struct work_struct *work)
{
	struct hybrid *h = container_of(work, struct hybrid, sleep.thaw);
	struct task_struct *writer;

	spin_lock_irq(&h->lock);
	writer = h->sleep.writer;
	WRITE_ONCE(h->sleep.writer, NULL);
	spin_unlock_irq(&h->lock);
	put_task_struct(writer);
	wake_up_all(&h->sleep.opened);
}

/* These others wait in the loop device, where they hold up no thread that the image needs. */
bool hy_image_may_be_in(struct bio *bio)
{
	return bio_has_data(bio) && !(bio->bi_opf & (REQ_META | REQ_PRIO | REQ_BACKGROUND));
}

static u64 runtime(const struct task_struct *task)
{
	return READ_ONCE(task->se.sum_exec_runtime);
}

bool hy_image_await_thaw(struct hybrid *h)
{
	struct hy_sleep *sleep = &h->sleep;
	bool stuck;

	spin_lock_irq(&h->lock);
	while (sleep->writer && sleep->writer != current &&
	       runtime(sleep->writer) != sleep->stuck_at) {
		/* Once it has been stuck, it is not waiting for some other disk to spin up. */
		unsigned int seconds = sleep->stuck_at ? 1 : HY_QUIESCE_SECONDS;
		u64 before = runtime(sleep->writer);

		wait_event_lock_irq_timeout(sleep->opened, !sleep->writer, h->lock, seconds * HZ);
		if (sleep->writer && runtime(sleep->writer) - before < seconds * STUCK_NS_A_SECOND)
			sleep->stuck_at = runtime(sleep->writer);
	}
	stuck = sleep->writer;
	spin_unlock_irq(&h->lock);

	if (stuck)
		DMERR_LIMIT("%s: cannot hibernate to swap on a pair with a loop device, which is frozen; use swap elsewhere",
			    hy_name(h));
	return !stuck;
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

	if (hy_is_loop(h->flash_dev) || hy_is_loop(h->disk_dev))
		watch_writer(h);
	open_gate(h);
}

/* Every device has been resumed, and tasks are still frozen. */
static void complete_devices(struct device *device)
{
	struct hybrid *h;

	mutex_lock(&hy_sleepers_lock);
	if (gates_closed) {
		for_each_sleeper(h)
			carry_on(h);
		memalloc_noio_restore(saved_noio);
	}
	gates_closed = false;
	image_restored = false;
	mutex_unlock(&hy_sleepers_lock);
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

static struct device *sleep_device;

int hy_image_module_init(void)
{
	int error = class_register(&sleep_class);

	if (error)
		return error;
	sleep_device = device_create(&sleep_class, NULL, 0, NULL, "sleep");
	if (IS_ERR(sleep_device))
		class_unregister(&sleep_class);
	return PTR_ERR_OR_ZERO(sleep_device);
}

void hy_image_module_exit(void)
{
	device_unregister(sleep_device);
	class_unregister(&sleep_class);
}
