// SPDX-License-Identifier: GPL-2.0
/* hybridctl set: changes tunables of a running device, or those that are saved. */
#include <string.h>

#include "command.h"
#include "boot/notify.h"
#include "device/sysfs.h"
#include "output/report.h"
#include "pair/mark.h"
#include "pair/profile.h"
#include "pair/record.h"
#include "pair/state.h"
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
		if (!strcmp(field->key, "write_policy") && mark_is_holding(hybrid.name.kernel)) {
			mark_hold(hybrid.name.kernel, field->value);
			caution("that write_policy applies once %s no longer counts as clean",
				hybrid.name.text);
			continue;
		}
		scnprintf(message, sizeof(message), "set %s %s", field->key, field->value);
		result = hybrid_request(&hybrid, message);
		if (result)
			break;
	}
	hybrid_close(&hybrid);
	return result;
}

static bool is_running(struct device_name *name)
{
	enum presence presence;

	return sysfs_mapped(name->kernel) && !device_presence(name, &presence) &&
	       presence == DEVICE_HYBRID;
}

static int save_changes(const char *text, const struct fields *changes)
{
	struct fields record = {};
	const struct field *field;
	struct device_name name;
	int result = device_name_parse(&name, text) ?: record_check(name.kernel);

	if (result)
		return result;
	if (!record_load(name.kernel, &record))
		return fail("cannot read what is remembered of %s: %m", name.text);
	for_each_field(field, changes) {
		if (*field->value)
			fields_set(&record, field->key, field->value);
		else
			fields_remove(&record, field->key);
	}
	if (is_running(&name))
		result = profile_apply_keys(name.kernel, &record, changes);
	if (!result && !record_store(name.kernel, &record))
		result = fail("cannot save %s in %s: %m", name.text, config_folder());
	if (!result && (fields_find(changes, RECORD_EARLY) || fields_find(changes, RECORD_START)))
		result = boot_notify_change(0);
	fields_clear(&record);
	return result;
}

/* In @changes, an empty value stands for one that is to be forgotten. */
static int add_change(struct fields *changes, const char *key, const char *value, bool save)
{
	const struct hy_tunable *tunable = hy_tunable_find(key_without_profile(key));
	char complaint[HY_COMPLAINT_BYTES];
	struct fields checked = {};
	int result;

	if (key_is_fact(key))
		return misuse("%s is not a setting; create and start record it", key);
	if (!save && (key_is_choice(key) || key_without_profile(key) != key))
		return misuse("%s can only be saved; add --save", key);
	if (save && !*value && (key_is_choice(key) || (tunable && !tunable->start_only))) {
		fields_set(changes, key, "");
		return 0;
	}
	if (key_is_choice(key))
		return key_judge(changes, key, value, complaint) ? 0 : misuse("%s", complaint);

	result = tunables_add(&checked, key_without_profile(key), value, false);
	if (!result)
		fields_set(changes, key, checked.items[0].value);
	fields_clear(&checked);
	return result;
}

static int parse_changes(struct fields *changes, const struct arguments *arguments, bool save)
{
	char * const *words = arguments->words + 1;

	if (arguments->count == 3 && !strchr(words[0], '='))
		return add_change(changes, words[0], words[1], save);
	return assignments_parse(changes, words, add_change, save);
}

static int set(const struct arguments *arguments)
{
	bool save = option_given(arguments, "save");
	const char *name = arguments->words[0];
	struct fields changes = {};
	int result;

	if (hy_tunable_find(name) && arguments->count == 2 && !strchr(arguments->words[1], '='))
		return misuse("the device's NAME must come before %s", name);
	result = parse_changes(&changes, arguments, save);
	if (!result)
		result = save ? save_changes(name, &changes) : send_tunables(name, &changes);
	fields_clear(&changes);
	return result;
}

const struct command set_command = {
	.name = "set",
	.synopsis = "NAME {KEY VALUE | KEY=VALUE...} [--save]",
	.summary = "change tunables, until the device stops or for good",
	.help = "Changes tunables until the device stops. If any is bad, none is changed.\n\n"
		"  --save  keep them for later starts too; the device need not be running\n\n"
		"With --save, KEY= forgets a value, and there are more keys: battery.KEY and\n"
		"mains.KEY hold only on that source of power, and boot.start, boot.watch and\n"
		"boot.early are on or off.\n",
	.min_words = 2,
	.max_words = ANY_NUMBER,
	.extras = { { .name = "save" } },
	.takes_tunables = true,
	.run = set,
};
