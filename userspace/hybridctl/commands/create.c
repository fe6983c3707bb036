// SPDX-License-Identifier: GPL-2.0
/* hybridctl create: makes a new cache and starts it. */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "command.h"
#include "device/sysfs.h"
#include "output/phrase.h"
#include "output/report.h"
#include "pair/erasure.h"
#include "pair/pair.h"
#include "util/tunables.h"

/* The kernel would refuse these too, but only once the flash had been erased. */
static int check_sector_sizes(const struct pair *pair)
{
	unsigned int disk = pair->disk.sector_bytes, flash = pair->flash.sector_bytes;

	if (max(disk, flash) > HY_META_BYTES)
		return fail("sectors of %u bytes are larger than dm-hybrid supports",
			    max(disk, flash));
	if (flash <= disk || fields_is(&pair->tunables, "sector_size", "4096"))
		return 0;
	complain("%s has %u-byte sectors, larger than the %u of %s", pair->flash.path, flash, disk,
		 pair->disk.path);
	advise("If what is on the disk can work with 4096-byte sectors, add sector_size=4096.");
	return FAILED;
}

static void warn_of_odd_choices(const struct pair *pair)
{
	dev_t disk = sysfs_drive(pair->disk.number), flash = sysfs_drive(pair->flash.number);

	if (disk == flash)
		caution("%s and %s are on one drive, which therefore cannot sleep",
			pair->disk.path, pair->flash.path);
	else if (sysfs_number(flash, "queue/rotational") && !sysfs_number(disk, "queue/rotational"))
		caution("the flash %s seems to rotate and the disk %s does not; are they swapped?",
			pair->flash.path, pair->disk.path);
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

static int create_pair(struct pair *pair, const struct arguments *arguments)
{
	char * const *words = arguments->words;
	struct erasure erasure;
	int result;

	result = device_name_parse(&pair->name, words[0]) ?:
		 tunables_parse(&pair->tunables, words + 3, true);
	if (result)
		return result;
	if (pair_find(pair, words[1], words[2]) || pair_free_name(pair) ||
	    pair_claim(pair, O_RDWR) || check_sector_sizes(pair) ||
	    erasure_check(pair, arguments->options, &erasure) || require_target())
		return FAILED;

	say("Flash %s (%s) will be erased. It holds %s.", pair->flash.path,
	    size_phrase(pair->flash.sectors / 2).text, erasure.contents);
	say("Disk %s (%s) keeps its contents.", pair->disk.path,
	    size_phrase(pair->disk.sectors / 2).text);
	warn_of_odd_choices(pair);
	if (option_given(arguments, "dry-run")) {
		say("This was a dry run; nothing was written.");
		return 0;
	}
	if (!(arguments->options & OPTION_YES) && confirm())
		return FAILED;

	if (signatures_wipe(&pair->flash) || cache_blank(&pair->flash))
		return FAILED;
	pair->cache.verdict = HY_FORMAT_BLANK;
	return pair_start(pair);
}

static int create(const struct arguments *arguments)
{
	struct pair pair = {};
	int result = create_pair(&pair, arguments);

	pair_release(&pair);
	return result;
}

const struct command create_command = {
	.name = "create",
	.synopsis = "NAME DISK FLASH [KEY=VALUE...] [--yes] [--force] [--discard-dirty]",
	.summary = "erase FLASH, make it a cache for DISK, and start the device",
	.help = "Erases FLASH, makes it a cache for DISK and starts /dev/mapper/NAME. DISK keeps\n"
		"its contents, but from then on must be used only through the new device.\n"
		"The pair and the tunables given are remembered for 'hybridctl start NAME'.\n"
		"wake_budget defaults to 24 for a 3.5-inch or USB disk.\n\n"
		"  -y, --yes        do not ask first\n"
		"  --dry-run        check everything and say what would happen, but write nothing\n"
		"  --force          erase flash that holds a file system or other data\n"
		"  --discard-dirty  give up an old cache that has, or may have, dirty data\n",
	.min_words = 3,
	.max_words = ANY_NUMBER,
	.options = OPTION_YES | OPTION_FORCE | OPTION_DISCARD_DIRTY,
	.extras = { { .name = "dry-run" } },
	.takes_tunables = true,
	.run = create,
};
