// SPDX-License-Identifier: GPL-2.0
/* Tells the policy what probes, runtime PM and other users show of the disk. */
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
	hy_note_health(h);
	if (spindle->issued)
		return;

	if (used_by_others(h)) {
		hy_sense_observe(h, now, HY_SPIN_SPINNING);
		hy_spindle_used(spindle, now);
	}

	suspended = hy_drive_runtime_suspended(&disk->drive);
	if (hy_drive_stops_when_suspended(&disk->drive) && (suspended || disk->runtime_suspended))
		hy_sense_observe(h, now, suspended ? HY_SPIN_STOPPED : HY_SPIN_SPINNING);
	/* Here runtime PM sends a flush and no stop, and the flush wakes some drives. */
	else if (suspended && !disk->runtime_suspended)
		hy_sense_observe(h, now, HY_SPIN_UNKNOWN);
	disk->runtime_suspended = suspended;
	if (h->disk_health == HY_HEALTH_MISSING)
		hy_sense_observe(h, now, HY_SPIN_UNKNOWN);

	/* Power commands pass even a quiesced queue, so none is sent while the system sleeps. */
	reachable = !suspended && h->sleep.phase == HY_PHASE_AWAKE &&
		    h->disk_health != HY_HEALTH_MISSING;
	spindle->can_probe = reachable && h->cache.settings.power_probe &&
			     hy_drive_can_probe(&disk->drive);
	spindle->can_stop = reachable && hy_drive_stop_method(&disk->drive) != HY_STOP_NONE &&
			    (spindle->sleep_wanted || hy_drive_shows_others(&disk->drive));
	spindle->may_have_begun_test = reachable && hy_drive_may_have_begun_test(&disk->drive);
	spindle->stops_unasked = hy_drive_will_autosuspend(&disk->drive);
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

void hy_sense_self_test(struct hybrid *h)
{
	struct hy_spindle *spindle = &h->cache.spindle;
	bool stopped, testing;
	int running;

	if (READ_ONCE(spindle->can_probe))
		hy_sense_probe(h);
	spin_lock_irq(&h->lock);
	stopped = spindle->spin == HY_SPIN_STOPPED;
	spin_unlock_irq(&h->lock);
	running = stopped ? 0 : hy_drive_runs_test(&h->disk.drive);

	spin_lock_irq(&h->lock);
	/* The disk is busy, so a stop can wait for another timeout. */
	if (running < 0)
		hy_spindle_used(spindle, hy_now());
	hy_spindle_note_test(spindle, hy_now(), running < 0 ? spindle->testing : running);
	testing = spindle->testing;
	spin_unlock_irq(&h->lock);
	hy_drive_hold_for_test(&h->disk.drive, testing);
}

void hy_sense_doubt(struct hybrid *h)
{
	struct hy_spindle *spindle = &h->cache.spindle;

	lockdep_assert_held(&h->lock);
	if (!h->cache.settings.power_probe || !hy_drive_can_probe(&h->disk.drive))
		hy_sense_observe(h, hy_now(), HY_SPIN_UNKNOWN);
	spindle->probed = HY_LONG_AGO;
	spindle->known = HY_LONG_AGO;
}

void hy_sense_system_sleep(struct hybrid *h, bool over)
{
	struct hy_spindle *spindle = &h->cache.spindle;

	lockdep_assert_held(&h->lock);
	/* The time for which the whole machine slept belongs to no state of the disk. */
	if (over)
		spindle->metered = hy_now();
	else
		hy_spindle_meter(&h->cache, hy_now());
	spindle->can_probe = false;
	spindle->can_stop = false;
	/* Resuming spins most disks up, and their idle time starts there. */
	if (over)
		hy_spindle_used(spindle, hy_now());
	hy_sense_doubt(h);
}

void hy_sense_init(struct hybrid *h)
{
	hy_drive_init(&h->disk.drive, h->disk_dev->bdev);
	hy_drive_init(&h->flash_drive, h->flash_dev->bdev);
	h->store.drive = &h->flash_drive;
}

void hy_sense_reset(struct hybrid *h)
{
	spin_lock_irq(&h->lock);
	used_by_others(h);
	spin_unlock_irq(&h->lock);
}
