// SPDX-License-Identifier: GPL-2.0
/* Each line is "<Unix time> <cause> <sector> <pid> <process>". */
#include <string.h>

#include "device/wakes.h"
#include "util/escape.h"

int wakes_read(const struct hybrid *hybrid, char **log)
{
	if (mapper_message(hybrid->name.kernel, "wake_log", log))
		return mapper_fail("cannot read the wake log of %s", hybrid->name.text);
	return 0;
}

static char *next_field(char **line)
{
	char *field = strsep(line, " ");

	return field && *field && strcmp(field, "-") ? field : NULL;
}

bool wakes_next(char **rest, struct wake *wake)
{
	char *line = strsep(rest, "\n"), *process;

	if (!line || !*line)
		return false;
	wake->time = strtoull(next_field(&line) ?: "0", NULL, 10);
	wake->cause = next_field(&line) ?: "unknown";
	wake->sector = next_field(&line);
	wake->pid = next_field(&line);
	process = next_field(&line);
	wake->process = process ? unescape_octal(process) : NULL;
	return true;
}
