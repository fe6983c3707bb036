// SPDX-License-Identifier: GPL-2.0
/* hybridctl create, now or at the next boot. */

#include <fcntl.h>
#include <linux/string.h>
#include <string.h>

#include "hybridctl/boot.h"
#include "hybridctl/create.h"
#include "hybridctl/drive.h"
#include "hybridctl/move.h"
#include "hybridctl/pair.h"
#include "hybridctl/record.h"
#include "lib/command.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"
#include "lib/text.h"
#include "lib/tunables.h"

/*
 * The cache is formatted at once, empty and with witnesses that accept any
 * contents. So the next boot is like every other: it finds the flash by its UUID,
 * and never has to trust a record that tells it to format something.
 */

static int check_no_cache(const struct pair *pair)
{
	for_each_device(each, devices_above(pair->disk.number))
		if (sysfs_is_hybrid(each))
			return fail("%s already has a cache; detach that first", pair->disk.path);
	return 0;
}

/* A disk that has lost its cache may still be mapped straight under its name. */
static int check_name(struct pair *pair)
{
	dev_t holder = sysfs_mapped(pair->name.kernel);

	if (sysfs_holds(holder, pair->disk.number) && maps_straight_through(&pair->name))
		return 0;
	if (holder && !sysfs_is_hybrid(holder) && sysfs_number(holder, "size"))
		return fail("another device is already named %s; choose another name",
			    pair->name.text);
	return pair_free_name(pair);
}

/* In place of pair_free_name(). Writes nothing. */
static int boot_check_later(struct pair *pair)
{
	if (!boot_is_installed()) {
		complain("nothing would start %s at boot", pair->name.text);
		advise("Install the package, or run 'make install'; leave HYBRIDCTL_STATE_DIR unset.");
		return FAILED;
	}
	if (block_check_writable(&pair->disk) || check_no_cache(pair) || check_name(pair) ||
	    boot_check_disk(&pair->disk, complain))
		return FAILED;
	return flash_check_early(pair);
}

/* In place of pair_start(), with the flash claimed for writing and the disk open. */
static int boot_attach_later(struct pair *pair)
{
	flash_trim(pair);
	if (flash_format(pair, NULL))
		return FAILED;
	/* A system restored from hibernation would use the disk behind the new cache's back. */
	if (boot_needs_early(pair->disk.number) && boot_notify("no-hibernation", NULL))
		return FAILED;
	/* Until every initramfs knows of the cache, those that do must go without it too. */
	if (record_save_pending(pair) || flash_label(pair)) {
		record_forget(pair->name.kernel);
		return fail("%s will not have a cache", pair->name.text);
	}
	say("From the next boot on, %s is cached as /dev/mapper/%s.", pair->disk.path,
	    pair->name.kernel);
	say("fstab and crypttab need no change. 'hybridctl detach %s --next-boot' undoes this.",
	    pair->name.kernel);
	return 0;
}

/* Only a cache that has never been started may be dropped without a drain. */
static int retire_unused(struct pair *pair, const struct fields *record)
{
	const struct hy_super *super = &pair->cache.super;

	if (!locate_flash(record, &pair->flash, &pair->cache))
		return 0;
	if (pair->cache.verdict == HY_FORMAT_OK && super->head[0].before != HY_SUM_ANY) {
		complain("the cache on %s has been used", pair->flash.path);
		advise("Start it, and then detach it.");
		return FAILED;
	}
	if (block_claim(&pair->flash, O_RDWR))
		return FAILED;
	if (!cache_retire(&pair->flash, &pair->cache))
		return fail("cannot write to %s: %m", pair->flash.path);
	return 0;
}

int boot_cancel_later(const struct device_name *name, const struct fields *record)
{
	struct pair pair = {};
	int result;

	/* A flash file that has been deleted needs no retiring. */
	pair_attach_recorded(&pair, record);
	result = retire_unused(&pair, record);
	pair_release(&pair);
	if (result)
		return result;
	record_forget(name->kernel);
	say("%s will not be attached at the next boot, and its flash is free.", name->text);
	return 0;
}

/*
 * hybridctl create: makes a new cache and starts it.
 */

struct creation {
	const struct arguments *arguments;
	struct pair pair;
	struct erasure erasure;
	const char *file;	/* NULL if the flash is a device */
	u64 file_bytes;
	bool later;		/* the disk is in use until the next boot */
};

static int parse(struct creation *creation)
{
	const struct arguments *arguments = creation->arguments;
	const char *size = option_value(arguments, "size");
	const char *file = option_value(arguments, "flash-file");
	int result;

	if (!file != !size)
		return misuse("--flash-file and --size go together");
	if (!file && arguments->count < 3)
		return misuse("create needs FLASH, or --flash-file");
	result = size ? size_parse("--size", size, &creation->file_bytes) : 0;
	creation->file = file;
	creation->later = option_given(arguments, "next-boot");
	creation->file_bytes = round_down(creation->file_bytes, HY_MIB_SECTORS * HY_SECTOR_BYTES);
	return result ?: device_name_parse(&creation->pair.name, arguments->words[0]) ?:
	       tunables_parse(&creation->pair.tunables, arguments->words + (file ? 2 : 3), true);
}

static int find_flash_device(struct pair *pair, const char *path)
{
	if (block_find_or_image(&pair->flash, path))
		return FAILED;
	if (pair->flash.number)
		return pair_check_apart(pair);
	complain("%s is not a block device", path);
	advise("For a file as flash, give --flash-file PATH --size N.");
	return FAILED;
}

/* The user's own command line, with another name and disk. The caller frees it. */
static char *retype(const struct creation *creation, const char *name, const char *disk)
{
	const struct arguments *arguments = creation->arguments;
	char *text, **word;
	size_t size;
	FILE *line = need(open_memstream(&text, &size));

	fprintf(line, "hybridctl create %s %s", shell_word(name).text, shell_word(disk).text);
	if (creation->file)
		fprintf(line, " --flash-file %s --size %s", shell_word(creation->file).text,
			shell_word(option_value(arguments, "size")).text);
	for (word = arguments->words + 2; *word; word++)
		fprintf(line, " %s", shell_word(*word).text);
	fclose(line);
	return need(text);
}

static int check_encryption(const struct creation *creation)
{
	const struct pair *pair = &creation->pair;
	dev_t crypt = layout_exposed_volume(pair);
	char node[PATH_MAX], opened[SYSFS_TEXT_BYTES], name[PATH_MAX], *command;

	if (!crypt)
		return 0;
	sysfs_node(devices_first(devices_beneath(crypt)), node);
	complain("%s is decrypted, so its data would lie unencrypted on %s", pair->disk.path,
		 pair->flash.path);
	advise("Give %s as the disk instead, and open the volume on top of the new device.", node);
	if (!sysfs_uuid_begins(crypt, LUKS_UUID_PREFIX))
		return FAILED;

	sysfs_text(crypt, "dm/name", opened);
	/* The two devices cannot share a name. */
	scnprintf(name, sizeof(name), "/dev/mapper/%s%s", pair->name.kernel,
		  strcmp(pair->name.kernel, opened) ? "" : "-cache");
	command = retype(creation, name + strlen("/dev/mapper/"), node);
	advise("Unmount or deactivate all that is on it, and type:");
	advise("  cryptsetup close %s", shell_word(opened).text);
	advise("  %s", command);
	advise("  cryptsetup open %s %s", shell_word(name).text, shell_word(opened).text);
	advise("Or, if it must stay in use for now, reboot after:");
	advise("  %s --next-boot", command);
	free(command);
	return FAILED;
}

static int take_disk(struct creation *creation)
{
	struct pair *pair = &creation->pair;

	if (creation->later) {
		if (boot_check_later(pair))
			return FAILED;
		return block_open(&pair->disk) ? 0 : fail("cannot open %s: %m", pair->disk.path);
	}
	if (pair_free_name(pair) || block_check_writable(&pair->disk))
		return FAILED;
	if (!block_claim(&pair->disk, O_RDONLY))
		return 0;
	advise("If it must stay in use for now, add --next-boot.");
	return FAILED;
}

/* Writes nothing. */
static int examine(struct creation *creation)
{
	char * const *words = creation->arguments->words;
	struct pair *pair = &creation->pair;

	if (block_find(&pair->disk, words[1]) ||
	    (creation->file ? flash_plan_file(pair, creation->file, creation->file_bytes ?: 1) :
			      find_flash_device(pair, words[2])))
		return FAILED;
	if (loader_check(&pair->disk) || check_encryption(creation) || take_disk(creation))
		return FAILED;
	if ((!creation->file && block_claim(&pair->flash, O_RDWR)) || pair_check_sizes(pair))
		return FAILED;
	if (pair->flash.open && !cache_read(&pair->flash, &pair->cache))
		return fail("cannot read %s: %m", pair->flash.path);
	return layout_check(pair) ?:
	       erasure_check(pair, creation->arguments->options, &creation->erasure) ?:
	       memory_check(pair) ?: require_target();
}

static void announce(const struct creation *creation)
{
	const struct pair *pair = &creation->pair;

	erasure_say(pair, &creation->erasure);
	say("Disk %s (%s) keeps its contents.", pair->disk.path,
	    size_phrase(pair->disk.sectors / 2).text);
	memory_say(pair);
	layout_warn(pair);
}

static int create_pair(struct creation *creation)
{
	const struct arguments *arguments = creation->arguments;
	struct pair *pair = &creation->pair;
	int result = parse(creation) ?: examine(creation);

	if (result)
		return result;
	announce(creation);
	if (option_given(arguments, "dry-run")) {
		say("This was a dry run; nothing was written.");
		return 0;
	}
	if (!(arguments->options & OPTION_YES) && confirm())
		return FAILED;

	if (flash_erase(pair, arguments->options, &creation->erasure))
		return FAILED;
	detached_forget(pair->name.kernel);
	return creation->later ? boot_attach_later(pair) : pair_start(pair);
}

static int create(const struct arguments *arguments)
{
	struct creation creation = { .arguments = arguments };
	int result = create_pair(&creation);

	pair_release(&creation.pair);
	return result;
}

const struct command create_command = {
	.name = "create",
	.synopsis = "NAME DISK {FLASH | --flash-file PATH --size N} [KEY=VALUE...] [OPTION...]",
	.summary = "erase FLASH, make it a cache for DISK, and start the device",
	.help = "Erases FLASH, makes it a cache for DISK and starts /dev/mapper/NAME. DISK keeps\n"
		"its contents, but from then on must be used only through the new device.\n"
		"The pair and the tunables given are remembered, and started at each boot.\n"
		"wake_budget defaults to 24 for a 3.5-inch or USB disk.\n\n"
		"  -y, --yes          do not ask first\n"
		"  --dry-run          check everything and say what would happen, but write nothing\n"
		"  --next-boot        for a disk that is in use: attach the cache at the next boot\n"
		"  --force            erase flash that holds a file system or other data\n"
		"  --discard-dirty    give up an old cache that has, or may have, dirty data\n"
		"  --flash-file PATH  in place of FLASH, make this file on the SSD and use it\n"
		"  --size N           the size of that file, such as 20G\n",
	.min_words = 2,
	.max_words = ANY_NUMBER,
	.options = OPTION_YES | OPTION_FORCE | OPTION_DISCARD_DIRTY,
	.extras = {
		{ .name = "dry-run" },
		{ .name = "next-boot" },
		{ .name = "flash-file", .has_value = true },
		{ .name = "size", .has_value = true },
	},
	.takes_tunables = true,
	.run = create,
};
