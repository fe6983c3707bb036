/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel log, the only place where device-mapper says why it refused something. */
#ifndef HYBRIDCTL_KERNEL_LOG_H
#define HYBRIDCTL_KERNEL_LOG_H

/* Ignores all that has been logged so far. */
void kernel_log_mark(void);

/* Shows what device-mapper has logged since the mark. */
void kernel_log_show(void);

#endif
