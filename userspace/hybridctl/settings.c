// SPDX-License-Identifier: GPL-2.0
/* hybridctl get, set and config, and the profiles for battery and mains. */

#include <string.h>

#include "hybridctl/boot.h"
#include "hybridctl/pair.h"
#include "hybridctl/record.h"
#include "lib/command.h"
#include "lib/hybrid.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"
#include "lib/tunables.h"

/*
 * A value comes from the active profile, or else from the bare key, or else is the default.
 */

static int apply_one(struct hybrid *hybrid, const struct fields *record, const char *profile,
		     const struct hy_tunable *tunable)
{
	struct fields presets = {};
	char text[128];
	const char *value;
	int result = 0;

	pair_presets(hybrid->disk, &presets);
	scnprintf(text, sizeof(text), "%s%s", profile, tunable->name);
	value = fields_find(record, text) ?: fields_find(record, tunable->name) ?:
		fields_find(&presets, tunable->name) ?: tunable->preset;
	if (!strcmp(tunable->name, "write_policy") && mark_is_holding(hybrid->name.kernel)) {
		mark_hold(hybrid->name.kernel, value);
	} else if (!fields_is(&hybrid->tunables, tunable->name, value)) {
		scnprintf(text, sizeof(text), "set %s %s", tunable->name, value);
		result = hybrid_request(hybrid, text);
		fields_set(&hybrid->tunables, tunable->name, value);
	}
	fields_clear(&presets);
	return result;
}

/* Sets the tunables that are keys of @keys, bare or in a profile, and leaves all others alone. */
static int profile_apply_keys(const char *name, const struct fields *record,
			      const struct fields *keys)
{
	const char *profile = power_source() == ON_BATTERY ? PROFILE_BATTERY : PROFILE_MAINS;
	const struct field *field;
	struct hybrid hybrid;
	int result = hybrid_open(&hybrid, name);

	if (result)
		return result;
	for_each_field(field, keys) {
		const struct hy_tunable *tunable = hy_tunable_find(key_without_profile(field->key));

		if (!tunable || tunable->start_only)
			continue;
		/* The module may be of another release than hybridctl, until the next boot. */
		if (fields_find(&hybrid.tunables, tunable->name))
			result = apply_one(&hybrid, record, profile, tunable) ?: result;
		else if (fields_find(record, field->key))
			warn_module_lacks(field->key);
	}
	hybrid_close(&hybrid);
	return result;
}

int profile_apply(const char *name, const struct fields *record)
{
	const struct field *field;
	struct fields keys = {};
	int result;

	for_each_field(field, record)
		if (key_without_profile(field->key) != field->key)
			fields_set(&keys, field->key, "");
	result = keys.count ? profile_apply_keys(name, record, &keys) : 0;
	fields_clear(&keys);
	return result;
}

int profile_apply_all(const char *name, const struct fields *record)
{
	const struct hy_tunable *tunable;
	struct fields keys = {};
	int result;

	hy_for_each_tunable(tunable)
		fields_set(&keys, tunable->name, "");
	result = profile_apply_keys(name, record, &keys);
	fields_clear(&keys);
	return result;
}

/*
 * hybridctl get: shows tunables.
 */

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

static int refuse_key(const char *key)
{
	char complaint[HY_COMPLAINT_BYTES];

	tunables_unknown(key, complaint);
	return misuse("%s", complaint);
}

static int print_tunables(const struct fields *tunables, const char *key)
{
	const struct field *field;

	if (!key) {
		for_each_field(field, tunables)
			say("%s=%s", field->key, field->value);
		return 0;
	}
	if (!fields_find(tunables, key))
		return refuse_key(key);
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
	if (result == FAILED && name && !key && !strchr(name, '/'))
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

/*
 * hybridctl set: changes tunables of a running device, or those that are saved.
 */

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
	int result = device_name_find(&name, text) ?: record_check(name.kernel);

	if (result)
		return result;
	if (!record_load(name.kernel, &record))
		return fail("cannot read what is remembered of %s: %m", name.text);
	for_each_field(field, changes) {
		if (key_is_unknown_setting(field->key) && !fields_find(&record, field->key))
			result = refuse_key(key_without_profile(field->key));
		if (*field->value)
			fields_set(&record, field->key, field->value);
		else
			fields_remove(&record, field->key);
	}
	if (!result && is_running(&name))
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
	if (save && !*value &&
	    (key_is_choice(key) || key_is_unknown_setting(key) || (tunable && !tunable->start_only))) {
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

/*
 * hybridctl config: checks and shows what is saved of a pair.
 */

static int config(const struct arguments *arguments)
{
	struct fields record = {};
	const struct field *field;
	struct device_name name;
	int result = device_name_find(&name, arguments->words[0]) ?: record_check(name.kernel);

	if (result)
		return result;
	record_load(name.kernel, &record);
	for_each_field(field, &record)
		if (!config_is_remark(field) && !key_is_unknown_setting(field->key))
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
