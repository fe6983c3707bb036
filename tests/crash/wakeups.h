/* SPDX-License-Identifier: GPL-2.0 */
#ifndef CRASH_WAKEUPS_H
#define CRASH_WAKEUPS_H

/* For a machine at rest. Fails if anything is left to do that no signal or timer will bring on. */
void check_wakeups(void);

#endif
