/* SPDX-License-Identifier: GPL-2.0 */
/* The target's wake log. */
#ifndef HYBRIDCTL_WAKES_H
#define HYBRIDCTL_WAKES_H

#include "device/hybrid.h"

/* A field that the kernel does not know is NULL. */
struct wake {
	u64 time;
	const char *cause;
	const char *sector;
	const char *pid;
	const char *process;
};

/* The caller frees *@log. */
int wakes_read(const struct hybrid *hybrid, char **log);

/* Takes the oldest wake off *@rest, which begins as the log, and points into that. */
bool wakes_next(char **rest, struct wake *wake);

#endif
