// SPDX-License-Identifier: GPL-2.0
/* A running hybrid device: its name, table, status and wake log. */

#include <linux/string.h>
#include <string.h>

#include "lib/hybrid.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/text.h"

/*
 * Finds hybrid devices, and reads their tables and status lines.
 */

#define MAPPER_FOLDER	"/dev/mapper/"

int device_name_parse(struct device_name *name, const char *text)
{
	char *plain, *escaped;
	int result = 0;

	if (!strncmp(text, MAPPER_FOLDER, strlen(MAPPER_FOLDER)))
		text += strlen(MAPPER_FOLDER);
	plain = unescape(need(strdup(text)));
	escaped = escape(plain, "");

	if (strchr(plain, '/'))
		result = misuse("\"%s\" cannot be a device's name: it has a slash; give a word such as home",
				text);
	else if (!*plain || !strcmp(plain, ".") || !strcmp(plain, "..") ||
		 !strcmp(plain, "control"))
		result = misuse("\"%s\" cannot be a device's name; give a word such as home", text);
	else if (strscpy(name->kernel, escaped, sizeof(name->kernel)) < 0)
		result = misuse("the name \"%s\" is too long; shorten it", text);
	strscpy(name->text, plain, sizeof(name->text));
	free(plain);
	free(escaped);
	return result;
}

static int classify(const char *name, enum presence *presence)
{
	struct mapping mapping;
	int error = mapper_query(name, MAPPER_STATUS, &mapping);
	bool ours;

	if (!error && !mapping.live_table)
		error = mapper_query(name, MAPPER_INACTIVE_TABLE, &mapping);
	*presence = DEVICE_ABSENT;
	if (error)
		return error == -ENXIO ? 0 : mapper_fail("cannot ask about %s", name);

	ours = !strcmp(mapping.type, HYBRID_TARGET);
	if (mapping.live_table)
		*presence = ours ? DEVICE_HYBRID : DEVICE_FOREIGN;
	else
		*presence = ours || !mapping.inactive_table ? DEVICE_HALF_MADE : DEVICE_FOREIGN;
	return 0;
}

int device_presence(struct device_name *name, enum presence *presence)
{
	struct fields names = {};
	int result = 0;

	if (mapper_list(&names))
		return mapper_fail("cannot list the devices");
	/* dmsetup can be told not to escape a name. */
	if (!fields_find(&names, name->kernel) && fields_find(&names, name->text))
		strscpy(name->kernel, name->text, sizeof(name->kernel));
	*presence = DEVICE_ABSENT;
	if (fields_find(&names, name->kernel))
		result = classify(name->kernel, presence);
	fields_clear(&names);
	return result;
}

int hybrid_list(struct fields *names)
{
	const struct field *field;
	enum presence presence;
	struct fields all = {};
	int result = 0;

	if (mapper_list(&all))
		return mapper_fail("cannot list the devices");
	for_each_field(field, &all) {
		result = classify(field->key, &presence);
		if (result)
			break;
		if (presence == DEVICE_HYBRID)
			fields_set(names, field->key, "");
	}
	fields_clear(&all);
	return result;
}

static int find_only(struct device_name *name)
{
	struct fields names = {};
	int result = hybrid_list(&names);

	if (!result && !names.count)
		result = fail("no hybrid device is running; 'hybridctl create' or 'start' brings one up");
	if (!result && names.count > 1)
		result = misuse("%zu hybrid devices are running, so NAME is needed; 'hybridctl status' lists them",
				names.count);
	if (!result)
		result = device_name_parse(name, names.items[0].key);
	fields_clear(&names);
	return result;
}

static int query(struct hybrid *hybrid, enum mapper_query what)
{
	if (mapper_query(hybrid->name.kernel, what, &hybrid->mapping))
		return mapper_fail("cannot ask about %s", hybrid->name.text);
	if (strcmp(hybrid->mapping.type, HYBRID_TARGET))
		return fail("%s is no longer a hybrid device; see 'hybridctl status'",
			    hybrid->name.text);
	return 0;
}

/* <disk> <flash> <#args> [<key> <value>]... */
static int read_table(struct hybrid *hybrid)
{
	char *rest = hybrid->mapping.line;
	const char *key;

	if (query(hybrid, MAPPER_TABLE))
		return FAILED;
	hybrid->disk = device_number(strsep(&rest, " "));
	hybrid->flash = device_number(strsep(&rest, " ") ?: "");
	if (!hybrid->disk || !hybrid->flash || !strsep(&rest, " "))
		return fail("cannot understand the table of %s; use the hybridctl that came with the module",
			    hybrid->name.text);
	while ((key = strsep(&rest, " ")) && rest)
		fields_set(&hybrid->tunables, key, strsep(&rest, " "));
	sysfs_node(hybrid->disk, hybrid->disk_path);
	sysfs_node(hybrid->flash, hybrid->flash_path);
	if (sysfs_is_whole_file(hybrid->flash))
		sysfs_text(hybrid->flash, "loop/backing_file", hybrid->flash_file);
	return 0;
}

int hybrid_refresh(struct hybrid *hybrid)
{
	char *rest = hybrid->mapping.line;

	if (query(hybrid, MAPPER_STATUS))
		return FAILED;
	fields_clear(&hybrid->status);
	while (rest)
		fields_assign(&hybrid->status, strsep(&rest, " "));
	return 0;
}

int hybrid_open(struct hybrid *hybrid, const char *name)
{
	enum presence presence;
	int result;

	*hybrid = (struct hybrid) {};
	result = name ? device_name_parse(&hybrid->name, name) : find_only(&hybrid->name);
	if (result)
		return result;
	if (device_presence(&hybrid->name, &presence))
		return FAILED;
	if (presence == DEVICE_FOREIGN)
		return fail("%s is not a hybrid device; 'hybridctl status' lists those",
			    hybrid->name.text);
	if (presence != DEVICE_HYBRID) {
		complain("no device named %s is running", hybrid->name.text);
		advise("'hybridctl status' lists those that are; 'hybridctl start' brings one back.");
		return FAILED;
	}

	result = read_table(hybrid) ?: hybrid_refresh(hybrid);
	if (result)
		hybrid_close(hybrid);
	return result;
}

void hybrid_close(struct hybrid *hybrid)
{
	fields_clear(&hybrid->status);
	fields_clear(&hybrid->tunables);
}

int with_hybrid(const char *name, int (*action)(struct hybrid *hybrid))
{
	struct hybrid hybrid;
	int result = hybrid_open(&hybrid, name);

	if (result)
		return result;
	result = action(&hybrid);
	hybrid_close(&hybrid);
	return result;
}

int hybrid_request(struct hybrid *hybrid, const char *message)
{
	if (mapper_message(hybrid->name.kernel, message, NULL))
		return mapper_fail("%s refused \"%s\"", hybrid->name.text, message);
	return 0;
}

bool hybrid_mode_is(const struct hybrid *hybrid, const char *mode)
{
	return fields_is(&hybrid->status, "mode", mode);
}

bool hybrid_is_clean(const struct hybrid *hybrid)
{
	/* An inactive target has not read its flash yet. */
	return fields_is(&hybrid->status, "dirty", "0") && !hybrid_mode_is(hybrid, "inactive");
}

/*
 * Each line is "<Unix time> <cause> <sector> <pid> <process>".
 */

int wakes_read(const struct hybrid *hybrid, char **log)
{
	if (mapper_message(hybrid->name.kernel, "wake_log", log))
		return mapper_fail("cannot read the wake log of %s", hybrid->name.text);
	return 0;
}

static char *next_field(char **line)
{
	char *field = strsep(line, " ");

	return field && *field && strcmp(field, "-") ? field : NULL;
}

bool wakes_next(char **rest, struct wake *wake)
{
	char *line = strsep(rest, "\n"), *process;

	if (!line || !*line)
		return false;
	wake->time = strtoull(next_field(&line) ?: "0", NULL, 10);
	wake->cause = next_field(&line) ?: "unknown";
	wake->sector = next_field(&line);
	wake->pid = next_field(&line);
	process = next_field(&line);
	wake->process = process ? unescape_octal(process) : NULL;
	return true;
}
