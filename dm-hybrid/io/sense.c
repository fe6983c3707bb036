// SPDX-License-Identifier: GPL-2.0
/* Tells the policy what probes, runtime PM and other users show of the disk. */
#include <linux/suspend.h>

#include "../control/trace.h"
#include "io.h"

void hy_sense_trace_wakes(struct hybrid *h, u64 wakes_before)
{
	const struct hy_wake *wake = hy_stats_wake(&h->cache.stats, wakes_before);

	if (wake)
		trace_hybrid_wake(h, &wake->origin);
}

void hy_sense_observe(struct hybrid *h, hy_ms_t now, enum hy_spin spin)
{
	u64 wakes = h->cache.stats.wakes;

	lockdep_assert_held(&h->lock);
	hy_spindle_observe(&h->cache, now, spin);
	hy_sense_trace_wakes(h, wakes);
}

static bool used_by_others(struct hybrid *h)
{
	return hy_drive_used_by_others(&h->disk.drive, h->disk.sectors_read,
				       h->disk.sectors_written);
}

void hy_sense_poll(struct hybrid *h, hy_ms_t now)
{
	struct hy_spindle *spindle = &h->cache.spindle;
	struct hy_disk *disk = &h->disk;
	bool suspended, reachable;

	lockdep_assert_held(&h->lock);
	if (spindle->issued)
		return;

	if (used_by_others(h)) {
		hy_sense_observe(h, now, HY_SPIN_SPINNING);
		hy_spindle_used(spindle, now);
	}

	suspended = hy_drive_runtime_suspended(&disk->drive);
	if (hy_drive_stops_when_suspended(&disk->drive) && (suspended || disk->runtime_suspended))
		hy_sense_observe(h, now, suspended ? HY_SPIN_STOPPED : HY_SPIN_SPINNING);
	disk->runtime_suspended = suspended;

	reachable = !suspended && !disk->system_asleep;
	spindle->can_probe = reachable && h->cache.settings.power_probe &&
			     !disk->drive.refuses_probe;
	spindle->can_stop = reachable && hy_drive_stop_method(&disk->drive) != HY_STOP_NONE &&
			    (spindle->sleep_wanted || hy_drive_shows_others(&disk->drive));
}

void hy_sense_probe(struct hybrid *h)
{
	enum hy_spin spin = hy_drive_probe(&h->disk.drive);

	spin_lock_irq(&h->lock);
	h->cache.spindle.probed = hy_now();
	if (spin != HY_SPIN_UNKNOWN)
		hy_sense_observe(h, h->cache.spindle.probed, spin);
	hy_sense_poll(h, hy_now());
	spin_unlock_irq(&h->lock);
}

/* Power commands pass even a quiesced queue, so none is sent while the system sleeps. */
static int system_sleep(struct notifier_block *notifier, unsigned long event, void *unused)
{
	struct hybrid *h = container_of(notifier, struct hybrid, disk.sleep_notifier);

	/* An image would bring back an index that the flash has moved on from. */
	if (event == PM_HIBERNATION_PREPARE) {
		DMERR("%s: hibernation could lose data, and is refused; stop the device first",
		      hy_name(h));
		return notifier_from_errno(-EBUSY);
	}

	spin_lock_irq(&h->lock);
	h->disk.system_asleep = event == PM_SUSPEND_PREPARE || event == PM_RESTORE_PREPARE;
	h->cache.spindle.can_probe = false;
	h->cache.spindle.can_stop = false;
	/* Resuming spins most disks up, so ask at once. */
	h->cache.spindle.probed = HY_LONG_AGO;
	h->cache.spindle.known = HY_LONG_AGO;
	hy_disk_kick(h);
	spin_unlock_irq(&h->lock);

	flush_delayed_work(&h->disk.work);
	return NOTIFY_DONE;
}

void hy_sense_init(struct hybrid *h)
{
	hy_drive_init(&h->disk.drive, h->disk_dev->bdev);
	h->disk.sleep_notifier.notifier_call = system_sleep;
}

void hy_sense_reset(struct hybrid *h)
{
	spin_lock_irq(&h->lock);
	used_by_others(h);
	spin_unlock_irq(&h->lock);
}

void hy_sense_start(struct hybrid *h)
{
	h->disk.system_asleep = false;
	register_pm_notifier(&h->disk.sleep_notifier);
}

void hy_sense_stop(struct hybrid *h)
{
	unregister_pm_notifier(&h->disk.sleep_notifier);
}
