/* SPDX-License-Identifier: GPL-2.0 */
/* Reads text a line at a time, whatever its line ends and byte order mark. */
#ifndef SIMULATOR_LINES_H
#define SIMULATOR_LINES_H

#include <linux/kernel.h>

#define LINES_BUFFER_BYTES	65536

struct lines {
	const char *name;
	u64 number;		/* of the line last returned */
	FILE *file;
	char *buffer, *next, *end;
	bool started, after_return;
	enum { NARROW, UTF16_LITTLE, UTF16_BIG } encoding;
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
