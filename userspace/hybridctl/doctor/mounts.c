// SPDX-License-Identifier: GPL-2.0
/* File systems on the hybrid device: watch, access times and updatedb. */
#include <string.h>

#include "doctor/doctor.h"
#include "doctor/settings.h"
#include "output/report.h"

#define UPDATEDB_CONF	"/etc/updatedb.conf"

/* Whether @matches holds for any item of @list. */
static bool any_item(const char *list, const char *separators,
		     bool (*matches)(const char *item, const char *text), const char *text)
{
	char *copy = need(strdup(list)), *rest = copy;
	const char *item;
	bool any = false;

	while (!any && (item = strtok_r(NULL, separators, &rest)))
		any = matches(item, text);
	free(copy);
	return any;
}

static bool is_same(const char *item, const char *text)
{
	return !strcasecmp(item, text);
}

static bool is_above(const char *folder, const char *path)
{
	size_t length = strlen(folder);

	return !strncmp(folder, path, length) && (!path[length] || path[length] == '/');
}

static bool has_option(const struct mount *mount, const char *option)
{
	return any_item(mount->options, ",", is_same, option);
}

static void check_watch(const struct patient *patient, const struct mount *mount,
			struct findings *findings)
{
	if (mount->watched || mount->repeated || patient->watch_declined ||
	    fields_is(&patient->snapshot->hybrid.tunables, "file_policy", "off") ||
	    !any_item("ext4 xfs btrfs", BLANKS, is_same, mount->type))
		return;
	found(findings, LEVEL_AWAKE, "no-watch",
	      "\"hybridctl watch\" is not running for %s, so a wake does not fetch whole files and folders.",
	      mount->path);
	suggest(findings, "systemctl start \"$(systemd-escape -p --template dm-hybrid-watch@.service %s)\", or without systemd: hybridctl watch %s &",
		shell_word(mount->path).text, shell_word(mount->path).text);
}

static void check_atime(const struct mount *mount, struct findings *findings)
{
	if (has_option(mount, "noatime") || has_option(mount, "ro"))
		return;
	found(findings, has_option(mount, "relatime") ? LEVEL_HINT : LEVEL_AWAKE, "atime",
	      "%s records access times, so mere reading makes dirty data, which costs a wake in the end.",
	      mount->path);
	suggest(findings, "Add noatime to its line in /etc/fstab, and run: mount -o remount,noatime %s",
		shell_word(mount->path).text);
}

static bool was_woken_by_updatedb(const struct patient *patient)
{
	const struct field *waker;

	for_each_field(waker, &patient->wakers)
		if (!strncmp(waker->key, "updatedb", strlen("updatedb")))
			return true;
	return false;
}

static void check_updatedb(const struct patient *patient, const struct mount *mount,
			   struct findings *findings)
{
	const char *root = patient->machine->root;
	bool woken = was_woken_by_updatedb(patient);
	struct fields settings = {};

	if (!root || !(settings_exist(root, "/usr/bin/updatedb") ||
		       settings_exist(root, "/usr/sbin/updatedb*")))
		return;
	settings_read(root, UPDATEDB_CONF, &settings);
	if (!any_item(fields_text(&settings, "PRUNEPATHS"), BLANKS, is_above, mount->path) &&
	    !any_item(fields_text(&settings, "PRUNEFS"), BLANKS, is_same, mount->type)) {
		found(findings, woken ? LEVEL_AWAKE : LEVEL_HINT, "updatedb",
		      "updatedb walks %s every day, and %s.", mount->path,
		      woken ? "has woken the disk" : "wakes the disk unless its folders are on flash");
		suggest(findings, "Add it to PRUNEPATHS in " UPDATEDB_CONF ", or run: hybridctl warm %s",
			shell_word(mount->path).text);
	}
	fields_clear(&settings);
}

void check_mount(const struct patient *patient, const struct mount *mount, struct findings *findings)
{
	check_watch(patient, mount, findings);
	check_atime(mount, findings);
	if (!mount->repeated)
		check_updatedb(patient, mount, findings);
}
