// SPDX-License-Identifier: GPL-2.0
/* Figures that are worked out from a snapshot. */
#include "status/snapshot.h"

bool cache_is_loaded(const struct hybrid *hybrid)
{
	return hybrid_mode_is(hybrid, "rw") || hybrid_mode_is(hybrid, "failed");
}

bool budget_is_spent(const struct hybrid *hybrid)
{
	return fields_is(&hybrid->tunables, "spindown", "auto") &&
	       fields_number(&hybrid->status, "wakes_24h") >=
	       fields_number(&hybrid->tunables, "wake_budget");
}

u64 half_hour_ms(const struct half_hour *part)
{
	return part->ms[HY_SPELL_ASLEEP] + part->ms[HY_SPELL_SPINNING] + part->ms[HY_SPELL_UNKNOWN];
}

struct half_hour day_total(const struct snapshot *snapshot)
{
	struct half_hour total = {};
	size_t i, spell;

	for (i = 0; i < snapshot->half_hours; i++) {
		for (spell = 0; spell < HY_SPELLS; spell++)
			total.ms[spell] += snapshot->day[i].ms[spell];
		total.wakes += snapshot->day[i].wakes;
	}
	return total;
}

u64 metered_ms(const struct snapshot *snapshot)
{
	const struct fields *stats = &snapshot->stats;

	return fields_number(stats, "standby_ms") + fields_number(stats, "active_ms") +
	       fields_number(stats, "idle_ms") + fields_number(stats, "unknown_ms");
}

u64 never_stopping_joules(const struct snapshot *snapshot)
{
	return metered_ms(snapshot) * fields_number(&snapshot->hybrid.tunables, "idle_mw") / 1000000;
}

s64 saved_joules(const struct snapshot *snapshot)
{
	return never_stopping_joules(snapshot) - fields_number(&snapshot->stats, "modelled_joules");
}

u64 flash_kib_a_day(const struct snapshot *snapshot)
{
	u64 ms = metered_ms(snapshot);

	if (ms < HY_DAY)
		return 0;
	return (double)fields_number(&snapshot->stats, "flash_written_kib") * HY_DAY / ms;
}
