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
 * dirty one may, and only if it was overwritten while it was dirty, and not flushed under a light load.
 */
void gaps_begin(void);
void gaps_note_request(sector_t sector, u32 count, bool changes);
void gaps_note_flush(void);
void gaps_allow_present(void);
void gaps_check(bool had_errors);

#endif
