// SPDX-License-Identifier: GPL-2.0
/* A pair's configuration, with its units. What is read must be the same once it is saved. */
#include "input.h"
#include "pair/keys.h"

static void check_within(const struct fields *some, const struct fields *all)
{
	const struct field *entry;

	for_each_field(entry, some)
		assert(config_is_remark(entry) || fields_is(all, entry->key, entry->value));
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct fields first = {}, second = {}, faults = {};
	const char *saved = input_path("saved.pair");

	assert(config_load(input_file(data, size), key_judge, &first, &faults));
	assert(config_store(saved, &first) && config_load(saved, key_judge, &second, &faults));
	check_within(&first, &second);
	check_within(&second, &first);
	fields_clear(&first);
	fields_clear(&second);
	fields_clear(&faults);
	return 0;
}
