// SPDX-License-Identifier: GPL-2.0
/* doctor's checks of other programs and their configuration. */

#include <glob.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "dm-hybrid/core/common/settings.h"
#include "hybridctl/doctor.h"
#include "lib/output.h"
#include "lib/text.h"

/*
 * Reads other programs' configuration files.
 */

#define MAX_JOINED_BYTES	16384

void settings_find(const char *root, const char *pattern, struct fields *paths)
{
	char whole[PATH_MAX];
	glob_t matches;
	size_t i;

	scnprintf(whole, sizeof(whole), "%s%s", root, pattern);
	if (glob(whole, 0, NULL, &matches))
		return;
	for (i = 0; i < matches.gl_pathc; i++)
		fields_set(paths, matches.gl_pathv[i] + strlen(root), "");
	globfree(&matches);
}

static bool settings_exist(const char *root, const char *pattern)
{
	struct fields paths = {};
	bool any;

	settings_find(root, pattern, &paths);
	any = paths.count;
	fields_clear(&paths);
	return any;
}

static char *trim(char *text)
{
	size_t length;

	text += strspn(text, BLANKS);
	for (length = strlen(text); length && isblank((u8)text[length - 1]); length--)
		text[length - 1] = '\0';
	return text;
}

static char *without_comment(char *line)
{
	bool quoted = false;
	char *next;

	for (next = line; *next && (quoted || *next != '#'); next++)
		quoted ^= *next == '"';
	*next = '\0';
	return trim(line);
}

/* Calls @visit for each line, joined to the next if it ends in a backslash. False if there is no file. */
static bool settings_each_line(const char *root, const char *path,
			       void (*visit)(char *line, void *context), void *context)
{
	char whole[PATH_MAX], joined[MAX_JOINED_BYTES], *line;
	struct lines lines;
	size_t used = 0;

	scnprintf(whole, sizeof(whole), "%s%s", root, path);
	if (access(whole, F_OK) || lines_open(&lines, whole))
		return false;
	while (!lines_next(&lines, &line) && line) {
		used += scnprintf(joined + used, sizeof(joined) - used, "%s", without_comment(line));
		if (used && joined[used - 1] == '\\') {
			joined[used - 1] = ' ';
			continue;
		}
		visit(joined, context);
		used = 0;
	}
	if (used)
		visit(joined, context);
	lines_close(&lines);
	return true;
}

static void settings_assign(char *line, void *fields)
{
	char *key = strsep(&line, "="), *value, *longer;
	size_t length = strlen(key);
	bool append = length && key[length - 1] == '+';

	if (!line)
		return;
	key[length - append] = '\0';
	key = trim(key);
	value = trim(line);
	if (*value == '"' || *value == '\'') {
		*strchrnul(value + 1, *value) = '\0';
		value = trim(value + 1);
	}
	if (!append || !fields_find(fields, key)) {
		fields_set(fields, key, value);
		return;
	}
	if (asprintf(&longer, "%s %s", fields_text(fields, key), value) < 0)
		longer = NULL;
	fields_set(fields, key, need(longer));
	free(longer);
}

bool settings_read(const char *root, const char *path, struct fields *fields)
{
	return settings_each_line(root, path, settings_assign, fields);
}

static bool resolve(const char *root, const char *path, char real[PATH_MAX])
{
	char whole[PATH_MAX];

	scnprintf(whole, sizeof(whole), "%s%s", root, path);
	return realpath(whole, real);
}

/* Whether @path is @node, or a link to it. */
static bool settings_names(const char *root, const char *path, const char *node)
{
	char one[PATH_MAX], other[PATH_MAX];

	/* Looking up any other path might read the disk. */
	return !strncmp(path, "/dev/", strlen("/dev/")) && resolve(root, path, one) &&
	       resolve(root, node, other) && !strcmp(one, other);
}

char *next_word(char **rest)
{
	return strtok_r(NULL, BLANKS, rest);
}

/*
 * File systems on the hybrid device: watch, access times and updatedb.
 */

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

static void check_watch(const struct checkup *checkup, const struct mount *mount,
			struct findings *findings)
{
	if (mount->watched || mount->repeated || checkup->watch_declined ||
	    fields_is(&checkup->snapshot->hybrid.tunables, "file_policy", "off") ||
	    !any_item("ext4 xfs btrfs f2fs ntfs3 exfat fuseblk", BLANKS, is_same, mount->type))
		return;
	if (mount->opaque) {
		found(findings, LEVEL_HINT, "cannot-watch",
		      "The files of %s cannot be followed to the cache, so none is hoarded or can be pinned.", mount->path);
		suggest(findings, "Keep a file system on one device, with only LUKS and linear volumes between it and the cache. For an array, put one cache above it.");
		return;
	}
	found(findings, LEVEL_AWAKE, "no-watch",
	      "\"hybridctl watch\" is not running for %s, so a wake does not fetch whole files and folders.",
	      mount->path);
	if (!checkup->saved) {
		suggest(findings, "hybridctl watch %s &", shell_word(mount->path).text);
		return;
	}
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

static bool was_woken_by_updatedb(const struct checkup *checkup)
{
	const struct field *waker;

	for_each_field(waker, &checkup->wakers)
		if (!strncmp(waker->key, "updatedb", strlen("updatedb")))
			return true;
	return false;
}

static void check_updatedb(const struct checkup *checkup, const struct mount *mount,
			   struct findings *findings)
{
	const char *root = checkup->machine->root;
	bool woken = was_woken_by_updatedb(checkup);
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
		suggest(findings, "Add it to PRUNEPATHS in " UPDATEDB_CONF "%s%s",
			mount->opaque ? "." : ", or run: hybridctl warm ", mount->opaque ? "" : shell_word(mount->path).text);
	}
	fields_clear(&settings);
}

void check_mount(const struct checkup *checkup, const struct mount *mount, struct findings *findings)
{
	check_watch(checkup, mount, findings);
	check_atime(mount, findings);
	if (!mount->repeated)
		check_updatedb(checkup, mount, findings);
}

/*
 * Whether the kernel that the next boot will choose has the module.
 */

#define MODULES	"/lib/modules/"

/* A kernel that was removed, or whose headers alone are installed, has no kernel/ folder. */
static bool find_newest(const char *root, char newest[NAME_MAX + 1])
{
	struct fields folders = {};
	const struct field *folder;

	newest[0] = '\0';
	settings_find(root, MODULES "*/kernel", &folders);
	for_each_field(folder, &folders) {
		char *release = folder->key + strlen(MODULES);

		*strchrnul(release, '/') = '\0';
		if (strverscmp(release, newest) > 0)
			scnprintf(newest, NAME_MAX + 1, "%s", release);
	}
	fields_clear(&folders);
	return newest[0];
}

static void look_for_module(char *line, void *present)
{
	*strchrnul(line, ':') = '\0';
	if (!strncmp(basename(line), "dm-hybrid.ko", strlen("dm-hybrid.ko")))
		*(bool *)present = true;
}

void check_kernel(const struct machine *machine, struct findings *findings)
{
	static const char * const lists[] = { "modules.dep", "modules.builtin" };
	char release[NAME_MAX + 1], path[PATH_MAX];
	bool present = false;
	size_t i;

	if (!machine->root || !find_newest(machine->root, release))
		return;
	for (i = 0; i < ARRAY_SIZE(lists); i++) {
		scnprintf(path, sizeof(path), MODULES "%s/%s", release, lists[i]);
		settings_each_line(machine->root, path, look_for_module, &present);
	}
	if (present)
		return;
	found(findings, LEVEL_RISK, "no-module",
	      "The newest installed kernel, %s, has no dm-hybrid module. Booting it costs the cache.",
	      release);
	/* DKMS leaves the initramfs as it is, and that may have to start a pair. */
	suggest(findings, "Install its headers (linux-headers-%1$s on Debian), and run: dkms autoinstall -k %2$s && %3$s %2$s",
		release, shell_word(release).text,
		settings_exist(machine->root, "/usr/sbin/update-initramfs") ? "update-initramfs -u -k" :
									      "dracut --force --kver");
}

/*
 * Daemons that read SMART. Asking wakes a drive, and restarts its own timer.
 */

enum polling { WAKES, WAKES_NOW_AND_THEN, ASKS_FIRST, IGNORES };

struct smartd {
	const char *root, *drive;
	enum polling usual;	/* from the latest DEFAULT line */
	enum polling polling;	/* towards the drive */
	char entry[PATH_MAX];	/* the first word of the line that covers it */
};

/* MODE[,N][,q], where N is the most checks that are skipped in a row. */
static enum polling power_mode_polling(char *text)
{
	const char *mode = strsep(&text, ",");

	if (strcmp(mode, "standby") && strcmp(mode, "idle"))
		return WAKES;
	return text && isdigit((u8)*text) ? WAKES_NOW_AND_THEN : ASKS_FIRST;
}

static enum polling directives_polling(char *rest, enum polling polling)
{
	char *word = next_word(&rest), *next;

	for (; word && (next = next_word(&rest)); word = next) {
		if (!strcmp(word, "-d") && !strcmp(next, "ignore"))
			return IGNORES;
		if (!strcmp(word, "-n"))
			polling = power_mode_polling(next);
	}
	return polling;
}

static void read_smartd_line(char *line, void *context)
{
	struct smartd *smartd = context;
	const char *entry = next_word(&line);

	if (!entry || smartd->entry[0])
		return;
	if (!strcmp(entry, "DEFAULT")) {
		smartd->usual = directives_polling(line, WAKES);
	} else if (!strcmp(entry, "DEVICESCAN") || settings_names(smartd->root, entry, smartd->drive)) {
		smartd->polling = directives_polling(line, smartd->usual);
		scnprintf(smartd->entry, sizeof(smartd->entry), "%s", entry);
	}
}

/* Then a daemon that means to ask first fails too, or wakes the drive by asking. */
static bool cannot_be_asked(const struct drive *drive)
{
	return !drive->hidden && drive->unaskable;
}

static void check_smartd(const struct checkup *checkup, const struct drive *drive,
			 struct findings *findings)
{
	const char *root = checkup->machine->root, *file = "/etc/smartmontools/smartd.conf";
	struct smartd smartd = { .root = root, .drive = drive->path, .polling = IGNORES };

	if (!settings_exist(root, file))
		file = "/etc/smartd.conf";
	/* Without a file, it watches every drive. */
	if (!settings_each_line(root, file, read_smartd_line, &smartd))
		smartd = (struct smartd) { .polling = WAKES, .entry = "DEVICESCAN" };

	if (smartd.polling == IGNORES)
		return;
	if (cannot_be_asked(drive)) {
		found(findings, LEVEL_AWAKE, "smartd",
		      "smartd polls %s, and cannot tell whether it sleeps.", drive->path);
		suggest(findings, "Make \"%s -d ignore\" the first line of %s, and restart smartd.",
			drive->path, file);
	} else if (smartd.polling == WAKES) {
		found(findings, LEVEL_AWAKE, "smartd", "smartd wakes %s at each check.", drive->path);
		suggest(findings, "Give the %s line of %s \"-n standby,q\", and restart smartd.",
			smartd.entry, file);
	} else if (smartd.polling == WAKES_NOW_AND_THEN) {
		found(findings, LEVEL_HINT, "smartd", "smartd wakes %s after skipping some checks.",
		      drive->path);
		suggest(findings, "Drop the number from \"-n\" in the %s line of %s, and restart smartd.",
			smartd.entry, file);
	}
}

/* It asks first, and dm-hybrid's timer takes no notice of it, so often it does no harm. */
static void check_udisks(const struct checkup *checkup, const struct drive *drive,
			 struct findings *findings)
{
	const char *serial = fields_find(&drive->udev, "ID_SERIAL");

	if (fields_is(&drive->udev, "ID_ATA_SMART_ACCESS", "none"))
		return;
	if (cannot_be_asked(drive))
		found(findings, LEVEL_AWAKE, "udisks",
		      "udisks polls %s every 10 minutes, and cannot tell whether it sleeps.", drive->path);
	else if (!target_stops_disk(checkup))
		found(findings, LEVEL_AWAKE, "udisks",
		      "udisks polls %s every 10 minutes, so a longer timer in the drive never runs out.",
		      drive->path);
	else
		found(findings, LEVEL_HINT, "udisks",
		      "udisks polls %s every 10 minutes. Most drives sleep through that; \"hybridctl why\" shows if yours does not.",
		      drive->path);
	suggest(findings, "Put this in /etc/udev/rules.d/99-quiet-disk.rules, and reboot: %s==\"%s\", ENV{ID_ATA_SMART_ACCESS}=\"none\"",
		serial ? "ENV{ID_SERIAL}" : "KERNEL", serial ?: basename(drive->path));
}

void check_polling(const struct checkup *checkup, const struct drive *drive,
		   struct findings *findings)
{
	const struct machine *machine = checkup->machine;

	if (machine->root && fields_find(&machine->processes, "smartd"))
		check_smartd(checkup, drive, findings);
	if (fields_find(&machine->processes, "udisksd"))
		check_udisks(checkup, drive, findings);
}

/*
 * Other things that stop the disk. None of them keeps to wake_budget.
 */

/* The longest that "spindown auto" waits. A timer as long as this is only a backstop. */
#define HARMLESS_SECONDS	1800
/* ATA counts its standby timer in these steps up to 240, and in half hours from there. */
#define TIMER_STEP_SECONDS	5
#define MAX_TIMER_STEPS		240
#define DEBIAN_TIMER_STEPS	36
/* The least APM level at which a drive does not stop by itself. */
#define APM_SPINNING		128

struct rival {
	const struct drive *drive;
	struct findings *findings;
	const char *id;
};

/* These three return whether they have found something, which then needs its fix. */
static bool stops_after(const struct rival *rival, const char *who, u64 seconds)
{
	if (!seconds || seconds >= HARMLESS_SECONDS)
		return false;
	found(rival->findings, seconds < HY_SPINDOWN_SAFE_SECONDS ? LEVEL_RISK : LEVEL_HINT, rival->id,
	      "%s stops %s after %s idle, whatever wake_budget allows.", who, rival->drive->path,
	      duration_phrase(seconds).text);
	return true;
}

static bool sets_timer(const struct rival *rival, const char *who, u64 steps)
{
	return steps <= MAX_TIMER_STEPS && stops_after(rival, who, steps * TIMER_STEP_SECONDS);
}

static bool sets_apm(const struct rival *rival, const char *who, u64 level)
{
	if (!level || level >= APM_SPINNING)
		return false;
	found(rival->findings, LEVEL_RISK, rival->id,
	      "%s is %llu, which lets %s stop by itself, whatever wake_budget allows.", who, level,
	      rival->drive->path);
	return true;
}

struct hdparm {
	const char *root, *drive;
	bool elsewhere;		/* within another drive's braces */
	struct fields settings;
};

static void read_hdparm_line(char *line, void *context)
{
	struct hdparm *hdparm = context;
	char *brace = strchr(line, '{');

	if (brace) {
		*brace = '\0';
		hdparm->elsewhere = !settings_names(hdparm->root, next_word(&line) ?: "", hdparm->drive);
	} else if (*line == '}') {
		hdparm->elsewhere = false;
	} else if (!hdparm->elsewhere) {
		settings_assign(line, &hdparm->settings);
	}
}

/* Debian's scripts set a timer on battery, unless they are told otherwise. */
static bool hdparm_has_own_timer(const struct machine *machine, const struct drive *drive,
				 const struct fields *settings)
{
	return machine->has_battery && fields_is(&drive->udev, "ID_ATA_FEATURE_SET_APM", "1") &&
	       !strstr(fields_text(&drive->udev, "ID_PATH"), "-usb-") &&
	       !fields_find(settings, "spindown_time") && !fields_find(settings, "force_spindown_time") &&
	       settings_exist(machine->root, "/lib/hdparm/hdparm-functions");
}

static void check_hdparm(const struct machine *machine, const struct drive *drive,
			 struct findings *findings)
{
	static const char * const timers[] = { "spindown_time", "force_spindown_time" };
	static const char * const levels[] = { "apm", "apm_battery" };
	struct hdparm hdparm = { .root = machine->root, .drive = drive->path };
	const struct rival rival = { drive, findings, "hdparm" };
	char who[48];
	size_t i;

	settings_each_line(machine->root, "/etc/hdparm.conf", read_hdparm_line, &hdparm);
	if (hdparm_has_own_timer(machine, drive, &hdparm.settings) &&
	    sets_timer(&rival, "On battery, the hdparm package", DEBIAN_TIMER_STEPS))
		suggest(findings, "Put \"spindown_time = 0\" in /etc/hdparm.conf, and reboot.");
	for (i = 0; i < ARRAY_SIZE(timers); i++) {
		scnprintf(who, sizeof(who), "hdparm's %s", timers[i]);
		if (sets_timer(&rival, who, fields_number(&hdparm.settings, timers[i])))
			suggest(findings, "Set \"%s = 0\" in /etc/hdparm.conf, and reboot.", timers[i]);
	}
	for (i = 0; i < ARRAY_SIZE(levels); i++) {
		scnprintf(who, sizeof(who), "hdparm's %s", levels[i]);
		if (sets_apm(&rival, who, fields_number(&hdparm.settings, levels[i])))
			suggest(findings, "Set \"%s = %d\" in /etc/hdparm.conf, and reboot.", levels[i],
				APM_SPINNING);
	}
	fields_clear(&hdparm.settings);
}

/* GNOME Disks writes these files, and ends the name of each with the drive's serial number. */
static void check_udisks_timer(const char *root, const struct drive *drive, struct findings *findings)
{
	const char *serial = fields_find(&drive->udev, "ID_SERIAL_SHORT");
	const struct rival rival = { drive, findings, "udisks-timer" };
	struct fields files = {}, settings = {};
	const struct field *file;

	if (serial)
		settings_find(root, "/etc/udisks2/*.conf", &files);
	for_each_field(file, &files) {
		if (!strstr(basename(file->key), serial))
			continue;
		settings_read(root, file->key, &settings);
		if (sets_timer(&rival, "udisks", fields_number(&settings, "StandbyTimeout")))
			suggest(findings, "Set StandbyTimeout=0 in %s.", file->key);
		if (sets_apm(&rival, "udisks' APMLevel", fields_number(&settings, "APMLevel")))
			suggest(findings, "Set APMLevel=%d in %s.", APM_SPINNING, file->key);
		fields_clear(&settings);
	}
	fields_clear(&files);
}

/* The drive's place in DISK_DEVICES, or -1. */
static int tlp_place(const char *root, const struct fields *settings, const struct drive *drive)
{
	char list[PATH_MAX], plain[PATH_MAX], by_id[PATH_MAX], *rest = list;
	const char *word;
	int place;

	scnprintf(list, sizeof(list), "%s", fields_text(settings, "DISK_DEVICES"));
	for (place = 0; (word = next_word(&rest)); place++) {
		scnprintf(plain, sizeof(plain), "/dev/%s", word);
		scnprintf(by_id, sizeof(by_id), "/dev/disk/by-id/%s", word);
		if (settings_names(root, plain, drive->path) || settings_names(root, by_id, drive->path))
			return place;
	}
	return -1;
}

/* A list's last value serves for the remaining drives. "keep" gives 0. */
static u64 tlp_value(const struct fields *settings, const char *key, int place)
{
	char list[PATH_MAX], *rest = list;
	const char *word;
	u64 value = 0;

	scnprintf(list, sizeof(list), "%s", fields_text(settings, key));
	while (place-- >= 0 && (word = next_word(&rest)))
		value = strtoull(word, NULL, 10);
	return value;
}

static void check_tlp_on(const struct rival *rival, const struct fields *settings, int place,
			 const char *supply)
{
	static const char advice[] = "at the end of /etc/tlp.conf, and run: tlp start";
	char key[64], who[80];

	scnprintf(key, sizeof(key), "DISK_SPINDOWN_TIMEOUT_ON_%s", supply);
	scnprintf(who, sizeof(who), "TLP's %s", key);
	if (sets_timer(rival, who, tlp_value(settings, key, place)))
		suggest(rival->findings, "Put %s=0 %s", key, advice);

	scnprintf(key, sizeof(key), "DISK_APM_LEVEL_ON_%s", supply);
	scnprintf(who, sizeof(who), "TLP's %s", key);
	if (sets_apm(rival, who, tlp_value(settings, key, place)))
		suggest(rival->findings, "Put %s=%d %s", key, APM_SPINNING, advice);

	scnprintf(key, sizeof(key), "AHCI_RUNTIME_PM_ON_%s", supply);
	scnprintf(who, sizeof(who), "TLP's %s", key);
	if (fields_is(settings, key, "auto") &&
	    stops_after(rival, who, fields_number(settings, "AHCI_RUNTIME_PM_TIMEOUT")))
		suggest(rival->findings, "Put %s=on %s", key, advice);
}

static void check_tlp(const struct machine *machine, const struct drive *drive,
		      struct findings *findings)
{
	const struct rival rival = { drive, findings, "tlp" };
	struct fields settings = {}, files = {};
	const char *root = machine->root;
	const struct field *file;
	int place;

	/* Unlike its files in /etc, this one goes when TLP is removed. */
	if (!settings_read(root, "/usr/share/tlp/defaults.conf", &settings))
		return;
	settings_find(root, "/etc/tlp.d/*.conf", &files);
	for_each_field(file, &files)
		settings_read(root, file->key, &settings);
	if (!settings_read(root, "/etc/tlp.conf", &settings))
		settings_read(root, "/etc/default/tlp", &settings);

	place = fields_is(&settings, "TLP_ENABLE", "1") ? tlp_place(root, &settings, drive) : -1;
	if (place >= 0)
		check_tlp_on(&rival, &settings, place, "AC");
	if (place >= 0 && machine->has_battery)
		check_tlp_on(&rival, &settings, place, "BAT");
	fields_clear(&settings);
	fields_clear(&files);
}

void check_timers(const struct checkup *checkup, const struct drive *drive,
		  struct findings *findings)
{
	const struct rival runtime_pm = { drive, findings, "runtime-pm" };
	const struct machine *machine = checkup->machine;

	if (!target_stops_disk(checkup) || drive->unstoppable)
		return;
	if (stops_after(&runtime_pm, "Runtime power management", drive->autosuspend_seconds))
		suggest(findings, "Stop TLP, powertop or udev from turning it on, and run: echo on >/sys/block/%s/device/power/control",
			basename(drive->path));
	if (fields_find(&machine->processes, "hd-idle")) {
		found(findings, LEVEL_HINT, "hd-idle",
		      "hd-idle is running, and may stop %s whatever wake_budget allows.", drive->path);
		suggest(findings, "Add \"-a %s -i 0\" to its options, or: systemctl disable --now hd-idle",
			basename(drive->path));
	}
	if (!machine->root)
		return;
	check_hdparm(machine, drive, findings);
	check_udisks_timer(machine->root, drive, findings);
	check_tlp(machine, drive, findings);
}
