// SPDX-License-Identifier: GPL-2.0
/* The counts file of watch: as it comes, and then with its length and checksum put right. */
#include <linux/crc32.h>
#include <string.h>

#include "input.h"
#include "watch/watch.h"

struct header {
	char magic[8];
	__le32 version, checksum, count;
};

#define ENTRY_BYTES	(2 * sizeof(__le32) + 2 * sizeof(struct identity))

static void load(const void *data, size_t size)
{
	static const struct volume volume;
	struct known_files *files = known_create(), *again = known_create();
	const char *saved = input_path("counts");

	if (counts_load(input_file(data, size), &volume, files) == COUNTS_LOADED) {
		assert(counts_save(saved, files));
		assert(counts_load(saved, &volume, again) == COUNTS_LOADED);
		assert(again->count <= files->count);
	} else {
		assert(!files->count);
	}
	known_destroy(files);
	known_destroy(again);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	size_t count = size / ENTRY_BYTES, bytes = count * ENTRY_BYTES;
	struct header *file = malloc(sizeof(*file) + bytes);

	load(data, size);
	*file = (struct header) { "HYCOUNTS", cpu_to_le32(1), .count = cpu_to_le32(count) };
	memcpy(file + 1, data, bytes);
	file->checksum = cpu_to_le32(~crc32_le(~0U, &file->count, sizeof(file->count) + bytes));
	load(file, sizeof(*file) + bytes);
	free(file);
	return 0;
}
