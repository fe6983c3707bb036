// SPDX-License-Identifier: GPL-2.0
/* Messages to the user. */
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "output/report.h"

static FILE *held;
static char *held_text;
static size_t held_size;

static const char *owed_advice;

static const struct remedy {
	int error;
	const char *advice;
} remedies[] = {
	{ ENOENT, "Check the path. For a drive, 'lsblk -p' lists the names." },
	{ ENOTDIR, "Check the path: a part of it is not a folder." },
	{ EISDIR, "Give a file, not a folder." },
	{ EACCES, "Run it as root, with sudo." },
	{ EPERM, "Run it as root, with sudo." },
	{ ENOSPC, "Free some room in that file system, and retry." },
	{ EROFS, "Remount that file system writable, and retry." },
	{ EBUSY, "Stop what is using it, and retry; 'fuser -vm' shows that." },
	{ ENOMEM, "Free some memory, and retry." },
	{ ENXIO, "See with 'lsblk' whether the drive is still attached." },
	{ EIO, "A drive may be failing: see 'dmesg', and check its cable." },
};

static const char *remedy_for(const char *line)
{
	const char *cause = strrchr(line, ':');
	const struct remedy *remedy;

	for (remedy = remedies; cause && remedy < remedies + ARRAY_SIZE(remedies); remedy++) {
		if (cause[1] != ' ' || strcmp(cause + 2, strerror(remedy->error)))
			continue;
		if ((remedy->error == EACCES || remedy->error == EPERM) && !geteuid())
			return "Even root was refused: look for a container's limits, or a security policy.";
		return remedy->advice;
	}
	return NULL;
}

/* Returns the usual advice for the errno that the line ends with, or NULL. */
static __printf(3, 0) const char *print_line(FILE *stream, const char *prefix, const char *format,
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
	return remedy_for(line);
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
	owed_advice = print_line(stderr, "hybridctl: ", format, arguments);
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
	owed_advice = NULL;
}

void advise_if_none(void)
{
	if (owed_advice)
		advise("%s", owed_advice);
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
