// SPDX-License-Identifier: GPL-2.0
/* Daemons that read SMART. Asking wakes a drive, and restarts its own timer. */
#include <string.h>

#include "doctor/doctor.h"
#include "doctor/settings.h"

enum manners { WAKES, WAKES_NOW_AND_THEN, ASKS_FIRST, IGNORES };

struct smartd {
	const char *root, *drive;
	enum manners usual;	/* from the latest DEFAULT line */
	enum manners manners;	/* towards the drive */
	char entry[PATH_MAX];	/* the first word of the line that covers it */
};

/* MODE[,N][,q], where N is the most checks that are skipped in a row. */
static enum manners power_mode_manners(char *text)
{
	const char *mode = strsep(&text, ",");

	if (strcmp(mode, "standby") && strcmp(mode, "idle"))
		return WAKES;
	return text && isdigit((u8)*text) ? WAKES_NOW_AND_THEN : ASKS_FIRST;
}

static enum manners directives_manners(char *rest, enum manners manners)
{
	char *word = next_word(&rest), *next;

	for (; word && (next = next_word(&rest)); word = next) {
		if (!strcmp(word, "-d") && !strcmp(next, "ignore"))
			return IGNORES;
		if (!strcmp(word, "-n"))
			manners = power_mode_manners(next);
	}
	return manners;
}

static void read_smartd_line(char *line, void *context)
{
	struct smartd *smartd = context;
	const char *entry = next_word(&line);

	if (!entry || smartd->entry[0])
		return;
	if (!strcmp(entry, "DEFAULT")) {
		smartd->usual = directives_manners(line, WAKES);
	} else if (!strcmp(entry, "DEVICESCAN") || settings_names(smartd->root, entry, smartd->drive)) {
		smartd->manners = directives_manners(line, smartd->usual);
		scnprintf(smartd->entry, sizeof(smartd->entry), "%s", entry);
	}
}

/* Then a daemon that means to ask first fails too, or wakes the drive by asking. */
static bool cannot_be_asked(const struct patient *patient, const struct drive *drive)
{
	return drive->direct && fields_is(&patient->snapshot->hybrid.status, "probe", "none");
}

static void check_smartd(const struct patient *patient, const struct drive *drive,
			 struct findings *findings)
{
	const char *root = patient->machine->root, *file = "/etc/smartmontools/smartd.conf";
	struct smartd smartd = { .root = root, .drive = drive->path, .manners = IGNORES };

	if (!settings_exist(root, file))
		file = "/etc/smartd.conf";
	/* Without a file, it watches every drive. */
	if (!settings_each_line(root, file, read_smartd_line, &smartd))
		smartd = (struct smartd) { .manners = WAKES, .entry = "DEVICESCAN" };

	if (smartd.manners == IGNORES)
		return;
	if (cannot_be_asked(patient, drive)) {
		found(findings, LEVEL_AWAKE, "smartd",
		      "smartd polls %s, and cannot tell whether it sleeps.", drive->path);
		suggest(findings, "Make \"%s -d ignore\" the first line of %s, and restart smartd.",
			drive->path, file);
	} else if (smartd.manners == WAKES) {
		found(findings, LEVEL_AWAKE, "smartd", "smartd wakes %s at each check.", drive->path);
		suggest(findings, "Give the %s line of %s \"-n standby,q\", and restart smartd.",
			smartd.entry, file);
	} else if (smartd.manners == WAKES_NOW_AND_THEN) {
		found(findings, LEVEL_HINT, "smartd", "smartd wakes %s after skipping some checks.",
		      drive->path);
		suggest(findings, "Drop the number from \"-n\" in the %s line of %s, and restart smartd.",
			smartd.entry, file);
	}
}

/* It asks first, and dm-hybrid's timer takes no notice of it, so often it does no harm. */
static void check_udisks(const struct patient *patient, const struct drive *drive,
			 struct findings *findings)
{
	const char *serial = fields_find(&drive->udev, "E:ID_SERIAL");

	if (fields_is(&drive->udev, "E:ID_ATA_SMART_ACCESS", "none"))
		return;
	if (cannot_be_asked(patient, drive))
		found(findings, LEVEL_AWAKE, "udisks",
		      "udisks polls %s every 10 minutes, and cannot tell whether it sleeps.", drive->path);
	else if (!target_stops_disk(patient))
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

void check_polling(const struct patient *patient, const struct drive *drive,
		   struct findings *findings)
{
	const struct machine *machine = patient->machine;

	if (machine->root && fields_find(&machine->processes, "smartd"))
		check_smartd(patient, drive, findings);
	if (fields_find(&machine->processes, "udisksd"))
		check_udisks(patient, drive, findings);
}
