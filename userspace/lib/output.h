/* SPDX-License-Identifier: GPL-2.0 */
/* All that the programs print: messages, amounts, progress and JSON. */
#ifndef LIB_OUTPUT_H
#define LIB_OUTPUT_H

#include <linux/kernel.h>
#include <linux/types.h>

/*
 * Messages to the user. Each call prints one line, with control characters
 * escaped, so a name or a path cannot forge a line or steer the terminal.
 *
 * Throughout hybridctl, a function that returns int gives 0, or a negative
 * number once the cause has been reported.
 */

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

/* In place of that, for a trial whose failure is no news. */
void report_discard(void);

/* Returns @memory, or ends the program if it is NULL. */
void *need(void *memory);

/*
 * Amounts in words. They return by value, so size_phrase(n).text can be a printf argument.
 */

struct phrase {
	char text[64];
};

struct phrase size_phrase(u64 kib);			/* "12.5 MiB" */
struct phrase duration_phrase(u64 seconds);		/* "3 min 20 s" */
struct phrase energy_phrase(u64 joules);		/* "900 J", "2.5 Wh" */
struct phrase count_phrase(u64 count, const char *noun);	/* "1 wake", "2 wakes" */
struct phrase time_phrase(u64 unix_time);		/* "2026-01-31 23:59:59", local */

/*
 * The progress of long work: one changing line on a terminal, occasional lines elsewhere.
 */

/* Starts as all zeroes. */
struct progress {
	const char *activity;	/* for progress_show(); NULL is "Draining" */
	u64 started_ms;
	u64 shown_ms;
	u64 most_kib;		/* the most that was ever left */
};

void progress_show(struct progress *progress, u64 left_kib);

/* For a walk, whose end is not known. A short one shows nothing. */
void progress_count(struct progress *progress, const char *activity, u64 done);

/* Clears the terminal's line, for the next message. */
void progress_end(const struct progress *progress);

/*
 * Writes one JSON value to standard output. @key is NULL except within an object.
 */

/* @bracket is one of {} and []. */
void json_open(const char *key, char bracket);
void json_close(char bracket);

/* NULL is written as null, and a byte that is not UTF-8 as U+FFFD. */
void json_string(const char *key, const char *text);
void json_number(const char *key, u64 number);
void json_signed(const char *key, s64 number);
void json_boolean(const char *key, bool value);

/* A number if @text is one, and otherwise as json_string(). */
void json_word(const char *key, const char *text);

/* The length of the well-formed UTF-8 character at @text, or 0. */
int utf8_length(const char *text);

#endif
