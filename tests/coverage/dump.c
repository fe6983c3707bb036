// SPDX-License-Identifier: GPL-2.0
/*
 * Linked first into a module built for coverage, and prints gcc's counters on the
 * console as that unloads. The stock kernels have no gcov of their own.
 */
#include <linux/printk.h>

#include "dump.h"

#define KINDS_OF_COUNTER	(__GNUC__ >= 15 ? 10 : __GNUC__ >= 14 ? 9 : 8)
#define COUNTS_A_LINE		32

/* These two are laid out by gcc 12 and later. Only arcs are counted. */
struct function {
	const void *unit;
	u32 ident, line_checksum, graph_checksum;
	struct {
		u32 count;
		const s64 *values;
	} arcs;
};

struct unit {
	u32 version;
	const void *next;
	u32 stamp, checksum;
	const char *path;
	const void *merge[KINDS_OF_COUNTER];
	u32 nr_functions;
	const struct function * const *functions;
};

/* The linker puts a pointer to each unit after this, and end.c's NULL after those. */
static const struct unit *before_units __used __section("coverage_units");

void __gcov_merge_add(s64 *counters, unsigned int count)
{
}

static void dump_function(const struct function *function)
{
	const s64 *values = function->arcs.values;
	u32 count = function->arcs.count;
	char line[COUNTS_A_LINE * sizeof(" 9223372036854775807")];

	if (!memchr_inv(values, 0, count * sizeof(*values)))
		return;
	for (u32 first = 0; first < count; first += COUNTS_A_LINE) {
		int length = 0;

		for (u32 i = first; i < min(first + COUNTS_A_LINE, count); i++)
			length += scnprintf(line + length, sizeof(line) - length, " %lld", values[i]);
		pr_err("@@ arcs %u %u %u %u%s\n", function->ident, function->line_checksum,
		       function->graph_checksum, first, line);
	}
}

void dump_and_unregister(struct target_type *type)
{
	const struct unit **unit = &before_units;

	dm_unregister_target(type);
	OPTIMIZER_HIDE_VAR(unit);
	while (*++unit) {
		pr_err("@@ unit %u %u %s\n", (*unit)->version, (*unit)->stamp, (*unit)->path);
		for (u32 i = 0; i < (*unit)->nr_functions; i++)
			dump_function((*unit)->functions[i]);
	}
}
