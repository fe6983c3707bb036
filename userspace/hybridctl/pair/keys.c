// SPDX-License-Identifier: GPL-2.0
/* What each key of a record takes. */
#include <linux/kernel.h>
#include <string.h>

#include "device/cache.h"
#include "pair/keys.h"
#include "util/tunables.h"

#define DIGITS		"0123456789"

static bool is_number(const char *value)
{
	return *value && !value[strspn(value, DIGITS)];
}

static bool is_uuid(const char *value)
{
	return strlen(value) == CACHE_UUID_TEXT_BYTES - 1 && !value[strspn(value, DIGITS "abcdef")];
}

static bool is_absolute(const char *value)
{
	return value[0] == '/';
}

static bool is_switch(const char *value)
{
	return !strcmp(value, "on") || !strcmp(value, "off");
}

static const struct own_key {
	const char *name;
	bool (*accepts)(const char *value);	/* NULL for any text */
	const char *takes;
} own_keys[] = {
	{ RECORD_UUID, is_uuid, "32 hexadecimal digits in lower case" },
	{ .name = RECORD_RETIRED },
	{ .name = RECORD_FLASH_PATH },
	{ RECORD_FLASH_FILE, is_absolute, "an absolute path" },
	{ RECORD_FLASH_SECTORS, is_number, "a whole number" },
	{ .name = RECORD_FLASH_IDENTITY },
	{ .name = RECORD_DISK_PATH },
	{ RECORD_DISK_SECTORS, is_number, "a whole number" },
	{ .name = RECORD_DISK_IDENTITY },
	{ .name = RECORD_DISK_ATTACHMENT },
	{ .name = RECORD_NOT_DURING },
	{ .name = RECORD_BOOT_FOLDER },
	{ RECORD_START, is_switch, "on or off" },
	{ RECORD_EARLY, is_switch, "on or off" },
	{ RECORD_WATCH, is_switch, "on or off" },
};

static const struct own_key *find_own(const char *key)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(own_keys); i++)
		if (!strcmp(own_keys[i].name, key))
			return &own_keys[i];
	return NULL;
}

bool key_is_choice(const char *key)
{
	const struct own_key *own = find_own(key);

	return own && own->accepts == is_switch;
}

bool key_is_fact(const char *key)
{
	return find_own(key) && !key_is_choice(key);
}

const char *key_without_profile(const char *key)
{
	static const char * const prefixes[] = { PROFILE_BATTERY, PROFILE_MAINS };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(prefixes); i++)
		if (!strncmp(key, prefixes[i], strlen(prefixes[i])))
			return key + strlen(prefixes[i]);
	return key;
}

static bool judge_tunable(struct fields *record, const char *key, const char *value,
			  char complaint[HY_COMPLAINT_BYTES])
{
	const char *name = key_without_profile(key);
	struct hy_settings settings;
	char text[HY_VALUE_BYTES];

	/* Consent to one changed disk must not switch the check off for good. */
	if (!strcmp(name, "accept_disk")) {
		scnprintf(complaint, HY_COMPLAINT_BYTES, "%s cannot be saved; give it to start", name);
		return false;
	}
	hy_settings_init(&settings);
	if (tunables_set(&settings, name, value, name == key, complaint))
		return false;
	hy_tunable_show(hy_tunable_find(name), &settings, text);
	fields_set(record, key, text);
	return true;
}

bool key_judge(struct fields *record, const char *key, const char *value,
	       char complaint[HY_COMPLAINT_BYTES])
{
	const struct own_key *own = find_own(key);

	if (!own)
		return judge_tunable(record, key, value, complaint);
	if (own->accepts && !own->accepts(value)) {
		scnprintf(complaint, HY_COMPLAINT_BYTES, "%s must be %s, not \"%s\"", key, own->takes,
			  value);
		return false;
	}
	fields_set(record, key, value);
	return true;
}
