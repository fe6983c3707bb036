// SPDX-License-Identifier: GPL-2.0
/*
 * Prints the seconds at which the model disk stops and starts, in turn, until it is killed.
 * Looking is slow under emulation, so it looks seldom: the time awake is the model's own
 * count, but a spell may be placed up to a look too early or too late.
 */
#include <err.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LOOK_SECONDS	30
/* The model's counts are whole seconds. */
#define ROUNDING	1

static long field(const char *line, const char *key)
{
	const char *found = strstr(line, key);

	if (!found)
		errx(1, "the model does not report%s", key);
	return atol(found + strlen(key));
}

int main(void)
{
	int model = open("/proc/modeldisk", O_RDONLY);
	/* How much of each state the changes printed so far account for. */
	long shown[2] = {};
	bool asleep = false;

	for (;; sleep(LOOK_SECONDS)) {
		char line[256] = {};
		long spent[2];

		if (pread(model, line, sizeof(line) - 1, 0) < 0)
			err(1, "/proc/modeldisk");
		spent[true] = field(line, " asleep_seconds=");
		spent[false] = field(line, " seconds=") - spent[true];

		shown[asleep] = spent[asleep];
		if (spent[!asleep] > shown[!asleep] + ROUNDING) {
			dprintf(STDOUT_FILENO, "%ld\n", shown[false] + shown[true]);
			asleep = !asleep;
		}
	}
}
