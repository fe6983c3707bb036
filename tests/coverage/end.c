// SPDX-License-Identifier: GPL-2.0
/* Linked last, to end the list that dump.c walks. */
#include <linux/compiler.h>

static const void *after_units __used __section("coverage_units");
