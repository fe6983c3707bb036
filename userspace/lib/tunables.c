// SPDX-License-Identifier: GPL-2.0
/* Tunables, sizes and times as people write them. */

#include <string.h>

#include "lib/output.h"
#include "lib/text.h"
#include "lib/tunables.h"

/*
 * Sizes and times with units.
 */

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

/* The units that convert to @unit, as in "K, M, G or T"; NULL if there are none. */
static const char *units_like(const char *unit)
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

/*
 * Tunables from the command line.
 */

void tunables_unknown(const char *key, char complaint[HY_COMPLAINT_BYTES])
{
	struct guess guess = { .typed = key };
	const struct hy_tunable *tunable;

	hy_for_each_tunable(tunable)
		guess_consider(&guess, tunable->name);
	scnprintf(complaint, HY_COMPLAINT_BYTES, "unknown key \"%.40s\"; %s%s", key,
		  guess.best ? "the nearest is " : "'hybridctl set --help' lists the keys",
		  guess.best ?: "");
}

int tunables_set(struct hy_settings *settings, const char *key, const char *value, bool starting,
		 char complaint[HY_COMPLAINT_BYTES])
{
	const struct hy_tunable *tunable = hy_tunable_find(key);
	int refusal = hy_settings_set(settings, key, value, starting, complaint), error;
	char number[HY_VALUE_BYTES], unused[HY_COMPLAINT_BYTES];
	size_t used;
	u64 amount;

	if (!tunable)
		tunables_unknown(key, complaint);
	if (!refusal || !tunable || !tunable->max)
		return refusal;
	error = units_convert(value, tunable->unit, &amount);
	if (!error) {
		scnprintf(number, sizeof(number), "%llu", amount);
		/* The first complaint stands, since it quotes what was typed. */
		return hy_settings_set(settings, key, number, starting, unused);
	}
	used = strlen(complaint);
	if (error == -EDOM)
		scnprintf(complaint + used, HY_COMPLAINT_BYTES - used,
			  ", which is not a whole number of %s", tunable->unit);
	else if (units_like(tunable->unit))
		scnprintf(complaint + used, HY_COMPLAINT_BYTES - used, "; the units are %s",
			  units_like(tunable->unit));
	return refusal;
}

int tunables_add(struct fields *tunables, const char *key, const char *value, bool starting)
{
	const struct hy_tunable *tunable = hy_tunable_find(key);
	char complaint[HY_COMPLAINT_BYTES], text[HY_VALUE_BYTES];
	struct hy_settings settings;
	const char *warning;

	if (tunable && tunable->start_only && !starting)
		return misuse("%s can be given only to create or start", key);
	hy_settings_init(&settings);
	if (tunables_set(&settings, key, value, starting, complaint))
		return misuse("%s", complaint);
	warning = hy_tunable_warning(key, &settings);
	if (warning)
		caution("%s", warning);

	hy_tunable_show(tunable, &settings, text);
	fields_set(tunables, key, text);
	return 0;
}

int assignments_parse(struct fields *fields, char * const *words, assignment_taker *take, bool flag)
{
	int result = 0;

	for (; *words && !result; words++) {
		char *value = need(strdup(*words));
		char *key = strsep(&value, "=");

		result = value ? take(fields, key, value, flag) :
			 misuse("expected KEY=VALUE, not \"%s\"", key);
		free(key);
	}
	return result;
}

int tunables_parse(struct fields *tunables, char * const *words, bool starting)
{
	return assignments_parse(tunables, words, tunables_add, starting);
}

bool is_assignment(const char *word)
{
	return word[strcspn(word, "=/")] == '=';
}
