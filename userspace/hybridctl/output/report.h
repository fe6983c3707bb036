/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Messages to the user. Each call prints one line, with control characters
 * escaped, so a name or a path cannot forge a line or steer the terminal.
 *
 * Throughout hybridctl, a function that returns int gives 0, or a negative
 * number once the cause has been reported.
 */
#ifndef HYBRIDCTL_REPORT_H
#define HYBRIDCTL_REPORT_H

#include <linux/kernel.h>

#define FAILED		(-1)
#define MISUSED		(-2)	/* the command line is at fault */

/* To standard output. */
__printf(1, 2) void say(const char *format, ...);

/* To standard error. advise() follows another message with what to do about it. */
__printf(1, 2) void complain(const char *format, ...);
__printf(1, 2) void caution(const char *format, ...);
__printf(1, 2) void advise(const char *format, ...);

/* For the end of a run: if the last complaint had no advice, gives the usual for its errno. */
void advise_if_none(void);

#define fail(...)	(complain(__VA_ARGS__), FAILED)
#define misuse(...)	(complain(__VA_ARGS__), MISUSED)

/* Between these, messages wait in memory: they may be bound for a suspended device. */
void report_hold(void);
void report_release(void);

/* Returns @memory, or ends the program if it is NULL. */
void *need(void *memory);

#endif
