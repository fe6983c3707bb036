/* SPDX-License-Identifier: GPL-2.0 */
/* Whether the bare disk is as some power cut could have left it. Requests count by their numbers. */
#ifndef CRASH_SOUNDNESS_H
#define CRASH_SOUNDNESS_H

#include "machine.h"

void soundness_init(sector_t sectors);
void soundness_exit(void);

/* From request @time on, a power cut leaves these sectors with write @least or a later one. */
void soundness_raise(u32 time, sector_t sector, u32 count, u32 least);

/* The same, where that may be less than before: after a discard, or a restart. */
void soundness_set(u32 time, sector_t sector, u32 count, u32 least);

void soundness_check(const struct drive *disk);

#endif
