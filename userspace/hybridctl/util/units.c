// SPDX-License-Identifier: GPL-2.0
/* Sizes and times with units. */
#include <string.h>

#include "output/report.h"
#include "util/units.h"

#define SECOND_US	1000000ULL
/* With no more than this, a number times any unit fits in 128 bits. */
#define MAX_DIGITS	24

enum kind { SIZE, TIME, SHARE };

struct unit {
	enum kind kind;
	u64 worth;		/* in bytes, microseconds or percent */
	const char *names[5];
};

static const struct unit units[] = {
	{ SIZE, 1, { "B", "bytes" } },
	{ SIZE, BIT_ULL(10), { "K", "KB", "KiB" } },
	{ SIZE, BIT_ULL(20), { "M", "MB", "MiB" } },
	{ SIZE, BIT_ULL(30), { "G", "GB", "GiB" } },
	{ SIZE, BIT_ULL(40), { "T", "TB", "TiB" } },
	{ TIME, 1, { "us" } },
	{ TIME, 1000, { "ms" } },
	{ TIME, SECOND_US, { "s", "sec", "second", "seconds" } },
	{ TIME, 60 * SECOND_US, { "m", "min", "mins", "minute", "minutes" } },
	{ TIME, 3600 * SECOND_US, { "h", "hr", "hour", "hours" } },
	{ TIME, 86400 * SECOND_US, { "d", "day", "days" } },
	{ TIME, 7 * 86400 * SECOND_US, { "w", "week", "weeks" } },
	{ SHARE, 1, { "%", "percent" } },
};

/* Times are in lower case only: 10M is a size, and to some a month. */
static bool is_named(const struct unit *unit, const char *name, size_t length)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(unit->names) && unit->names[i]; i++)
		if (strlen(unit->names[i]) == length &&
		    !(unit->kind == SIZE ? strncasecmp : strncmp)(unit->names[i], name, length))
			return true;
	return false;
}

static const struct unit *base_unit(const char *words)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(units); i++)
		if (is_named(&units[i], words, strcspn(words, " ")))
			return &units[i];
	return NULL;
}

static const struct unit *unit_of_kind(enum kind kind, const char *name)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(units); i++)
		if (units[i].kind == kind && is_named(&units[i], name, strlen(name)))
			return &units[i];
	return NULL;
}

int units_convert(const char *text, const char *unit, u64 *amount)
{
	const struct unit *base = base_unit(unit), *given;
	__uint128_t number = 0, divisor = 1;
	unsigned int digits = 0;
	bool fraction = false;

	for (; isdigit((u8)*text) || (*text == '.' && !fraction); text++) {
		if (*text == '.') {
			fraction = true;
			continue;
		}
		if (++digits > MAX_DIGITS)
			return -EINVAL;
		number = 10 * number + (*text - '0');
		divisor *= fraction ? 10 : 1;
	}
	if (!digits)
		return -EINVAL;
	if (*text) {
		given = base ? unit_of_kind(base->kind, text + (*text == ' ')) : NULL;
		if (!given)
			return -EINVAL;
		number *= given->worth;
		divisor *= base->worth;
	}
	*amount = number / divisor > U64_MAX ? U64_MAX : number / divisor;
	return number % divisor ? -EDOM : 0;
}

const char *units_like(const char *unit)
{
	const struct unit *base = base_unit(unit);

	if (!base || base->kind == SHARE)
		return NULL;
	return base->kind == SIZE ? "K, M, G or T" : "us, ms, s, min, h, d or w";
}

int size_parse(const char *name, const char *text, u64 *bytes)
{
	if (!text[strspn(text, "0123456789.")] || units_convert(text, "bytes", bytes) == -EINVAL)
		return misuse("%s takes sizes such as 64M or 2G, not \"%s\"; the units are %s", name,
			      text, units_like("bytes"));
	return 0;
}

int seconds_parse(const char *name, const char *text, u32 low, u32 high, u32 *seconds)
{
	u64 amount;
	int error = units_convert(text, "seconds", &amount);

	if (error == -EINVAL)
		return misuse("%s takes a time such as 30s or 10min, not \"%s\"; the units are %s",
			      name, text, units_like("seconds"));
	if (error || amount < low || amount > high)
		return misuse("%s must be %u to %u whole seconds, not \"%s\"", name, low, high, text);
	*seconds = amount;
	return 0;
}
