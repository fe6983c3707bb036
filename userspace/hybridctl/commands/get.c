// SPDX-License-Identifier: GPL-2.0
/* hybridctl get: shows tunables. */
#include "command.h"
#include "device/hybrid.h"
#include "output/report.h"
#include "util/tunables.h"

/* A word by itself is a key, unless it is no tunable or a hybrid device has that name. */
static int is_lone_key(const char *word, bool *is_key)
{
	struct fields names = {};
	int result = 0;

	if (hy_tunable_find(word))
		result = hybrid_list(&names);
	*is_key = hy_tunable_find(word) && !fields_find(&names, word);
	fields_clear(&names);
	return result;
}

static int print_tunables(const struct fields *tunables, const char *key)
{
	char complaint[HY_COMPLAINT_BYTES];
	const struct field *field;

	if (!key) {
		for_each_field(field, tunables)
			say("%s=%s", field->key, field->value);
		return 0;
	}
	if (!fields_find(tunables, key)) {
		tunables_unknown(key, complaint);
		return misuse("%s", complaint);
	}
	say("%s", fields_text(tunables, key));
	return 0;
}

static int get(const struct arguments *arguments)
{
	const char *name = arguments->words[0];
	const char *key = name ? arguments->words[1] : NULL;
	bool lone_key = false;
	struct hybrid hybrid;
	int result;

	if (arguments->count == 1 && is_lone_key(name, &lone_key))
		return FAILED;
	if (lone_key) {
		key = name;
		name = NULL;
	}
	result = hybrid_open(&hybrid, name);
	if (result == FAILED && name && !key)
		advise("Nor is there a tunable of that name.");
	if (result)
		return result;
	result = print_tunables(&hybrid.tunables, key);
	hybrid_close(&hybrid);
	return result;
}

const struct command get_command = {
	.name = "get",
	.synopsis = "[NAME] [KEY]",
	.summary = "show tunables",
	.help = "Prints the value of one tunable, or all of them as KEY=VALUE lines. NAME may be\n"
		"left out if only one hybrid device is running.\n",
	.max_words = 2,
	.takes_tunables = true,
	.run = get,
};
