// SPDX-License-Identifier: GPL-2.0
/* Sizes on the command line. */
#include "output/report.h"
#include "sizes.h"
#include "util/units.h"

static const char units[] = "KMGT";

static int unit_of(u64 kib)
{
	int unit = 0;

	for (; units[unit + 1] && !(kib % 1024); kib /= 1024)
		unit++;
	return unit;
}

int size_take(const char *name, const char *text, const struct size_range *range,
	      sector_t *sectors)
{
	int low = unit_of(range->min), high = unit_of(range->max);
	u64 bytes;

	*sectors = 2 * range->preset;
	if (!text)
		return 0;
	if (size_parse(name, text, &bytes))
		return MISUSED;
	*sectors = bytes / HY_SECTOR_BYTES;
	if (*sectors < 2 * range->min || *sectors > 2 * range->max)
		return misuse("%s must be %llu%c to %llu%c, not %s", name, range->min >> 10 * low,
			      units[low], range->max >> 10 * high, units[high], text);
	*sectors = round_down(*sectors, 2 * range->step);
	return 0;
}
