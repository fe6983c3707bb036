// SPDX-License-Identifier: GPL-2.0
/*
 * System sleep. Documentation/sleep.md has the reasoning.
 *
 * From the PM notifier on, while all threads still run, the target does no work
 * of its own and every write is durable when it ends. So the flash is always
 * complete, however the power goes.
 */
#include <linux/reboot.h>
#include <linux/suspend.h>

#include "../buffer/buffer.h"
#include "sleepers.h"

/* If nothing is written for this long, the image is taken to have been given up. */
#define DORMANT_TIME	(10 * 60 * HZ)

DEFINE_MUTEX(hy_sleepers_lock);
LIST_HEAD(hy_sleepers);
enum hy_phase hy_system_phase;

static bool shutting_down;

void hy_sleep_update_rest(struct hybrid *h)
{
	lockdep_assert_held(&h->lock);
	h->cache.resting = h->sleep.phase != HY_PHASE_AWAKE || h->sleep.dormant ||
			   h->fault == HY_FAULT_INDEX || READ_ONCE(shutting_down);
	if (!h->running)
		return;
	hy_wake_parked(h);
	hy_disk_kick(h);
	hy_trim_when_due(h);
}

/* The mark tells the next start to write nothing. Safety does not depend on it. */
static void update_mark(struct work_struct *work)
{
	struct hybrid *h = container_of(work, struct hybrid, sleep.mark.work);
	__le32 mark = cpu_to_le32(HY_SUPER_HIBERNATED);
	bool wanted, writable, unsaved;

	spin_lock_irq(&h->lock);
	h->sleep.dormant = false;
	hy_sleep_update_rest(h);
	wanted = h->sleep.phase == HY_PHASE_HIBERNATING;
	writable = h->mode == HY_MODE_RW;
	unsaved = hy_usage_changed(&h->cache, h->store.super);
	spin_unlock_irq(&h->lock);

	if (writable && (unsaved || wanted != !!(h->store.super->flags & mark))) {
		h->store.super->flags &= ~mark;
		h->store.super->flags |= wanted ? mark : 0;
		hy_update_super(h);
	}
}

void hy_sleep_rouse(struct hybrid *h)
{
	spin_lock_irq(&h->lock);
	if (h->sleep.dormant) {
		h->sleep.dormant = false;
		hy_sleep_update_rest(h);
		mod_delayed_work(h->disk.queue, &h->sleep.mark, 0);
	}
	spin_unlock_irq(&h->lock);
}

bool hy_sleep_admit(struct hybrid *h, struct bio *bio)
{
	struct hy_sleep *sleep = &h->sleep;

	for (;;) {
		if (unlikely(!percpu_ref_tryget_live(&sleep->gate)))
			wait_event(sleep->opened, percpu_ref_tryget_live(&sleep->gate));
		if (likely(!READ_ONCE(sleep->writer)) || !hy_image_may_be_in(bio))
			break;
		hy_sleep_bio_done(sleep);
		if (!hy_image_await_thaw(h))
			return false;
	}
	if (unlikely(READ_ONCE(sleep->dormant)) && op_is_write(bio_op(bio)) && bio_sectors(bio))
		hy_sleep_rouse(h);
	return true;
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
	spin_lock_irq(&h->lock);
	h->committer.flushes++;
	spin_unlock_irq(&h->lock);
	error = hy_drive_flush(&h->flash_drive);
	spin_lock_irq(&h->lock);
	hy_flush_ended(h, error, "a flush of the flash");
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

	spin_lock_irq(&h->lock);
	h->sleep.phase = phase;
	if (h->running)
		hy_sense_system_sleep(h, phase == HY_PHASE_AWAKE);
	hy_sleep_update_rest(h);
	spin_unlock_irq(&h->lock);

	if (!was_awake && phase == HY_PHASE_AWAKE)
		hy_buffer_release(h);
}

static void follow_system(struct work_struct *work)
{
	struct hybrid *h = container_of(work, struct hybrid, sleep.follow);
	/* Pairs with ask_to_follow(): the phase is at least as new as the request. */
	u32 asked = smp_load_acquire(&h->sleep.asked);
	enum hy_phase phase = READ_ONCE(hy_system_phase);
	bool hibernation = phase == HY_PHASE_HIBERNATING || h->sleep.phase == HY_PHASE_HIBERNATING;

	hy_sleep_await_reload(&h->sleep);
	mutex_lock(&h->control);
	set_phase(h, phase);
	if (h->running && phase != HY_PHASE_AWAKE && !READ_ONCE(h->sleep.dormant))
		settle(h);
	/* A root file system's device is never suspended, so this is when it saves its usage. */
	if (h->running && (hibernation || (READ_ONCE(shutting_down) && !READ_ONCE(h->sleep.dormant)))) {
		mod_delayed_work(h->disk.queue, &h->sleep.mark, 0);
		flush_delayed_work(&h->sleep.mark);
	}
	mutex_unlock(&h->control);

	WRITE_ONCE(h->sleep.followed, asked);
	wake_up_all(&h->sleep.opened);
}

static bool has_followed(struct hybrid *h)
{
	return READ_ONCE(h->sleep.followed) == h->sleep.asked;
}

/* A device below may stay suspended until the system has slept, so the wait has a limit. */
static bool ask_to_follow(struct hybrid *h)
{
	bool stuck = !has_followed(h);

	/* Pairs with follow_system(). */
	smp_store_release(&h->sleep.asked, h->sleep.asked + 1);
	queue_work(system_long_wq, &h->sleep.follow);
	if (stuck && hy_system_phase == HY_PHASE_AWAKE)
		return false;
	if (wait_event_timeout(h->sleep.opened, has_followed(h), HY_QUIESCE_SECONDS * HZ))
		return true;
	DMWARN("%s: its devices have not answered for %d s", hy_name(h), HY_QUIESCE_SECONDS);
	return false;
}

static int enter_phase(enum hy_phase phase)
{
	struct hybrid *h;
	int error = 0;

	WRITE_ONCE(hy_system_phase, phase);
	for_each_sleeper(h)
		if (!ask_to_follow(h))
			error = -EBUSY;
	return error;
}

/* What a failed cache has not committed is in RAM only, and the reload would drop it. */
int hy_sleep_check_health(void)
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

	mutex_lock(&hy_sleepers_lock);
	if (event == PM_HIBERNATION_PREPARE) {
		error = enter_phase(HY_PHASE_HIBERNATING) ?: hy_sleep_check_health();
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
	mutex_unlock(&hy_sleepers_lock);
	return notifier_from_errno(error);
}

/* The disk is about to be stopped for good. The wait has a limit, so it cannot hang a reboot. */
static int system_shutdown(struct notifier_block *notifier, unsigned long event, void *unused)
{
	struct hybrid *h;

	WRITE_ONCE(shutting_down, true);
	mutex_lock(&hy_sleepers_lock);
	for_each_sleeper(h) {
		spin_lock_irq(&h->lock);
		hy_sleep_update_rest(h);
		spin_unlock_irq(&h->lock);
	}
	/* After hibernation, the flash must stay as it is. */
	if (hy_system_phase == HY_PHASE_AWAKE)
		enter_phase(HY_PHASE_AWAKE);
	mutex_unlock(&hy_sleepers_lock);
	return NOTIFY_DONE;
}

void hy_sleep_start(struct hybrid *h)
{
	spin_lock_irq(&h->lock);
	hy_sleep_update_rest(h);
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
	INIT_WORK(&h->sleep.follow, follow_system);
	INIT_WORK(&h->sleep.reload, hy_image_reload);
	INIT_WORK(&h->sleep.thaw, hy_image_thaw);
}

int hy_sleep_join(struct hybrid *h)
{
	int error = percpu_ref_init(&h->sleep.gate, gate_is_empty, PERCPU_REF_ALLOW_REINIT,
				    GFP_KERNEL);

	if (error)
		return error;
	mutex_lock(&hy_sleepers_lock);
	list_add(&h->sleep.link, &hy_sleepers);
	set_phase(h, hy_system_phase);
	mutex_unlock(&hy_sleepers_lock);
	return 0;
}

void hy_sleep_leave(struct hybrid *h)
{
	mutex_lock(&hy_sleepers_lock);
	list_del_init(&h->sleep.link);
	mutex_unlock(&hy_sleepers_lock);
	cancel_work_sync(&h->sleep.follow);
	flush_work(&h->sleep.thaw);
	set_phase(h, HY_PHASE_AWAKE);
	percpu_ref_exit(&h->sleep.gate);
}

static struct notifier_block sleep_notifier = { .notifier_call = system_sleep };
static struct notifier_block shutdown_notifier = { .notifier_call = system_shutdown };

int hy_sleep_module_init(void)
{
	int error = hy_image_module_init();

	if (error)
		return error;
	register_pm_notifier(&sleep_notifier);
	register_reboot_notifier(&shutdown_notifier);
	return 0;
}

void hy_sleep_module_exit(void)
{
	unregister_reboot_notifier(&shutdown_notifier);
	unregister_pm_notifier(&sleep_notifier);
	hy_image_module_exit();
}
