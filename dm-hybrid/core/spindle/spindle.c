// SPDX-License-Identifier: GPL-2.0
/* Follows the disk's power state, and counts its wakes, time and energy. */
#include <linux/kernel.h>

#include "spindle.h"

/* The largest disks need two days. Some firmware never ends a test, or never says so. */
#define LONGEST_TEST	(4 * HY_DAY)

void hy_spindle_init(struct hy_spindle *spindle, hy_ms_t now)
{
	*spindle = (struct hy_spindle) {
		.settings = spindle->settings,
		.stats = spindle->stats,
		.spin = HY_SPIN_UNKNOWN,
		.used = now,
		.metered = now,
		.foreground_done = HY_LONG_AGO,
		.known = HY_LONG_AGO,
		.probed = HY_LONG_AGO,
		.started = HY_LONG_AGO,
		.shared = HY_LONG_AGO,
		.test_checked = HY_LONG_AGO,
		.suspect.time = HY_NEVER,
		.sampled = now,
		.busy = HY_LONG_AGO,
	};
}

static enum hy_power power_state(const struct hy_spindle *spindle)
{
	if (spindle->issued)
		return HY_POWER_ACTIVE;
	if (spindle->spin == HY_SPIN_STOPPED)
		return HY_POWER_STANDBY;
	return spindle->spin == HY_SPIN_UNKNOWN ? HY_POWER_UNKNOWN : HY_POWER_IDLE;
}

enum hy_power hy_spindle_meter(struct hy_spindle *spindle, hy_ms_t now)
{
	enum hy_power power = power_state(spindle);

	if (now > spindle->metered) {
		hy_stats_spend(spindle->stats, power, spindle->metered, now);
		spindle->metered = now;
	}
	return power;
}

/* Time in an unknown state is charged as idle, so savings are not overstated. */
u64 hy_spindle_modelled_joules(const struct hy_spindle *spindle)
{
	const struct hy_settings *drive = spindle->settings;
	const u64 *ms = spindle->stats->power_ms;
	u64 spinup_ms = spindle->stats->wakes * drive->spinup_ms;
	u64 working_ms = ms[HY_POWER_ACTIVE] - min(ms[HY_POWER_ACTIVE], spinup_ms);

	return div_u64(spinup_ms * drive->spinup_mw + working_ms * drive->active_mw +
		       (ms[HY_POWER_IDLE] + ms[HY_POWER_UNKNOWN]) * drive->idle_mw +
		       ms[HY_POWER_STANDBY] * drive->standby_mw, 1000000);
}

static void count_wake(struct hy_spindle *spindle, hy_ms_t time, const struct hy_origin *origin)
{
	spindle->started = time;
	spindle->started_outside = origin->cause == HY_CAUSE_OUTSIDE;
	hy_daily_add(&spindle->spindown.wakes, time, 1);
	hy_daily_add(&spindle->spindown.waits, time, hy_person_waits(origin));
	hy_stats_log_wake(spindle->stats, time, origin);
}

void hy_spindle_used(struct hy_spindle *spindle, hy_ms_t now)
{
	spindle->used = now;
	spindle->started_outside = false;
}

void hy_spindle_queue(struct hy_spindle *spindle, hy_ms_t now, const struct hy_op *op)
{
	spindle->ready_to_stop = false;
	if (op->need == HY_BACKGROUND) {
		spindle->background++;
		return;
	}
	if (op->need == HY_NEEDED) {
		if (!spindle->foreground)
			hy_spindown_note_gap(&spindle->spindown, spindle->settings, now - spindle->used,
					     hy_person_waits(&op->origin));
		hy_spindle_used(spindle, now);
		spindle->sleep_wanted = false;
	}
	spindle->foreground++;
	spindle->foreground_sectors += op->count;
}

bool hy_spindle_in_doubt(const struct hy_spindle *spindle, hy_ms_t now)
{
	return spindle->can_probe && !spindle->issued && spindle->spin != HY_SPIN_STOPPED &&
	       !hy_spindle_surely_spins(spindle, now);
}

void hy_spindle_issue(struct hy_spindle *spindle, hy_ms_t now, const struct hy_origin *origin)
{
	hy_spindle_meter(spindle, now);
	if (spindle->spin == HY_SPIN_STOPPED)
		count_wake(spindle, now, origin);
	else if (spindle->spin == HY_SPIN_UNKNOWN)
		spindle->suspect = (struct hy_wake) { now, *origin };
	if (spindle->spin != HY_SPIN_SPINNING)
		spindle->spin = HY_SPIN_STARTING;
	spindle->issued++;
}

void hy_spindle_done(struct hy_spindle *spindle, hy_ms_t now, enum hy_need need, u32 sectors)
{
	hy_spindle_meter(spindle, now);
	/* Where the state was not known, only a slow answer shows a wake. */
	if (now - spindle->suspect.time > spindle->settings->spinup_ms / 2)
		count_wake(spindle, spindle->suspect.time, &spindle->suspect.origin);
	spindle->suspect.time = HY_NEVER;

	if (need == HY_NEEDED || spindle->spin == HY_SPIN_STARTING)
		hy_spindle_used(spindle, now);
	spindle->spin = HY_SPIN_SPINNING;
	spindle->known = now;
	spindle->issued--;
	if (need == HY_BACKGROUND) {
		spindle->background--;
		return;
	}
	spindle->foreground--;
	spindle->foreground_sectors -= sectors;
	spindle->foreground_done = now;
}

void hy_spindle_observe(struct hy_spindle *spindle, hy_ms_t now, enum hy_spin spin)
{
	/* A request under way will tell better. */
	if (spindle->issued)
		return;
	hy_spindle_meter(spindle, now);
	if (spindle->spin == HY_SPIN_STOPPED && spin == HY_SPIN_SPINNING)
		count_wake(spindle, now, &HY_ORIGIN(HY_CAUSE_OUTSIDE));
	if (spin == HY_SPIN_STOPPED)
		spindle->sleep_wanted = false;
	spindle->spin = spin;
	spindle->known = now;
}

/* Each pair counts all of a drive's wakes, and so they spend one budget. */
void hy_spindle_follow_neighbour(struct hy_spindle *spindle, hy_ms_t now, enum hy_spin spin)
{
	hy_spindle_meter(spindle, now);
	if (spin == HY_SPIN_STOPPED) {
		spindle->stats->stops += spindle->spin != HY_SPIN_STOPPED;
	} else {
		if (spindle->spin == HY_SPIN_STOPPED)
			count_wake(spindle, now, &HY_ORIGIN(HY_CAUSE_NEIGHBOUR));
		spindle->spin = HY_SPIN_SPINNING;
		spindle->shared = now;
		hy_spindle_used(spindle, now);
	}
	hy_spindle_observe(spindle, now, spin);
}

void hy_spindle_stop_failed(struct hy_spindle *spindle, hy_ms_t now)
{
	if (spindle->stats->stops)
		spindle->stats->stops--;
	hy_spindle_observe(spindle, now, HY_SPIN_UNKNOWN);
	/* The next attempt waits for another timeout. */
	hy_spindle_used(spindle, now);
}

void hy_spindle_note_test(struct hy_spindle *spindle, hy_ms_t now, bool running)
{
	if (!spindle->testing)
		spindle->test_began = now;
	spindle->testing = running && now - spindle->test_began < LONGEST_TEST;
	spindle->test_checked = now;
}

bool hy_spindle_quiet_for(const struct hy_spindle *spindle, hy_ms_t time, hy_ms_t now, hy_ms_t *due)
{
	return !spindle->foreground && hy_reached(spindle->foreground_done + time, now, due);
}
