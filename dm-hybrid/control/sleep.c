// SPDX-License-Identifier: GPL-2.0
/*
 * System sleep and shutdown.
 *
 * From the PM notifier on, while all threads still run, the target does no work of its own and
 * every write is durable when it ends. So the flash is always complete, however the power goes.
 *
 * A hibernation image holds an index that the flash may move on from: the image may be written
 * through the target, and the next kernel starts the device. So the image is made with no I/O
 * under way, and when it has been restored the index is read from the flash again. No notifier
 * comes at those two moments; the callbacks of a device do.
 */
#include <linux/delay.h>
#include <linux/device.h>
#include <linux/reboot.h>
#include <linux/sched/mm.h>
#include <linux/suspend.h>

#include "hybrid.h"

#define QUIESCE_POLL_MS	10

/* Guards what follows, and is taken before any h->control. */
static DEFINE_MUTEX(sleepers_lock);
static LIST_HEAD(sleepers);
static enum hy_phase system_phase;
static bool shutting_down, gates_closed, image_restored;
static unsigned int saved_noio;

static DECLARE_WAIT_QUEUE_HEAD(followed);

/* The newest first, since it may lie on an older one. */
#define for_each_sleeper(h)	list_for_each_entry(h, &sleepers, sleeper.link)

static bool has_image(enum hy_phase phase)
{
	return phase == HY_PHASE_HIBERNATING || phase == HY_PHASE_RESTORING;
}

static void set_phase(struct hy_engine *engine, enum hy_phase phase)
{
	enum hy_phase before = engine->core.state.phase;

	if (before == HY_PHASE_AWAKE && phase != HY_PHASE_AWAKE)
		hy_buffer_hold(engine);
	/* Runtime PM is frozen while the image is written or read, and could resume neither. */
	if (has_image(phase) != has_image(before)) {
		hy_stack_keep_resumed(&engine->disk, has_image(phase));
		hy_stack_keep_resumed(&engine->flash, has_image(phase));
	}

	hy_lock(engine);
	engine->core.state.shutting_down = READ_ONCE(shutting_down);
	hy_core_enter_phase(&engine->core, phase, hy_now());
	hy_unlock(engine);

	if (before != HY_PHASE_AWAKE && phase == HY_PHASE_AWAKE)
		hy_buffer_release(engine);
}

static void follow_system(struct work_struct *work)
{
	struct hybrid *h = container_of(work, struct hybrid, sleeper.follow);
	const struct hy_state *state = &h->engine.core.state;
	/* Pairs with ask_to_follow(): the phase is at least as new as the request. */
	u32 asked = smp_load_acquire(&h->sleeper.asked);
	enum hy_phase phase = READ_ONCE(system_phase);
	bool hibernation = phase == HY_PHASE_HIBERNATING || state->phase == HY_PHASE_HIBERNATING;

	hy_await_reload(h);
	mutex_lock(&h->control);
	set_phase(&h->engine, phase);
	if (state->running && (phase != HY_PHASE_AWAKE || state->shutting_down) &&
	    !READ_ONCE(state->awaits_image))
		hy_run_task(&h->engine, hy_task_settle);
	/* A root file system's device is never suspended, so this is when it saves its usage. */
	if (state->running && (hibernation || (state->shutting_down && !READ_ONCE(state->awaits_image))))
		hy_run_task(&h->engine, hy_task_mark);
	mutex_unlock(&h->control);

	WRITE_ONCE(h->sleeper.followed, asked);
	wake_up_all(&followed);
}

static bool has_followed(const struct hy_sleeper *sleeper)
{
	return READ_ONCE(sleeper->followed) == sleeper->asked;
}

/* A device below may stay suspended until the system has slept, so the wait has a limit. */
static bool ask_to_follow(struct hybrid *h)
{
	struct hy_sleeper *sleeper = &h->sleeper;
	bool stuck = !has_followed(sleeper);

	/* Pairs with follow_system(). */
	smp_store_release(&sleeper->asked, sleeper->asked + 1);
	queue_work(system_long_wq, &sleeper->follow);
	if (stuck && system_phase == HY_PHASE_AWAKE)
		return false;
	if (wait_event_timeout(followed, has_followed(sleeper), HY_QUIESCE_SECONDS * HZ))
		return true;
	DMWARN("%s: its devices have not answered for %d s", hy_name(&h->engine), HY_QUIESCE_SECONDS);
	return false;
}

static int enter_phase(enum hy_phase phase)
{
	struct hybrid *h;
	int error = 0;

	WRITE_ONCE(system_phase, phase);
	for_each_sleeper(h)
		if (!ask_to_follow(h))
			error = -EBUSY;
	return error;
}

/* What a failed cache has not committed is in RAM only, and the reload would drop it. */
static int check_health(void)
{
	struct hybrid *h;

	for_each_sleeper(h)
		if (READ_ONCE(h->engine.core.state.mode) == HY_MODE_FAILED)
			return hy_refuse(h, -EBUSY,
					 "cannot hibernate with a failed cache; stop the device first");
	return 0;
}

static int system_sleep(struct notifier_block *notifier, unsigned long event, void *unused)
{
	int error = 0;

	mutex_lock(&sleepers_lock);
	if (event == PM_HIBERNATION_PREPARE) {
		error = enter_phase(HY_PHASE_HIBERNATING) ?: check_health();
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

/* The disk is about to be stopped for good. The wait has a limit, so it cannot hang a reboot. */
static int system_shutdown(struct notifier_block *notifier, unsigned long event, void *unused)
{
	WRITE_ONCE(shutting_down, true);
	mutex_lock(&sleepers_lock);
	/* In any other phase the targets rest already. After hibernation, the flash must stay as it is. */
	if (system_phase == HY_PHASE_AWAKE)
		enter_phase(HY_PHASE_AWAKE);
	mutex_unlock(&sleepers_lock);
	return NOTIFY_DONE;
}

static bool is_still(struct hy_engine *engine)
{
	bool still;

	hy_lock(engine);
	still = hy_gate_is_empty(&engine->gate) && !engine->hits && hy_core_is_still(&engine->core);
	hy_unlock(engine);
	return still;
}

/* Only waits, and not for ever: what lies under the target may be frozen by now. */
static int close_gate(struct hybrid *h)
{
	unsigned long deadline = jiffies + HY_QUIESCE_SECONDS * HZ;

	hy_await_reload(h);
	hy_gate_close(&h->engine.gate);
	while (!is_still(&h->engine)) {
		if (time_after(jiffies, deadline))
			return hy_refuse(h, -EBUSY,
					 "cannot hibernate, because requests did not end within %d s",
					 HY_QUIESCE_SECONDS);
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
		for_each_sleeper(h)
			error = error ?: close_gate(h);
		error = error ?: check_health();
		for_each_sleeper(h)
			if (error)
				hy_gate_open(&h->engine.gate);
		gates_closed = !error;
		/* Only this task can open them, so no driver may make it swap until then. */
		if (gates_closed)
			saved_noio = memalloc_noio_save();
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
	struct hybrid *h = container_of(work, struct hybrid, sleeper.reload);
	unsigned int noio = memalloc_noio_save();

	hy_load_again(h);
	memalloc_noio_restore(noio);
	hy_gate_open(&h->engine.gate);
}

static void carry_on(struct hybrid *h)
{
	struct hy_engine *engine = &h->engine;
	struct hy_state *state = &engine->core.state;

	/*
	 * Not here: the devices may need threads that are still frozen. The flash's worker has
	 * a thread even when memory is short, and is the one that a load does not need.
	 */
	if (image_restored && state->running) {
		queue_work(engine->threads[HY_FLASH_WORKER].queue, &h->sleeper.reload);
		return;
	}
	hy_lock(engine);
	/* A suspended device loads when it is resumed. */
	if (image_restored && state->mode == HY_MODE_RW)
		state->mode = HY_MODE_INACTIVE;
	hy_unlock(engine);

	if (hy_is_loop(h->flash_dev) || hy_is_loop(h->disk_dev))
		hy_gate_watch_writer(&engine->gate);
	hy_gate_open(&engine->gate);
}

/* Every device has been resumed, and tasks are still frozen. */
static void complete_devices(struct device *device)
{
	struct hybrid *h;

	mutex_lock(&sleepers_lock);
	if (gates_closed) {
		for_each_sleeper(h)
			carry_on(h);
		memalloc_noio_restore(saved_noio);
	}
	gates_closed = false;
	image_restored = false;
	mutex_unlock(&sleepers_lock);
}

void hy_sleep_init(struct hybrid *h)
{
	INIT_LIST_HEAD(&h->sleeper.link);
	INIT_WORK(&h->sleeper.follow, follow_system);
	INIT_WORK(&h->sleeper.reload, reload);
}

void hy_sleep_join(struct hybrid *h)
{
	mutex_lock(&sleepers_lock);
	list_add(&h->sleeper.link, &sleepers);
	set_phase(&h->engine, system_phase);
	mutex_unlock(&sleepers_lock);
}

void hy_sleep_leave(struct hybrid *h)
{
	mutex_lock(&sleepers_lock);
	list_del_init(&h->sleeper.link);
	mutex_unlock(&sleepers_lock);
	cancel_work_sync(&h->sleeper.follow);
	set_phase(&h->engine, HY_PHASE_AWAKE);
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
static struct notifier_block sleep_notifier = { .notifier_call = system_sleep };
static struct notifier_block shutdown_notifier = { .notifier_call = system_shutdown };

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
	register_reboot_notifier(&shutdown_notifier);
	return 0;
}

void hy_sleep_module_exit(void)
{
	unregister_reboot_notifier(&shutdown_notifier);
	unregister_pm_notifier(&sleep_notifier);
	device_unregister(sleep_device);
	class_unregister(&sleep_class);
}
