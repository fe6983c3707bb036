// SPDX-License-Identifier: GPL-2.0
/* hybridctl boot, and its steps for udev and for building an initramfs. */

#include <linux/string.h>
#include <string.h>
#include <unistd.h>

#include "dm-hybrid/core/format/witness.h"
#include "hybridctl/boot.h"
#include "hybridctl/drive.h"
#include "hybridctl/move.h"
#include "hybridctl/pair.h"
#include "hybridctl/record.h"
#include "lib/command.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"
#include "lib/volume.h"

/*
 * Tells udev which devices are bare disks, and which pairs it is time to start.
 */

/* As systemd-escape would, so that the name stays one word and comes back whole as %I. */
static void add_unit(FILE *units, const char *name)
{
	fputs(" dm-hybrid@", units);
	for (; *name; name++) {
		if (isalnum((unsigned char)*name) || *name == '_')
			fputc(*name, units);
		else
			fprintf(units, "\\x%02x", (unsigned char)*name);
	}
	fputs(".service", units);
}

static bool is_bare(const struct fields *record, dev_t device)
{
	return is_recorded_disk(record, device) || is_recorded_disk(record, sysfs_drive(device));
}

static bool may_complete_pair(const struct fields *record, dev_t device)
{
	return is_recorded_disk(record, device) ||
	       (!fields_find(record, RECORD_FLASH_FILE) && may_be_flash(record, device));
}

struct event {
	dev_t device;
	FILE *units;
};

/* The pair's device has its own in their place. */
static bool is_stray_partition(const struct fields *record, dev_t device)
{
	dev_t drive = sysfs_drive(device);

	return drive != device && drive == locate_named_disk(record) &&
	       sysfs_number(drive, "size") >= fields_number(record, RECORD_DISK_SECTORS);
}

static int describe_for(const char *name, struct fields *record, void *context)
{
	const struct event *event = context;
	struct block_device disk;

	/* Hiding a disk that is mounted would make systemd unmount it. */
	if (record_is_pending(record) || !locate_disk(record, NULL, &disk))
		return 0;
	if (is_bare(record, event->device))
		printf("DM_HYBRID_BARE=1\nDM_HYBRID_NAME=%s\n", name);
	else if (sysfs_drive(disk.number) == event->device && sysfs_mapped(name))
		puts("DM_HYBRID_DRIVE=1");
	if (is_stray_partition(record, event->device))
		puts("DM_HYBRID_STRAY=1");
	if (sysfs_mapped(name) == (partitions_parent(event->device) ?: event->device))
		puts("DM_HYBRID_PAIR=1");
	if (may_complete_pair(record, event->device) &&
	    assemble_is_due(name, record, locate_named_disk(record)))
		add_unit(event->units, name);
	return 0;
}

static void events_describe(dev_t device)
{
	const char *earlier = getenv("DM_HYBRID_NAME");
	char *units = NULL;
	size_t size;
	struct event event = { .device = device, .units = need(open_memstream(&units, &size)) };

	/* A disk that was detached while in use has no record, but still lies under its name. */
	if (earlier && (sysfs_holds(sysfs_mapped(earlier), device) ||
			sysfs_holds(sysfs_mapped(earlier), sysfs_drive(device))))
		puts("DM_HYBRID_BARE=1");
	/* udev drops all that a failing program prints, so one bad record must not fail it. */
	record_for_each(describe_for, &event);
	fclose(event.units);
	if (size)
		printf("DM_HYBRID_UNITS=%s\n", units + 1);
	free(units);
}

/*
 * Every record goes in, since LVM and md in the initramfs would take any bare disk they saw.
 */

/* No choice can leave out a pair that is needed: the initramfs would use its bare disk. */
static bool is_early(const char *name, const struct fields *record, dev_t disk)
{
	bool early = fields_is(record, RECORD_EARLY, "on") || (disk && boot_needs_early(disk));

	if (!early || !fields_find(record, RECORD_FLASH_FILE))
		return early;
	caution("the initramfs cannot start %s, whose flash is a file", name);
	return false;
}

/* By their present names, for the sake of their drivers. */
static void print_devices(const struct fields *record, dev_t disk)
{
	struct block_device flash;
	char path[PATH_MAX];
	struct cache cache;
	char *boot;

	sysfs_node(disk, path);
	if (disk)
		say("%s", path);
	if (locate_flash(record, &flash, &cache))
		say("%s", flash.path);
	boot = fields_find(record, RECORD_BOOT_FOLDER) ?
	       boot_folder_device(fields_text(record, RECORD_BOOT_FOLDER)) : NULL;
	if (boot)
		say("%s", boot);
	free(boot);
}

static int export_one(const char *name, struct fields *record, void *root)
{
	dev_t disk = locate_named_disk(record);
	bool early = is_early(name, record, disk);
	char original[PATH_MAX], copy[PATH_MAX];

	fields_set(record, RECORD_EARLY, early ? "on" : "off");
	if (early) {
		fields_remove(record, RECORD_START);
		print_devices(record, disk);
	}
	config_path(name, original);
	scnprintf(copy, sizeof(copy), "%s%s", (const char *)root, original);
	return config_store(copy, record) ? 0 : fail("cannot write %s: %m", copy);
}

static int export_records(const struct arguments *arguments)
{
	return record_for_each(export_one, arguments->words[0]);
}

/*
 * What the target is not told of, it compares with the disk at each start.
 */

#define ENDS_FIRST_PAGE	(~0U)

static const struct contents {
	const char *type, *message;
	u32 witness;
} witnessed[] = {
	/* Each writable mount counts itself in the superblock. */
	{ "ext2", "vouch", 2 },
	{ "ext3", "vouch", 2 },
	{ "ext4", "vouch", 2 },
	/* Nothing counts until a superblock points to it. */
	{ "btrfs", "vouch", HY_BTRFS_SUPER_SECTOR },
	/* Its superblock is written late, so after a crash only the log tells. */
	{ "xfs", "vouch_log", 0 },
	/* Nothing outlasts a boot but a hibernation image, which changes the signature. */
	{ "swap", "vouch", ENDS_FIRST_PAGE },
	{ "swsuspend", "vouch", ENDS_FIRST_PAGE },
};

static bool udev_says(const char *key, const char *value)
{
	return !strcmp(getenv(key) ?: "", value);
}

static int tell(const struct stack *stack, const char *verb, const struct extents *extents)
{
	struct volume volume = {};

	strscpy(volume.hybrid.name.kernel, stack->hybrid, sizeof(volume.hybrid.name.kernel));
	if (extents_send(&volume, verb, verb, extents))
		return mapper_fail("cannot tell %s what it holds", stack->hybrid);
	return 0;
}

static int tell_contents(const struct stack *stack)
{
	const struct contents *contents;
	struct extents place = {};
	char verb[64] = "doubt";
	int result;

	for (contents = witnessed; contents < witnessed + ARRAY_SIZE(witnessed); contents++) {
		u32 sector = contents->witness == ENDS_FIRST_PAGE ?
			     getpagesize() / HY_SECTOR_BYTES - 1 : contents->witness;

		if (udev_says("ID_FS_TYPE", contents->type) && stack_map(stack, sector, 1, &place))
			scnprintf(verb, sizeof(verb), "%s %llu", contents->message, place.items->sector);
	}
	/* It may stay locked in this boot. What it holds speaks for itself; what it replaced is gone. */
	if (udev_says("ID_FS_TYPE", "crypto_LUKS")) {
		stack_map(stack, 0, 1, &place);
		result = tell(stack, verb, &place);
	} else {
		result = tell(stack, verb, &stack->segments);
	}
	extents_clear(&place);
	return result;
}

/* Under a layer that cannot be seen through, such as a thin pool, all is @opaque. */
static int vouch_through(dev_t device, bool opaque)
{
	struct stack *stack;
	int result = 0;

	if (!find_beneath(device, sysfs_is_hybrid))
		return 0;
	if (!stack_read(device, 0, "a volume", &stack)) {
		if (opaque)
			result = tell(stack, "doubt", &stack->segments);
		else if (!devices_first(devices_above(device)))
			result = tell_contents(stack);
		stack_free(stack);
		return result;
	}
	/* A loop device is part of its file system. */
	if (sysfs_is_loop(device))
		return 0;
	for_each_device(each, devices_beneath(device))
		result = vouch_through(each, true) ?: result;
	return result;
}

/*
 * hybridctl boot: the steps that udev, systemd and the initramfs take.
 */

static int parse_number(const struct arguments *arguments, dev_t *device)
{
	*device = device_number(arguments->words[0]);
	return *device ? 0 : misuse("expected MAJOR:MINOR, not \"%s\"", arguments->words[0]);
}

static int describe(const struct arguments *arguments)
{
	dev_t device;

	if (parse_number(arguments, &device))
		return MISUSED;
	events_describe(device);
	return 0;
}

static int vouch(const struct arguments *arguments)
{
	dev_t device;

	return parse_number(arguments, &device) ?: vouch_through(device, false);
}

static int start(const struct arguments *arguments)
{
	struct device_name name;

	return device_name_parse(&name, arguments->words[0]) ?: assemble_one(name.kernel);
}

static int early(const struct arguments *arguments)
{
	return assemble_early(!strcmp(arguments->command->name, "early"));
}

static int finish_move(const char *name, struct fields *record, void *context)
{
	return sysfs_mapped(name) ? move_finish(name, record) : 0;
}

static int finish(const struct arguments *arguments)
{
	int result = assemble_finish();

	layers_finish_boot();
	return record_for_each(finish_move, NULL) ?: result;
}

static int switch_profile(const char *name, struct fields *record, void *context)
{
	return sysfs_is_hybrid(sysfs_mapped(name)) ? profile_apply(name, record) : 0;
}

static int switch_profiles(const struct arguments *arguments)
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

static int wants_watch(const struct arguments *arguments)
{
	struct watch_query query = { .mount_point = arguments->words[0] };
	struct volume volume;

	record_for_each(ask_record, &query);
	if (!query.wanted || volume_open(&volume, query.mount_point))
		return FAILED;
	volume_close(&volume);
	return 0;
}

static int halt(const struct arguments *arguments)
{
	shutdown_finish();
	return shutdown_spare_drives();
}

#define STEP(word, function, words) \
	{ .name = (word), .run = (function), .min_words = (words), .max_words = (words) }

static const struct command steps[] = {
	STEP("describe", describe, 1),
	STEP("vouch", vouch, 1),
	STEP("start", start, 1),
	STEP("export", export_records, 1),
	STEP("try-early", early, 0),
	STEP("early", early, 0),
	STEP("begin", assemble_begin, 0),
	STEP("unmark", assemble_unmark, 0),
	STEP("finish", finish, 0),
	STEP("wants-watch", wants_watch, 1),
	STEP("profile", switch_profiles, 0),
	STEP("note-asleep", shutdown_note_pairs, 0),
	STEP("stop-on", shutdown_stop_on, 1),
	STEP("stop", shutdown_stop_all, 0),
	STEP("halt", halt, 0),
	{}
};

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
		"  finish                give the early pairs their saved tunables, and finish a\n"
		"                        replace or a resize that was cut short\n"
		"  wants-watch PATH      succeed if that mount is to be watched, and can be\n"
		"  profile               apply the battery or the mains profile\n"
		"  note-asleep           note which pairs run and sleep as a shutdown begins\n"
		"  stop-on PATH          drain and stop the pairs with flash files on that mount\n"
		"  stop                  drain all pairs, and stop those that are not in use\n"
		"  halt                  drain again, and spare sleeping drives the kernel's last\n"
		"                        flush; only for when nothing more will be written\n",
	.min_words = 1,
	.max_words = 2,
	.steps = steps,
};
