/* SPDX-License-Identifier: GPL-2.0 */
/* Sizes on the command line. */
#ifndef SIMULATOR_SIZES_H
#define SIMULATOR_SIZES_H

#include "dm-hybrid/store/format.h"

/* In KiB. A size is rounded down to @step, a power of two. */
struct size_range {
	u64 preset, min, max, step;
};

#define TARGET_FLASH(preset_kib) \
	{ (preset_kib), HY_MIN_FLASH_SECTORS / 2, HY_MAX_FLASH_SECTORS / 2, 1024 }

/* @text is the value of the option @name, or NULL for the preset. */
int size_take(const char *name, const char *text, const struct size_range *range,
	      sector_t *sectors);

#endif
