// SPDX-License-Identifier: GPL-2.0
/* hybridctl lost: names the files in the ranges that recover gave up. */
#include "command.h"
#include "output/report.h"
#include "recovery/loss.h"
#include "recovery/names.h"

static int lost(const struct arguments *arguments)
{
	char * const *words = arguments->words;
	FILE *list = fopen(words[0], "re");
	struct extents ranges = {};
	struct block_device disk;
	int result;

	if (!list)
		return fail("%s: %m", words[0]);
	result = loss_parse(list, words[0], &ranges);
	fclose(list);
	if (!result && !ranges.count)
		result = fail("%s lists no ranges, so no file can be named; give the list that recover saved",
			      words[0]);
	result = result ?: block_find(&disk, words[1]) ?: names_say(words[2], disk.number, &ranges);
	extents_clear(&ranges);
	return result;
}

const struct command lost_command = {
	.name = "lost",
	.synopsis = "LIST DISK MOUNTPOINT",
	.summary = "name the files whose data recover had to give up",
	.help = "Names the files under MOUNTPOINT that lie in the ranges of DISK in LIST, which\n"
		"'hybridctl recover' saves. It sees through LUKS and LVM. Mount read-only, since\n"
		"new files may take the place of lost ones.\n",
	.min_words = 3,
	.max_words = 3,
	.run = lost,
};
