// SPDX-License-Identifier: GPL-2.0
/* Exact requests on a device or file, with every read compared with the ledger. */
#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "device.h"

static const char usage[] =
	"usage: blockio [--buffered] PATH read|write|fua|discard|race OFFSET LENGTH [COUNT STRIDE]\n"
	"       blockio [--buffered] PATH flush|verify|verify-after-cut";

static const struct verb {
	const char *name;
	void (*on_range)(struct device *device, struct range range);
	void (*on_device)(struct device *device);
} verbs[] = {
	{ "read", .on_range = device_read },
	{ "write", .on_range = device_write },
	{ "fua", .on_range = device_write_fua },
	{ "discard", .on_range = device_discard },
	{ "race", .on_range = device_race },
	{ "flush", .on_device = device_flush },
	{ "verify", .on_device = device_verify },
	{ "verify-after-cut", .on_device = device_verify_after_cut },
	{}
};

static void in_requests(const struct verb *verb, struct device *device, struct range whole)
{
	while (whole.sectors) {
		struct range part = whole;

		if (part.sectors > MAX_REQUEST_SECTORS && verb->on_range != device_discard)
			part.sectors = MAX_REQUEST_SECTORS;
		verb->on_range(device, part);
		whole.first += part.sectors;
		whole.sectors -= part.sectors;
	}
}

int main(int argc, char **argv)
{
	bool buffered = argc > 1 && !strcmp(argv[1], "--buffered");
	const struct verb *verb = verbs;
	struct device device;
	struct range range;

	argc -= buffered;
	argv += buffered;
	while (argc > 2 && verb->name && strcmp(verb->name, argv[2]))
		verb++;
	if (!verb->name || (verb->on_device ? argc != 3 : argc != 5 && argc != 7))
		errx(2, "%s", usage);

	device_open(&device, argv[1], !buffered);
	if (verb->on_device) {
		verb->on_device(&device);
		return 0;
	}
	range = (struct range){ parse_sectors(argv[3]), parse_sectors(argv[4]) };
	for (long count = argc == 7 ? atol(argv[5]) : 1; count > 0; count--) {
		in_requests(verb, &device, range);
		if (argc == 7)
			range.first += parse_sectors(argv[6]);
	}
	return 0;
}
