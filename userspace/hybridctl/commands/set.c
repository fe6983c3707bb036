// SPDX-License-Identifier: GPL-2.0
/* hybridctl set: changes tunables of a running device. */
#include <string.h>

#include "command.h"
#include "device/hybrid.h"
#include "output/report.h"
#include "util/tunables.h"

static int send_tunables(const char *name, const struct fields *tunables)
{
	const struct field *field;
	struct hybrid hybrid;
	char message[128];
	int result = hybrid_open(&hybrid, name);

	if (result)
		return result;
	for_each_field(field, tunables) {
		scnprintf(message, sizeof(message), "set %s %s", field->key, field->value);
		result = hybrid_request(&hybrid, message);
		if (result)
			break;
	}
	hybrid_close(&hybrid);
	return result;
}

static int set(const struct arguments *arguments)
{
	char * const *words = arguments->words;
	struct fields tunables = {};
	int result;

	if (arguments->count == 3 && !strchr(words[1], '='))
		result = tunables_add(&tunables, words[1], words[2], false);
	else
		result = tunables_parse(&tunables, words + 1, false);
	if (!result)
		result = send_tunables(words[0], &tunables);
	fields_clear(&tunables);
	return result;
}

const struct command set_command = {
	.name = "set",
	.synopsis = "NAME {KEY VALUE | KEY=VALUE...}",
	.summary = "change tunables until the device stops",
	.help = "Changes tunables until the device stops. If any is bad, none is changed. To keep\n"
		"a value, give it to create or start.\n",
	.min_words = 2,
	.max_words = ANY_NUMBER,
	.takes_tunables = true,
	.run = set,
};
