// SPDX-License-Identifier: GPL-2.0
/* Sizes and times convert exactly, and whatever is not one is refused. */
#include <linux/kernel.h>

#include "lib/tunables.h"

static const struct example {
	const char *text, *unit;
	int error;
	u64 amount;
} examples[] = {
	{ "2G", "MiB", 0, 2048 },
	{ "2g", "KiB", 0, 2097152 },
	{ "1.5 GiB", "MiB a day", 0, 1536 },
	{ "1TB", "bytes", 0, 1099511627776 },
	{ "10m", "MiB", 0, 10 },
	{ "10m", "seconds", 0, 600 },
	{ "10min", "ms", 0, 600000 },
	{ ".5h", "seconds", 0, 1800 },
	{ "0.1s", "us", 0, 100000 },
	{ "2 weeks", "seconds", 0, 1209600 },
	{ "50%", "percent", 0, 50 },
	{ "7", "pages", 0, 7 },
	{ "18446744073709551615", "bytes", 0, U64_MAX },
	{ "16777216T", "bytes", 0, U64_MAX },
	{ "999999999999999999999999T", "bytes", 0, U64_MAX },
	{ "500ms", "seconds", -EDOM, 0 },
	{ "1025K", "MiB", -EDOM, 1 },
	{ "9999999999999999999999999", "bytes", -EINVAL, 0 },
	{ "10M", "seconds", -EINVAL, 0 },
	{ "10min", "MiB", -EINVAL, 0 },
	{ "4K", "pages", -EINVAL, 0 },
	{ "1h30min", "seconds", -EINVAL, 0 },
	{ "1.2.3G", "MiB", -EINVAL, 0 },
	{ "1,5G", "MiB", -EINVAL, 0 },
	{ "-1G", "MiB", -EINVAL, 0 },
	{ "1e3", "MiB", -EINVAL, 0 },
	{ "1 ", "MiB", -EINVAL, 0 },
	{ ".G", "MiB", -EINVAL, 0 },
	{ "", "MiB", -EINVAL, 0 },
};

int main(void)
{
	const struct example *example;
	int failures = 0;

	for (example = examples; example < examples + ARRAY_SIZE(examples); example++) {
		u64 amount = 0;
		int error = units_convert(example->text, example->unit, &amount);

		if (error == example->error && amount == example->amount)
			continue;
		printf("\"%s\" in %s gave %llu, error %d\n", example->text, example->unit, amount,
		       error);
		failures++;
	}
	return !!failures;
}
