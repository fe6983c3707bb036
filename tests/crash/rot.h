/* SPDX-License-Identifier: GPL-2.0 */
/* The flash changes data, and reports no error. */
#ifndef CRASH_ROT_H
#define CRASH_ROT_H

#include "machine.h"

/* Whether every valid sector has a checksum. */
bool all_is_summed(void);

/* Damages a few pages, reads and drains, and then undoes that. No request may be in flight. */
void rot_for_a_while(void);

/*
 * Damage to a page that comes back from a crash without a checksum would pass for data. So only a
 * dirty one may, and only if it has been written since it last had one, or the table was torn.
 */
void gaps_begin(void);
void gaps_allow(sector_t sector, u32 count);
void gaps_allow_present(void);
void gaps_check(bool table_was_torn);

#endif
