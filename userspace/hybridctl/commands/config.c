// SPDX-License-Identifier: GPL-2.0
/* hybridctl config: checks and shows what is saved of a pair. */
#include "command.h"
#include "output/report.h"
#include "pair/record.h"

static int config(const struct arguments *arguments)
{
	struct fields record = {};
	const struct field *field;
	struct device_name name;
	int result = device_name_parse(&name, arguments->words[0]) ?: record_check(name.kernel);

	if (result)
		return result;
	record_load(name.kernel, &record);
	for_each_field(field, &record)
		if (!config_is_remark(field))
			say("%s=%s", field->key, field->value);
	fields_clear(&record);
	return 0;
}

const struct command config_command = {
	.name = "config",
	.synopsis = "NAME",
	.summary = "check and show the saved configuration",
	.help = "Prints /etc/dm-hybrid/NAME.pair as hybridctl understands it, or names each bad\n"
		"line and fails. Run it after editing that file. It needs no root.\n",
	.min_words = 1,
	.max_words = 1,
	.run = config,
};
