/* SPDX-License-Identifier: GPL-2.0 */
/* The flash changes data, and reports no error. */
#ifndef CRASH_ROT_H
#define CRASH_ROT_H

#include "machine.h"

/* Whether every valid sector has a checksum. */
bool all_is_summed(void);

/* Damages a few pages, reads and drains, and then undoes that. No request may be in flight. */
void rot_for_a_while(void);

#endif
