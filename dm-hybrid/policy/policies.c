// SPDX-License-Identifier: GPL-2.0
/* Looks policies up by the number that their tunable holds. */
#include <linux/kernel.h>

#include "policies.h"

#define NAME(name)		#name,
#define REPLACEMENT(name)	&hy_replacement_##name,
#define PREFETCHER(name)	&hy_prefetcher_##name,

const struct hy_replacement * const hy_replacements[] = { HY_REPLACEMENTS(REPLACEMENT) };

const char *hy_replacement_name(u32 index)
{
	static const char * const names[] = { HY_REPLACEMENTS(NAME) };

	return index < ARRAY_SIZE(names) ? names[index] : NULL;
}

const struct hy_prefetcher *hy_prefetcher_get(u32 index)
{
	static const struct hy_prefetcher * const policies[] = { HY_PREFETCHERS(PREFETCHER) };

	return policies[index];
}

const char *hy_prefetcher_name(u32 index)
{
	static const char * const names[] = { HY_PREFETCHERS(NAME) };

	return index < ARRAY_SIZE(names) ? names[index] : NULL;
}
