// SPDX-License-Identifier: GPL-2.0
/* Messages to the user. */
#include <limits.h>

#include "output/report.h"

static FILE *held;
static char *held_text;
static size_t held_size;

static __printf(3, 0) void print_line(FILE *stream, const char *prefix, const char *format,
				      va_list arguments)
{
	char line[3 * PATH_MAX];
	const char *next;

	vsnprintf(line, sizeof(line), format, arguments);
	if (held)
		stream = held;
	fputs(prefix, stream);
	for (next = line; *next; next++) {
		if (iscntrl((unsigned char)*next))
			fprintf(stream, "\\x%02x", *next);
		else
			fputc(*next, stream);
	}
	fputc('\n', stream);
	fflush(stream);
}

void say(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	print_line(stdout, "", format, arguments);
	va_end(arguments);
}

void complain(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	print_line(stderr, "hybridctl: ", format, arguments);
	va_end(arguments);
}

void caution(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	print_line(stderr, "hybridctl: warning: ", format, arguments);
	va_end(arguments);
}

void advise(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	print_line(stderr, "  ", format, arguments);
	va_end(arguments);
}

void report_hold(void)
{
	held = need(open_memstream(&held_text, &held_size));
}

void report_release(void)
{
	fclose(held);
	held = NULL;
	fputs(held_text, stderr);
	free(held_text);
}

void *need(void *memory)
{
	if (!memory) {
		fputs("hybridctl: out of memory\n", stderr);
		exit(EXIT_FAILURE);
	}
	return memory;
}
