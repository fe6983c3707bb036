// SPDX-License-Identifier: GPL-2.0
/*
 * No one timeout suits every workload: a short one saves energy at rest, and
 * multiplies the wakes under a reader that comes back every ten seconds. So
 * each candidate is scored by what it would have cost over the recent gaps, and
 * the cheapest wins. Costs are in milliseconds of idling.
 */
#include <linux/kernel.h>
#include <linux/string.h>

#include "spindle.h"

/* Each gap weighs 1/MEMORY less than the next. */
#define MEMORY		64
/* Fixed point, for the count of stops. */
#define ONE_STOP	1024
/* The break-even time starts with the weight of this many gaps. */
#define PRIOR_GAPS	4
#define SPENT_SURCHARGE	6
/* Most misses are a program's own doing, so one alone counts as this part of a wait. */
#define WAIT_PARTS	16
#define MOST_TRUST	2

static const u16 choice_seconds[HY_TIMEOUT_CHOICES] = {
	3, 4, 5, 6, 8, 11, 14, 18, 24, 32, 45, 60, 90, 120, 180, 300, 480, 720, 1200, 1800,
};

/* Hindsight is slow. A person who has twice come back to a stopped disk is at work, and is waited for. */
static hy_ms_t stay_for_person(const struct hy_spindown *spindown, const struct hy_settings *settings)
{
	hy_ms_t gap = max(spindown->waited_ms[0], spindown->waited_ms[1]);

	if (min(spindown->waited_ms[0], spindown->waited_ms[1]) < hy_break_even(settings))
		return 0;
	return gap < settings->wait_cost * HY_SECOND ? gap + gap / 4 : 0;
}

void hy_spindown_note_gap(struct hy_spindown *spindown, const struct hy_settings *settings, hy_ms_t gap,
			  bool person)
{
	hy_ms_t stay = stay_for_person(spindown, settings);
	unsigned int i;

	/* No choice stops in such a gap, so it says nothing about them. */
	if (gap <= choice_seconds[0] * HY_SECOND)
		return;

	if (stay)
		spindown->trust = clamp(spindown->trust + (person && gap <= stay ? 1 : -1), -MOST_TRUST, MOST_TRUST);
	spindown->waited_ms[1] = spindown->waited_ms[0];
	spindown->waited_ms[0] = person ? min(gap, HY_DAY) : 0;
	for (i = 0; i < HY_TIMEOUT_CHOICES; i++) {
		hy_ms_t timeout = choice_seconds[i] * HY_SECOND;
		u32 *idle_ms = &spindown->hindsight[i].idle_ms;
		u32 *stops = &spindown->hindsight[i].stops;
		u32 *waits = &spindown->hindsight[i].waits;

		*idle_ms += min(gap, timeout) - *idle_ms / MEMORY;
		*stops += (gap > timeout ? ONE_STOP : 0) - *stops / MEMORY;
		*waits += (gap > timeout && person ? ONE_STOP : 0) - *waits / MEMORY;
	}
}

void hy_spindown_forget(struct hy_spindown *spindown)
{
	memset(spindown->hindsight, 0, sizeof(spindown->hindsight));
	memset(spindown->waited_ms, 0, sizeof(spindown->waited_ms));
	spindown->trust = 0;
}

static u32 over_standby(const struct hy_settings *settings, u32 mw)
{
	return mw > settings->standby_mw ? mw - settings->standby_mw : 1;
}

hy_ms_t hy_break_even(const struct hy_settings *settings)
{
	u64 wake = (u64)settings->spinup_ms * over_standby(settings, settings->spinup_mw);

	return min_t(u64, div_u64(wake, over_standby(settings, settings->idle_mw)), HY_HOUR);
}

/*
 * A wake gets dearer with the cube of the share of the budget that is spent: little
 * at first, and early enough that a busy day does not end with the disk left spinning.
 */
static u64 wake_price(const struct hy_settings *settings, u64 wakes)
{
	u64 price = hy_break_even(settings);
	u64 spent = div_u64(wakes * 100, settings->wake_budget);

	return price + div_u64(price * SPENT_SURCHARGE * spent * spent * spent, 100 * 100 * 100);
}

hy_ms_t hy_spindown_timeout(struct hy_spindown *spindown, const struct hy_settings *settings,
			    hy_ms_t now)
{
	u64 wakes = hy_daily_sum(&spindown->wakes, now);
	u64 price, best_cost = ~0ULL;
	hy_ms_t best = HY_NEVER;
	unsigned int i;

	if (settings->spindown == HY_SPINDOWN_OFF)
		return HY_NEVER;
	if (settings->spindown != HY_SPINDOWN_AUTO)
		return settings->spindown * HY_SECOND;
	if (wakes >= settings->wake_budget)
		return HY_NEVER;

	price = wake_price(settings, wakes);
	for (i = 0; i < HY_TIMEOUT_CHOICES; i++) {
		u32 timeout = choice_seconds[i] * HY_SECOND;
		/* Least at the break-even time, which so wins until gaps say otherwise. */
		u64 cost = PRIOR_GAPS * (timeout + div_u64(price * price, timeout));

		cost += spindown->hindsight[i].idle_ms;
		cost += spindown->hindsight[i].stops * price / ONE_STOP;
		cost += spindown->hindsight[i].waits * (settings->wait_cost * HY_SECOND / WAIT_PARTS) / ONE_STOP;
		if (cost < best_cost) {
			best_cost = cost;
			best = timeout;
		}
	}
	return spindown->trust < 0 ? best : max(best, stay_for_person(spindown, settings));
}

void hy_spindle_sample(struct hy_spindle *spindle, hy_ms_t last_request, hy_ms_t now)
{
	const struct hy_stats *stats = spindle->stats;
	u64 requests = stats->read_hits + stats->read_misses + stats->write_hits +
		       stats->write_misses;
	hy_ms_t time = now - spindle->sampled;

	if (time < HY_SECOND)
		return;
	/* The counters fall when they are cleared. */
	if (requests > spindle->requests &&
	    (requests - spindle->requests) * HY_SECOND >= (u64)spindle->settings->busy_iops * time)
		spindle->busy = last_request;
	spindle->sampled = now;
	spindle->requests = requests;
}

/* A miss would stall everything behind it, and the more requests, the likelier is one. */
hy_ms_t hy_spindle_busy_until(const struct hy_spindle *spindle)
{
	const struct hy_settings *settings = spindle->settings;

	if (!settings->busy_iops || settings->spindown != HY_SPINDOWN_AUTO)
		return HY_LONG_AGO;
	return min(spindle->busy + hy_break_even(settings), spindle->used + HY_MISS_MEMORY);
}

hy_ms_t hy_spindle_timeout(struct hy_spindle *spindle, hy_ms_t now)
{
	if (!spindle->can_stop)
		return HY_NEVER;
	return hy_spindown_timeout(&spindle->spindown, spindle->settings, now);
}

hy_ms_t hy_spindle_stop_time(struct hy_spindle *spindle, hy_ms_t now)
{
	hy_ms_t timeout;

	if (spindle->sleep_wanted && spindle->can_stop)
		return now;
	timeout = hy_spindle_timeout(spindle, now);
	/* A wake that nothing used, such as a SMART query, does not earn a long timeout. */
	if (spindle->started_outside)
		return max(spindle->used + timeout, spindle->started + min(timeout, HY_MINUTE));
	return max(spindle->used + timeout, hy_spindle_busy_until(spindle));
}
