// SPDX-License-Identifier: GPL-2.0
/*
 * A pair's configuration, which must be the same once it is saved. Then the same
 * text as words of a command line: tunables, names, sizes and times.
 */
#include <linux/string.h>

#include "hybridctl/record.h"
#include "input.h"
#include "lib/hybrid.h"
#include "lib/tunables.h"

static void check_within(const struct fields *some, const struct fields *all)
{
	const struct field *entry;

	for_each_field(entry, some)
		assert(config_is_remark(entry) || fields_is(all, entry->key, entry->value));
}

static void take_word(char *word)
{
	const char *value = strchr(word, '=') ? strchr(word, '=') + 1 : word;
	struct device_name name, again;
	struct fields tunables = {};
	u32 seconds;
	u64 bytes;

	tunables_parse(&tunables, (char *[]) { word, NULL }, true);
	fields_clear(&tunables);
	size_parse("size", value, &bytes);
	assert(seconds_parse("time", value, 1, 86400, &seconds) || (seconds && seconds <= 86400));
	if (!device_name_parse(&name, word))
		assert(!strchr(name.kernel, '/') && !device_name_parse(&again, name.kernel) &&
		       !strcmp(again.text, name.text));
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct fields first = {}, second = {}, faults = {};
	const char *saved = input_path("saved.pair");
	char *text = strndup((const char *)data, size), *rest = text;

	/* Only UTF-16 can be malformed. */
	assert(config_load(input_file(data, size), key_judge, &first, &faults) ||
	       (errno == EILSEQ && *data >= 0xfe));
	assert(config_store(saved, &first) && config_load(saved, key_judge, &second, &faults));
	check_within(&first, &second);
	check_within(&second, &first);
	fields_clear(&first);
	fields_clear(&second);
	fields_clear(&faults);
	while (rest)
		take_word(strsep(&rest, "\n"));
	free(text);
	return 0;
}
