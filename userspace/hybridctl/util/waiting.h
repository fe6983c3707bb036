/* SPDX-License-Identifier: GPL-2.0 */
/* The clock, and what signals do while hybridctl waits or must not be stopped. */
#ifndef HYBRIDCTL_WAITING_H
#define HYBRIDCTL_WAITING_H

#include <linux/types.h>

u64 now_ms(void);

/* Sleeps for as long as there should be between two looks at a device. */
void poll_pause(void);

/* From now on SIGINT, SIGTERM and SIGHUP only make interrupted() true. */
void catch_interrupts(void);
bool interrupted(void);

/* Between these, every signal that can wait does. They do not nest. */
void signals_block(void);
void signals_unblock(void);

#endif
