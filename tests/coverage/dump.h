/* SPDX-License-Identifier: GPL-2.0 */
#ifndef COVERAGE_DUMP_H
#define COVERAGE_DUMP_H

#include <linux/device-mapper.h>

/* Each unit points to this, but only libgcov calls it. */
void __gcov_merge_add(s64 *counters, unsigned int count);

/* The build calls this in place of dm_unregister_target(). */
void dump_and_unregister(struct target_type *type);

#endif
