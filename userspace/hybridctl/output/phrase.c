// SPDX-License-Identifier: GPL-2.0
/* Amounts in words. */
#include <linux/kernel.h>
#include <time.h>

#include "output/phrase.h"

#define MINUTE	60
#define HOUR	(60 * MINUTE)
#define DAY	(24 * HOUR)

static __printf(1, 2) struct phrase phrase_of(const char *format, ...)
{
	struct phrase phrase;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(phrase.text, sizeof(phrase.text), format, arguments);
	va_end(arguments);
	return phrase;
}

struct phrase size_phrase(u64 kib)
{
	static const char * const units[] = { "KiB", "MiB", "GiB", "TiB", "PiB" };
	double amount = kib;
	size_t unit;

	for (unit = 0; amount >= 1024 && unit < ARRAY_SIZE(units) - 1; unit++)
		amount /= 1024;
	return phrase_of("%.*f %s", unit && amount < 100, amount, units[unit]);
}

static struct phrase two_units(u64 large, const char *unit, u64 small, const char *small_unit)
{
	return small ? phrase_of("%llu %s %llu %s", large, unit, small, small_unit) :
		       phrase_of("%llu %s", large, unit);
}

struct phrase duration_phrase(u64 seconds)
{
	if (seconds < 2 * MINUTE)
		return phrase_of("%llu s", seconds);
	if (seconds < HOUR)
		return two_units(seconds / MINUTE, "min", seconds % MINUTE, "s");
	if (seconds < 2 * DAY)
		return two_units(seconds / HOUR, "h", seconds % HOUR / MINUTE, "min");
	return two_units(seconds / DAY, "days", seconds % DAY / HOUR, "h");
}

struct phrase energy_phrase(u64 joules)
{
	double watt_hours = (double)joules / HOUR;

	if (watt_hours < 1)
		return phrase_of("%llu J", joules);
	if (watt_hours < 1000)
		return phrase_of("%.1f Wh", watt_hours);
	return phrase_of("%.2f kWh", watt_hours / 1000);
}

struct phrase count_phrase(u64 count, const char *noun)
{
	return phrase_of("%llu %s%s", count, noun, count == 1 ? "" : "s");
}

struct phrase time_phrase(u64 unix_time)
{
	time_t time = unix_time;
	struct phrase phrase;
	struct tm local;

	tzset();
	if (!localtime_r(&time, &local) ||
	    !strftime(phrase.text, sizeof(phrase.text), "%F %T", &local))
		return phrase_of("%llu", unix_time);
	return phrase;
}
