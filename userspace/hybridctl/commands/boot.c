// SPDX-License-Identifier: GPL-2.0
/* hybridctl boot: the steps that udev, systemd and the initramfs take. */
#include <string.h>

#include "boot/assemble.h"
#include "boot/events.h"
#include "boot/export.h"
#include "boot/shutdown.h"
#include "boot/stopping.h"
#include "boot/vouch.h"
#include "command.h"
#include "device/sysfs.h"
#include "output/report.h"
#include "pair/layers.h"
#include "pair/profile.h"
#include "pair/record.h"
#include "watch/stacking.h"

static int describe(const char *number)
{
	if (!device_number(number))
		return misuse("expected MAJOR:MINOR, not \"%s\"", number);
	events_describe(device_number(number));
	return 0;
}

static int vouch(const char *number)
{
	if (!device_number(number))
		return misuse("expected MAJOR:MINOR, not \"%s\"", number);
	return vouch_for(device_number(number));
}

static int start(const char *text)
{
	struct device_name name;

	return device_name_parse(&name, text) ?: assemble_one(name.kernel);
}

static int try_early(void)
{
	return assemble_early(false);
}

static int early(void)
{
	return assemble_early(true);
}

static int finish(void)
{
	int result = assemble_finish();

	layers_finish_boot();
	return result;
}

static int switch_profile(const char *name, struct fields *record, void *context)
{
	(void)context;
	return sysfs_is_hybrid(sysfs_mapped(name)) ? profile_apply(name, record) : 0;
}

static int switch_profiles(void)
{
	return record_for_each(switch_profile, NULL);
}

struct watch_query {
	const char *mount_point;
	bool wanted;
};

static int ask_record(const char *name, struct fields *record, void *context)
{
	struct watch_query *query = context;
	dev_t device = sysfs_mapped(name);

	query->wanted |= !fields_is(record, RECORD_WATCH, "off") && sysfs_is_hybrid(device) &&
			 path_may_rest_on(query->mount_point, device);
	return 0;
}

static int wants_watch(const char *mount_point)
{
	struct watch_query query = { .mount_point = mount_point };

	record_for_each(ask_record, &query);
	return query.wanted ? 0 : FAILED;
}

static int halt(void)
{
	stopping_finish();
	return shutdown_spare_drives();
}

static const struct step {
	const char *name;
	int (*run)(void);
	int (*run_on)(const char *argument);
} steps[] = {
	{ "describe", .run_on = describe },
	{ "vouch", .run_on = vouch },
	{ "start", .run_on = start },
	{ "export", .run_on = export_records },
	{ "try-early", .run = try_early },
	{ "early", .run = early },
	{ "begin", .run = assemble_begin },
	{ "unmark", .run = assemble_unmark },
	{ "finish", .run = finish },
	{ "wants-watch", .run_on = wants_watch },
	{ "profile", .run = switch_profiles },
	{ "note-asleep", .run = shutdown_note_pairs },
	{ "stop-on", .run_on = stopping_on },
	{ "stop", .run = stopping_all },
	{ "halt", .run = halt },
};

static int boot(const struct arguments *arguments)
{
	const char *argument = arguments->words[1];
	const struct step *step;

	for (step = steps; step < steps + ARRAY_SIZE(steps); step++) {
		if (strcmp(step->name, arguments->words[0]))
			continue;
		if (!argument != !step->run_on)
			return misuse("%s takes %s argument", step->name, argument ? "no" : "an");
		return argument ? step->run_on(argument) : step->run();
	}
	return misuse("unknown step \"%s\"", arguments->words[0]);
}

const struct command boot_command = {
	.name = "boot",
	.synopsis = "STEP [ARGUMENT]",
	.summary = "the steps that udev, systemd and the initramfs take",
	.help = "The installed rules, units and hooks run these; another init system may too.\n\n"
		"  describe MAJOR:MINOR  print udev's properties for a block device\n"
		"  vouch MAJOR:MINOR     tell the pair under a device what ID_FS_TYPE says of it\n"
		"  start NAME            wait for a pair's devices and start it; without the\n"
		"                        module, recover it and map its disk straight\n"
		"  export ROOT           copy the records into an initramfs that is being built\n"
		"  try-early             start the pairs that it needs; fail until all run\n"
		"  early                 the same, and say what is missing\n"
		"  begin                 once the root is writable, let those pairs keep writes\n"
		"                        on flash\n"
		"  unmark                cease to count as clean the pairs that dmsetup started\n"
		"  finish                give the early pairs their saved tunables\n"
		"  wants-watch PATH      succeed if that mount is to be watched\n"
		"  profile               apply the battery or the mains profile\n"
		"  note-asleep           note which pairs run and sleep as a shutdown begins\n"
		"  stop-on PATH          drain and stop the pairs with flash files on that mount\n"
		"  stop                  drain all pairs, and stop those that are not in use\n"
		"  halt                  drain again, and spare sleeping drives the kernel's last\n"
		"                        flush; only for when nothing more will be written\n",
	.min_words = 1,
	.max_words = 2,
	.run = boot,
};
