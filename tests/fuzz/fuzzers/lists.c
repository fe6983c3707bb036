// SPDX-License-Identifier: GPL-2.0
/* The two lists in the state folder: of lost ranges, and of pins. */
#include <string.h>

#include "hybridctl/recovery.h"
#include "input.h"
#include "watch/pins.h"

static void read_losses(const u8 *data, size_t size)
{
	struct extents ranges = {};
	const struct extent *range;

	if (!loss_read(input_file(data, size), &ranges))
		for_each_extent(range, &ranges)
			assert(extents_overlap(&ranges, range->sector, range->count + 1) == range->count);
	extents_clear(&ranges);
}

/* With no file system behind the volume, every pin is found to be gone. */
static void read_pins(const u8 *data, size_t size)
{
	static struct volume volume = { .root_fd = -1, .uuid = "fuzz" };
	FILE *file = fopen(input_path("fuzz.pins"), "we");
	struct pins pins = {};

	fwrite(data, 1, size, file);
	fclose(file);
	if (pins_load(&pins, &volume))
		assert(!pins.count);
	pins_clear(&pins);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	read_losses(data, size);
	read_pins(data, size);
	return 0;
}
