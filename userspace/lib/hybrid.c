// SPDX-License-Identifier: GPL-2.0
/* A running hybrid device: its name, table, status and wake log. */

#include <ctype.h>
#include <fcntl.h>
#include <libmount/libmount.h>
#include <linux/string.h>
#include <string.h>
#include <sys/stat.h>

#include "lib/caller.h"
#include "lib/hybrid.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"
#include "lib/text.h"

/*
 * Finds hybrid devices, and reads their tables and status lines.
 */

#define MAPPER_FOLDER	"/dev/mapper/"

static bool is_in_mapper_folder(const char *path)
{
	return !strncmp(path, MAPPER_FOLDER, strlen(MAPPER_FOLDER));
}

int device_name_parse(struct device_name *name, const char *text)
{
	char *plain, *escaped;
	int result = 0;

	if (is_in_mapper_folder(text))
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

/* Gives the uppermost pairs as keys, even those that are suspended or run without their cache. */
static void find_pairs_under(dev_t device, struct fields *names)
{
	char name[SYSFS_TEXT_BYTES];

	if ((sysfs_uuid_begins(device, HYBRID_UUID_PREFIX) || mapper_is_of_type(device, HYBRID_TARGET)) &&
	    sysfs_text(device, "dm/name", name))
		fields_set(names, name, "");
	else
		for_each_device(each, devices_beneath(device))
			find_pairs_under(each, names);
}

/* Only by udev's links, since libmount would scan every drive for a tag that has none. */
static bool fstab_device(const char *point, char device[PATH_MAX])
{
	struct libmnt_table *table = need(mnt_new_table());
	const char *tag, *value;
	struct libmnt_fs *entry;
	char *next;

	mnt_table_parse_fstab(table, NULL);
	entry = mnt_table_find_target(table, point, MNT_ITER_BACKWARD);
	if (entry && !mnt_fs_get_tag(entry, &tag, &value)) {
		char *link = escape(value, "");

		scnprintf(device, PATH_MAX, "/dev/disk/by-%s/%s", tag, link);
		for (next = device + strlen("/dev/disk/by-"); *next != '/'; next++)
			*next = tolower((u8)*next);
		free(link);
	} else if (entry) {
		strscpy(device, mnt_fs_get_source(entry) ?: "", PATH_MAX);
	}
	mnt_unref_table(table);
	return entry;
}

/* A mere folder will not do: after an unmount, it would lead to the pair of the folder above. */
static int find_pairs_of(const char *point, struct fields *names)
{
	char source[PATH_MAX], real[PATH_MAX];
	struct statx status;
	bool mounted = !statx(AT_FDCWD, point, AT_STATX_DONT_SYNC, 0, &status) &&
		status.stx_attributes & STATX_ATTR_MOUNT_ROOT;

	if (!mounted && !fstab_device(realpath(point, real) ?: point, source))
		return misuse("\"%s\" is no mount point, and cannot be a name since it has a slash; give a word such as home",
			      point);
	for_each_device(each, devices_of_path(mounted ? point : source))
		find_pairs_under(each, names);
	if (!mounted && is_in_mapper_folder(source) && config_exists(basename(source)))
		fields_set(names, basename(source), "");
	if (names->count)
		return 0;
	complain(mounted ? "%s is not on a hybrid device" :
		 "%s is not mounted, and its line in fstab leads to no hybrid device", point);
	advise("Give the pair's NAME; 'hybridctl status' lists them.");
	return FAILED;
}

static int check_visible(const char *path)
{
	int result = caller_take_rights();
	struct stat status;

	if (!result && caller_is_limited() && stat(path, &status))
		result = fail("%s: %m", path);
	caller_leave_rights();
	return result;
}

static int follow_to_pair(struct device_name *name)
{
	char under[2 * MAPPER_NAME_BYTES];
	dev_t pair;

	scnprintf(under, sizeof(under), "%s" HYBRID_UNDER_SUFFIX, name->kernel);
	pair = sysfs_mapped(under);
	return pair && is_stacked_on(sysfs_mapped(name->kernel), pair) ? device_name_parse(name, under) : 0;
}

int device_name_find(struct device_name *name, const char *text)
{
	struct fields names = {};
	const struct field *each;
	int result;

	if (!strchr(text, '/') || is_in_mapper_folder(text))
		return device_name_parse(name, text) ?: follow_to_pair(name);
	result = check_visible(text) ?: find_pairs_of(text, &names);
	if (names.count > 1) {
		result = fail("%s is on %zu hybrid devices; give one of these names:", text, names.count);
		for_each_field(each, &names)
			advise("%s", each->key);
	}
	result = result ?: device_name_parse(name, names.items->key);
	fields_clear(&names);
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
	result = name ? device_name_find(&hybrid->name, name) : find_only(&hybrid->name);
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

#define AS_OF_SUFFIX	".as-of"

static void print_time(FILE *file, const void *time)
{
	fprintf(file, "%s\n", (const char *)time);
}

u64 as_of_recall(const char *name)
{
	char path[PATH_MAX];
	u64 time = 0;
	FILE *file;

	state_path(name, AS_OF_SUFFIX, path);
	file = fopen(path, "re");
	if (file && fscanf(file, "%llu", &time) != 1)
		time = 0;
	if (file)
		fclose(file);
	return time;
}

/* The folder may lie on the pair, so nothing is written for a cache that is clean. */
int as_of_save(struct hybrid *hybrid)
{
	const char *time = fields_find(&hybrid->status, "disk_as_of") ?: "unknown";
	u64 saved = as_of_recall(hybrid->name.kernel), seconds;
	char path[PATH_MAX];

	state_path(hybrid->name.kernel, AS_OF_SUFFIX, path);
	if (!strcmp(time, "unknown") && saved)
		state_remove(path);
	/* The same moment may be shown a second off. */
	else if (!kstrtou64(time, 10, &seconds) && (seconds > saved + 1 || seconds + 1 < saved))
		state_store(path, 0644, print_time, time);
	return 0;
}

bool hybrid_is_clean(const struct hybrid *hybrid)
{
	/* An inactive target has not read its flash yet. */
	return fields_is(&hybrid->status, "dirty", "0") && !hybrid_mode_is(hybrid, "inactive");
}

void disks_read(const struct hybrid *hybrid, struct disks *disks)
{
	char *reply, *rest, *line, path[PATH_MAX];

	*disks = (struct disks) {};
	/* Until the next boot, an upgraded hybridctl may face a module that has no such message. */
	if (!fields_find(&hybrid->status, "writeback") || mapper_message(hybrid->name.kernel, "disks", &reply))
		return;
	for (rest = reply; (line = strsep(&rest, "\n")) && *line; disks->count++) {
		struct fields disk = {};

		while (line)
			fields_assign(&disk, strsep(&line, " "));
		sysfs_node(device_number(fields_text(&disk, "device")), path);
		fields_set(&disk, "path", path);
		disks->items = need(reallocarray(disks->items, disks->count + 1, sizeof(disk)));
		disks->items[disks->count] = disk;
	}
	free(reply);
}

void disks_clear(struct disks *disks)
{
	while (disks->count)
		fields_clear(&disks->items[--disks->count]);
	free(disks->items);
	disks->items = NULL;
}

bool disks_are_news(const struct hybrid *hybrid, const struct disks *disks)
{
	for_each_disk(disk, disks)
		if (device_number(fields_text(disk, "device")) != sysfs_drive(hybrid->disk) ||
		    fields_number(disk, "pairs") > 1)
			return true;
	return false;
}

void disk_say(const char *prefix, const struct fields *disk)
{
	u64 woken = fields_number(disk, "woken"), pairs = fields_number(disk, "pairs");
	const char *power = fields_text(disk, "power");

	if (!strcmp(power, "standby"))
		power = "asleep";
	say("%s%s: %s%s, %s%s%s%s%s", prefix, fields_text(disk, "path"), strcmp(power, "unknown") ? "" : "state ", power,
	    count_phrase(fields_number(disk, "wakes"), "wake").text, woken ? ", the last at " : "",
	    woken ? time_phrase(woken).text : "", pairs > 1 ? "; shared by " : "",
	    pairs > 1 ? count_phrase(pairs, "pair").text : "");
}

void disks_print_json(const struct disks *disks)
{
	const struct field *field;

	json_open("disks", '[');
	for_each_disk(disk, disks) {
		json_open(NULL, '{');
		for_each_field(field, disk)
			json_word(field->key, field->value);
		json_close('}');
	}
	json_close(']');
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
