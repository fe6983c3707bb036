// SPDX-License-Identifier: GPL-2.0
/* hybridctl doctor: finds what keeps the disk awake or at risk. */
#include "command.h"
#include "doctor/doctor.h"
#include "output/phrase.h"
#include "output/report.h"

static void sum_up(const struct findings *findings, size_t devices)
{
	size_t faults = findings_faults(findings);

	if (!devices)
		say("No hybrid device is running, so only the machine was checked.");
	if (findings->count)
		say("%s and %s.", count_phrase(faults, "fault").text,
		    count_phrase(findings->count - faults, "hint").text);
	else
		say("Nothing found.");
}

/* Fails as status does if there is no such device. */
static int find_device(const char *text, struct device_name *name)
{
	struct snapshots one = {};
	int result = snapshots_take(&one, text);

	if (!result)
		*name = one.items->hybrid.name;
	snapshots_clear(&one);
	return result;
}

static int doctor(const struct arguments *arguments)
{
	struct snapshots snapshots = {};
	struct findings findings = {};
	struct device_name name;
	int result = arguments->count ? find_device(arguments->words[0], &name) : 0;

	/* All of them, since the disk of any may hold the files that the checks read. */
	result = result ?: snapshots_take(&snapshots, NULL);
	if (result)
		goto out;
	result = examine(&snapshots, arguments->count ? &name : NULL, &findings);
	if (arguments->options & OPTION_JSON) {
		findings_print_json(&findings);
	} else {
		findings_print_text(&findings);
		sum_up(&findings, snapshots.count);
	}
	if (findings_faults(&findings))
		result = FAILED;
out:
	findings_clear(&findings);
	snapshots_clear(&snapshots);
	return result;
}

const struct command doctor_command = {
	.name = "doctor",
	.synopsis = "[NAME] [--json]",
	.summary = "find what keeps the disk awake or at risk",
	.help = "Checks one hybrid device, or all, and the machine around them: SMART polling,\n"
		"rival timers, other users of the drive, mount options, the module for the newest\n"
		"kernel and more. It gives the fix for each finding, changes nothing, and never\n"
		"wakes a disk. The exit status is 1 if it finds more than hints.\n\n"
		"  --json  print an array of findings\n",
	.max_words = 1,
	.options = OPTION_JSON,
	.run = doctor,
};
