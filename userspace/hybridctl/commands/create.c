// SPDX-License-Identifier: GPL-2.0
/* hybridctl create: makes a new cache and starts it. */
#include <fcntl.h>
#include <linux/string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "boot/later.h"
#include "boot/loader.h"
#include "command.h"
#include "device/flash_file.h"
#include "output/phrase.h"
#include "output/report.h"
#include "pair/erasure.h"
#include "pair/fitness.h"
#include "pair/memory.h"
#include "pair/pair.h"
#include "pair/record.h"
#include "util/tunables.h"
#include "util/units.h"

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

/* Until the user agrees, pair->flash is the file itself, or only says what it will be. */
static int plan_flash_file(struct pair *pair, const char *path, u64 bytes)
{
	struct flash_site site;
	struct stat existing;

	if (flash_file_survey(path, &site))
		return FAILED;
	if (site.mirrored) {
		complain("%s is on a btrfs RAID, which could not tell a stale copy of it from a good one",
			 path);
		advise("Give a partition as flash, or an md RAID 1 of two.");
		return FAILED;
	}
	strscpy(pair->flash.path, path, sizeof(pair->flash.path));
	strscpy(pair->flash_file, path, sizeof(pair->flash_file));
	pair->flash.sectors = bytes / HY_SECTOR_BYTES;
	pair->cache.verdict = HY_FORMAT_BLANK;
	if (flash_file_is_ours(path, bytes)) {
		if (block_claim(&pair->flash, O_RDONLY))
			return FAILED;
	} else if (!lstat(path, &existing)) {
		complain("%s exists, and is not a flash file of that size", path);
		advise("Give another path. If it is a cache, recover it before you remove it.");
		return FAILED;
	} else if (bytes > site.free_bytes && bytes / HY_SECTOR_BYTES <= HY_MAX_FLASH_SECTORS) {
		return fail("%s needs %s, and its file system has %s free; give a smaller --size",
			    path,
			    size_phrase(bytes / 1024).text, size_phrase(site.free_bytes / 1024).text);
	}
	pair->flash.sector_bytes = site.sector_bytes;
	return 0;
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
	    (creation->file ? plan_flash_file(pair, creation->file, creation->file_bytes) :
			      find_flash_device(pair, words[2])))
		return FAILED;
	if (loader_check(&pair->disk) || take_disk(creation))
		return FAILED;
	if ((!creation->file && block_claim(&pair->flash, O_RDWR)) || pair_check_sizes(pair))
		return FAILED;
	if (pair->flash.open && !cache_read(&pair->flash, &pair->cache))
		return fail("cannot read %s: %m", pair->flash.path);
	return fitness_check(pair) ?:
	       erasure_check(pair, creation->arguments->options, &creation->erasure) ?:
	       memory_check(pair) ?: require_target();
}

static void announce(const struct creation *creation)
{
	const struct pair *pair = &creation->pair;
	struct phrase size = size_phrase(pair->flash.sectors / 2);

	if (pair->flash.open)
		say("Flash %s (%s) will be erased. It holds %s.", pair->flash.path, size.text,
		    creation->erasure.contents);
	else
		say("Flash %s (%s) will be a new file; nothing is erased.", pair->flash.path,
		    size.text);
	if (creation->erasure.owner[0])
		say("That ends the pair %s. Its disk will be used by itself, not as /dev/mapper/%s.",
		    creation->erasure.owner, creation->erasure.owner);
	say("Disk %s (%s) keeps its contents.", pair->disk.path,
	    size_phrase(pair->disk.sectors / 2).text);
	memory_say(pair);
	fitness_warn(pair);
}

static int confirm(void)
{
	char answer[16];

	if (!isatty(STDIN_FILENO))
		return fail("there is no terminal to ask on; add --yes to go ahead");
	fputs("Go ahead? [y/N] ", stderr);
	if (fgets(answer, sizeof(answer), stdin) &&
	    (!strcasecmp(answer, "y\n") || !strcasecmp(answer, "yes\n")))
		return 0;
	return fail("cancelled; nothing was written");
}

static int switch_to_loop(struct creation *creation)
{
	struct pair *pair = &creation->pair;
	bool is_new = !pair->flash.open;

	if (is_new && flash_file_make(creation->file, creation->file_bytes))
		return FAILED;
	block_close(&pair->flash);
	if (pair_attach_file(pair) || block_claim(&pair->flash, O_RDWR))
		return FAILED;
	if (!cache_read(&pair->flash, &pair->cache))
		return fail("cannot read %s: %m", pair->flash.path);
	/* On btrfs, an old file may have been left without its link. */
	if (is_new && pair->cache.verdict != HY_FORMAT_BLANK)
		return erasure_check(pair, creation->arguments->options, &creation->erasure);
	return 0;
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

	if (creation->file && switch_to_loop(creation))
		return FAILED;
	/* First, or an interruption would leave its disk hidden, waiting for flash that is gone. */
	if (creation->erasure.owner[0])
		record_forget(creation->erasure.owner);
	if (signatures_wipe(&pair->flash) || cache_blank(&pair->flash))
		return FAILED;
	pair->cache.verdict = HY_FORMAT_BLANK;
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
