/* SPDX-License-Identifier: GPL-2.0 */
/* Text that people type or save: escapes, misspellings, and files of lines. */
#ifndef LIB_TEXT_H
#define LIB_TEXT_H

#include <limits.h>
#include <linux/kernel.h>

/*
 * Any text as one harmless word, and back.
 */

/*
 * Writes as \xNN each byte that udev does not allow in a name, as dmsetup
 * does, but for those in @also_plain. The caller frees the result.
 */
char *escape(const char *text, const char *also_plain);

/* Turns \xNN, and the kernel's octal \NNN, back into bytes. They work in place. */
char *unescape(char *text);
char *unescape_octal(char *text);

/* A name or a path as one word for a shell, since advice is there to be pasted. */
struct shell_word {
	char text[PATH_MAX];
};

struct shell_word shell_word(const char *text);

/*
 * Finds the word that a slip of the fingers was meant to be.
 */

/* Starts as all zeroes but for @typed. @best stays NULL until a word comes close. */
struct guess {
	const char *typed;
	const char *best;
	unsigned int slips;
};

void guess_consider(struct guess *guess, const char *word);

/*
 * Reads text a line at a time, whatever its line ends and byte order mark.
 */

/* Takes @file over, and gives its text as UTF-8; or NULL, with the cause in errno. */
FILE *text_stream(FILE *file);

#define LINES_BUFFER_BYTES	65536

struct lines {
	const char *name;
	u64 number;		/* of the line last returned */
	FILE *file;
	char *buffer, *next, *end;
	bool started, after_return;
};

/* A @path of "-" is standard input. */
int lines_open(struct lines *lines, const char *path);
void lines_close(struct lines *lines);

/*
 * Sets *line to the next that is neither blank nor a comment, or to NULL at the
 * end. It has no leading space, may be changed, and lasts until the next call.
 */
int lines_next(struct lines *lines, char **line);

/* Reports a fault in the line last returned. */
__printf(2, 3) void lines_complain(const struct lines *lines, const char *format, ...);

#define bad_line(...)	(lines_complain(__VA_ARGS__), FAILED)

#endif
