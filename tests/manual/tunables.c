// SPDX-License-Identifier: GPL-2.0
/* Prints each tunable's name, default and values, with tabs between them. */
#include <stdio.h>

#include "dm-hybrid/core/common/settings.h"

int main(void)
{
	const struct hy_tunable *tunable;
	char values[HY_COMPLAINT_BYTES];

	hy_for_each_tunable(tunable) {
		hy_tunable_describe(tunable, values, sizeof(values));
		printf("%s\t%s\t%s%s\n", tunable->name, tunable->preset, values,
		       tunable->start_only ? "; only at a start" : "");
	}
	return 0;
}
