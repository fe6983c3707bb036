// SPDX-License-Identifier: GPL-2.0
/* Other things that stop the disk. None of them keeps to wake_budget. */
#include <string.h>

#include "dm-hybrid/control/tunables.h"
#include "doctor/doctor.h"
#include "doctor/settings.h"
#include "output/phrase.h"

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
	return machine->has_battery && fields_is(&drive->udev, "E:ID_ATA_FEATURE_SET_APM", "1") &&
	       !strstr(fields_text(&drive->udev, "E:ID_PATH"), "-usb-") &&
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
static void check_udisks(const char *root, const struct drive *drive, struct findings *findings)
{
	const char *serial = fields_find(&drive->udev, "E:ID_SERIAL_SHORT");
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

void check_timers(const struct patient *patient, const struct drive *drive,
		  struct findings *findings)
{
	const struct rival runtime_pm = { drive, findings, "runtime-pm" };
	const struct machine *machine = patient->machine;

	if (!target_stops_disk(patient))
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
	check_udisks(machine->root, drive, findings);
	check_tlp(machine, drive, findings);
}
