// SPDX-License-Identifier: GPL-2.0
/* A pair's record, /etc/dm-hybrid/NAME.pair: its syntax, its keys, and reading it. */

#include <dirent.h>
#include <linux/kernel.h>
#include <linux/string.h>
#include <string.h>

#include "hybridctl/cache.h"
#include "hybridctl/pair.h"
#include "hybridctl/record.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"
#include "lib/text.h"
#include "lib/tunables.h"

/*
 * The syntax of a configuration file. Values are escaped, so all that matters is ASCII.
 */

#define MOST_BYTES	(64 * 1024)
#define REMARK		'#'

/* The last three are a no-break space, a zero-width space and a byte order mark. */
static const char * const blanks[] = {
	" ", "\t", "\x1a", "\xc2\xa0", "\xe2\x80\x8b", "\xef\xbb\xbf",
};

static char *trim(char *text)
{
	size_t length = strlen(text), before, i;

	do {
		before = length;
		for (i = 0; i < ARRAY_SIZE(blanks); i++) {
			size_t width = strlen(blanks[i]);

			if (length >= width && !memcmp(text, blanks[i], width)) {
				text += width;
				length -= width;
			}
			if (length >= width && !memcmp(text + length - width, blanks[i], width))
				length -= width;
		}
	} while (length != before);
	text[length] = '\0';
	return text;
}

static char *unquote(char *text)
{
	size_t length = strlen(text);

	if (length < 2 || !strchr("\"'", text[0]) || text[length - 1] != text[0])
		return text;
	text[length - 1] = '\0';
	return text + 1;
}

/* The caller frees the text, in which a zero byte has become one that no line may have. */
static char *read_text(const char *path)
{
	FILE *file = text_stream(fopen(path, "re"));
	size_t length, i;
	char *text;
	int error;

	if (!file)
		return NULL;
	text = need(malloc(MOST_BYTES + 1));
	length = fread(text, 1, MOST_BYTES + 1, file);
	error = ferror(file) ? errno : length > MOST_BYTES ? EFBIG : 0;
	fclose(file);
	if (error) {
		free(text);
		errno = error;
		return NULL;
	}
	for (i = 0; i < length; i++)
		text[i] = text[i] ?: '\1';
	text[length] = '\0';
	return text;
}

/* A line ends with LF, CR LF or CR. */
static char *next_line(char **rest)
{
	char *end = *rest ? strpbrk(*rest, "\r\n") : NULL;
	bool both = end && end[0] == '\r' && end[1] == '\n';
	char *line = strsep(rest, "\r\n");

	if (both)
		++*rest;
	return line;
}

static char *find_comment(char *line)
{
	char *mark;

	for (mark = strchr(line, REMARK); mark; mark = strchr(mark + 1, REMARK))
		if (mark == line || isblank((unsigned char)mark[-1]))
			return mark;
	return line + strlen(line);
}

static bool parse_entry(char *value, config_judge *judge, struct fields *entries,
			char complaint[HY_COMPLAINT_BYTES])
{
	char *key = trim(strsep(&value, "="));

	if (!value || !*key)
		scnprintf(complaint, HY_COMPLAINT_BYTES, "expected KEY=VALUE, not \"%s\"",
			  value ?: key);
	else if (fields_find(entries, key))
		scnprintf(complaint, HY_COMPLAINT_BYTES, "%s is given twice", key);
	else
		return judge(entries, key, unescape(unquote(trim(value))), complaint);
	return false;
}

static void parse_line(char *line, unsigned int number, config_judge *judge,
		       struct fields *entries, struct fields *faults)
{
	char complaint[HY_COMPLAINT_BYTES], key[16], *remark = find_comment(line);
	char *entry = need(strndup(line, remark - line));

	scnprintf(key, sizeof(key), "%c%u", REMARK, number);
	if (*entry && !parse_entry(entry, judge, entries, complaint)) {
		fields_set(faults, key + 1, complaint);
		remark = line;
	}
	if (*remark)
		fields_set(entries, key, remark);
	free(entry);
}

bool config_load(const char *path, config_judge *judge, struct fields *entries,
		 struct fields *faults)
{
	char *text = read_text(path), *rest = text, *line;
	unsigned int number = 0;

	if (!text)
		return false;
	while ((line = next_line(&rest)))
		parse_line(trim(line), ++number, judge, entries, faults);
	free(text);
	return true;
}

bool config_is_remark(const struct field *entry)
{
	return entry->key[0] == REMARK;
}

/* A bad line that is kept must not come to pass for the mark of UTF-16. */
static void print_entries(FILE *file, const struct fields *entries)
{
	const struct field *entry;

	for_each_field(entry, entries) {
		char *value = escape(entry->value, "/");

		if (config_is_remark(entry))
			fprintf(file, "%s%s\n", (u8)*entry->value >= 0xfe ? " " : "", entry->value);
		else
			fprintf(file, "%s=%s\n", entry->key, value);
		free(value);
	}
}

static void print_text(FILE *file, const void *text)
{
	fputs(text, file);
}

bool config_store(const char *path, const struct fields *entries)
{
	bool stored;
	size_t length;
	char *text;
	FILE *stream = need(open_memstream(&text, &length));

	print_entries(stream, entries);
	fclose(stream);
	/* Escapes make a file grow, and one that is too long would not be read again. */
	errno = EFBIG;
	stored = length <= MOST_BYTES && state_store(path, 0644, print_text, need(text));
	free(text);
	return stored;
}

/*
 * What each key of a record takes.
 */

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
	{ .name = RECORD_NEXT_PATH },
	{ RECORD_NEXT_SECTORS, is_number, "a whole number" },
	{ .name = RECORD_NEXT_IDENTITY },
	{ .name = RECORD_DISK_PATH },
	{ RECORD_DISK_SECTORS, is_number, "a whole number" },
	{ .name = RECORD_DISK_IDENTITY },
	{ .name = RECORD_DISK_ATTACHMENT },
	{ .name = RECORD_NOT_DURING },
	{ .name = RECORD_UNANNOUNCED },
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

bool key_is_unknown_setting(const char *key)
{
	const char *name = key_without_profile(key);

	return *name && !name[strspn(name, DIGITS "abcdefghijklmnopqrstuvwxyz_")] &&
	       !hy_tunable_find(name);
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

	if (!own && !key_is_unknown_setting(key))
		return judge_tunable(record, key, value, complaint);
	if (own && own->accepts && !own->accepts(value)) {
		scnprintf(complaint, HY_COMPLAINT_BYTES, "%s must be %s, not \"%s\"", key, own->takes,
			  value);
		return false;
	}
	fields_set(record, key, value);
	return true;
}

/*
 * A configuration file for each name.
 */

/* Once for each, however often a command reads the record. */
static void warn_of_unknown_settings(const char *name, const struct fields *record)
{
	char complaint[HY_COMPLAINT_BYTES], path[PATH_MAX];
	static struct fields warned;
	const struct field *field;

	if (fields_find(&warned, name))
		return;
	config_path(name, path);
	for_each_field(field, record) {
		if (!key_is_unknown_setting(field->key))
			continue;
		fields_set(&warned, name, "");
		tunables_unknown(key_without_profile(field->key), complaint);
		caution("%s: skipping %s", path, complaint);
		advise("To forget it: hybridctl set --save %s %s=", shell_word(name).text, field->key);
	}
}

bool record_read(const char *name, struct fields *record)
{
	struct fields faults = {};
	char path[PATH_MAX];

	config_path(name, path);
	if (!config_load(path, key_judge, record, &faults))
		return false;
	fields_clear(&faults);
	warn_of_unknown_settings(name, record);
	return true;
}

bool record_load(const char *name, struct fields *record)
{
	if (!record_read(name, record))
		return false;
	if (fields_find(record, RECORD_UUID))
		return true;
	fields_clear(record);
	errno = EBADMSG;
	return false;
}

bool record_store(const char *name, const struct fields *record)
{
	char path[PATH_MAX];

	config_path(name, path);
	return config_store(path, record);
}

int record_check(const char *name)
{
	struct fields record = {}, faults = {};
	const struct field *fault;
	char path[PATH_MAX], text[MAPPER_NAME_BYTES];
	int result = 0;

	strscpy(text, name, sizeof(text));
	unescape(text);
	config_path(name, path);
	if (!config_load(path, key_judge, &record, &faults))
		return errno == ENOENT ?
		       fail("no pair is remembered as %s; pairs are saved in %s", text,
			    config_folder()) :
		       fail("cannot read what is remembered of %s: %s: %m", text, path);
	for_each_field(fault, &faults)
		result = fail("%s, line %s: %s", path, fault->key, fault->value);
	if (result)
		advise("Correct or remove %s.", faults.count == 1 ? "that line" : "those lines");
	if (!fields_find(&record, RECORD_UUID)) {
		result = fail("cannot read what is remembered of %s: %s has no %s", text, path,
			      RECORD_UUID);
		advise("'hybridctl start NAME DISK FLASH' writes it anew.");
	}
	fields_clear(&record);
	fields_clear(&faults);
	return result;
}

void record_list(struct fields *names)
{
	const struct dirent *entry;
	DIR *folder = opendir(config_folder());
	char name[NAME_MAX + 1];

	if (!folder)
		return;
	while ((entry = readdir(folder))) {
		char *suffix;

		strscpy(name, entry->d_name, sizeof(name));
		suffix = strrchr(name, '.');
		if (suffix && !strcmp(suffix, CONFIG_SUFFIX)) {
			*suffix = '\0';
			fields_set(names, name, "");
		}
	}
	closedir(folder);
}

bool record_cursor_next(struct record_cursor *cursor)
{
	if (!cursor->next)
		record_list(&cursor->names);
	while (cursor->next < cursor->names.count) {
		cursor->name = cursor->names.items[cursor->next++].key;
		fields_clear(&cursor->record);
		if (record_load(cursor->name, &cursor->record))
			return true;
	}
	return false;
}

void record_cursor_clear(struct record_cursor *cursor)
{
	fields_clear(&cursor->record);
	fields_clear(&cursor->names);
}

int record_for_each(int (*visit)(const char *name, struct fields *record, void *context),
		    void *context)
{
	struct fields names = {}, record = {};
	const struct field *name;
	int result = 0;

	record_list(&names);
	for_each_field(name, &names) {
		if (record_read(name->key, &record))
			result = visit(name->key, &record, context) ?: result;
		else
			result = record_check(name->key) ?: result;
		fields_clear(&record);
	}
	fields_clear(&names);
	return result;
}

void record_tunables(const struct fields *record, struct pair *pair)
{
	const struct field *field;

	for_each_field(field, record) {
		if (hy_tunable_find(field->key) && !fields_find(&pair->tunables, field->key)) {
			fields_set(&pair->tunables, field->key, field->value);
			fields_set(&pair->saved, field->key, "");
		}
	}
}

bool record_is_pending(const struct fields *record)
{
	char boot[SYSFS_TEXT_BYTES];

	return sysfs_boot_id(boot) && fields_is(record, RECORD_NOT_DURING, boot);
}

bool record_is_uncached(const struct fields *record)
{
	return fields_find(record, RECORD_RETIRED) ||
	       mark_get(fields_text(record, RECORD_UUID)) == MARK_BYPASSED;
}
