// SPDX-License-Identifier: GPL-2.0
/*
 * Reads at a steady rate, as a media player does, and compares every read with
 * the ledger. Prints how long the first read took, and the longest of the rest.
 */
#include <err.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "device.h"

#define READS_PER_SECOND	4

static const char usage[] = "usage: play [--buffered] PATH OFFSET LENGTH BYTES_PER_SECOND";

static long now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static long timed_read(struct device *device, struct range range)
{
	long began = now_ms();

	device_read(device, range);
	return now_ms() - began;
}

int main(int argc, char **argv)
{
	bool buffered = argc > 1 && !strcmp(argv[1], "--buffered");
	long first, longest = 0, due;
	struct device device;
	struct range range;
	unsigned long end;

	argv += buffered;
	if (argc - buffered != 5)
		errx(2, "%s", usage);
	range = (struct range){ parse_sectors(argv[2]), parse_sectors(argv[4]) / READS_PER_SECOND };
	end = range.first + parse_sectors(argv[3]);
	if (!range.sectors)
		errx(2, "%s", usage);
	/* A fast player reads more often. */
	while (range.sectors > MAX_REQUEST_SECTORS)
		range.sectors /= 2;

	device_open(&device, argv[1], !buffered);
	first = timed_read(&device, range);
	due = now_ms();
	for (range.first += range.sectors; range.first + range.sectors <= end;
	     range.first += range.sectors) {
		long early, took;

		due += range.sectors * 1000 / parse_sectors(argv[4]);
		early = due - now_ms();
		if (early > 0)
			usleep(early * 1000);
		took = timed_read(&device, range);
		if (took > longest)
			longest = took;
	}
	printf("first_ms=%ld longest_ms=%ld\n", first, longest);
	return 0;
}
