// SPDX-License-Identifier: GPL-2.0
/* hybridctl recover: makes a disk complete and free, without the module. */
#include <fcntl.h>

#include "command.h"
#include "output/report.h"
#include "pair/record.h"
#include "recovery/loss.h"
#include "recovery/operands.h"
#include "recovery/recover.h"

static unsigned int flags_of(const struct arguments *arguments)
{
	return (option_given(arguments, "accept-disk") ? RECOVER_ACCEPT_DISK : 0) |
	       (option_given(arguments, "accept-loss") ? RECOVER_ACCEPT_LOSS : 0) |
	       (arguments->options & OPTION_DISCARD_DIRTY ? RECOVER_DISCARD_DIRTY : 0);
}

static void forget(const struct pair *pair, const struct fields *record)
{
	loss_abandon(fields_text(record, RECORD_UUID));
	record_forget(pair->name.kernel);
}

static int recover_given(struct pair *pair, char * const *paths, unsigned int flags,
			 struct fields *record)
{
	if (operands_given(pair, paths[0], paths[1]) || recover_pair(pair, flags))
		return FAILED;
	if (operands_record(pair, record))
		forget(pair, record);
	return 0;
}

static int recover_remembered(struct pair *pair, const char *word, unsigned int flags,
			      struct fields *record)
{
	int result = operands_remembered(pair, word, record);

	if (result)
		return result;
	if (pair->flash.path[0] || !(flags & RECOVER_ACCEPT_LOSS)) {
		if (operands_need(pair, &pair->flash, record) ||
		    operands_need(pair, &pair->disk, record) || recover_pair(pair, flags))
			return FAILED;
		forget(pair, record);
		return 0;
	}

	/* The claim shows that the pair is not running. */
	if (pair->disk.path[0] && block_claim(&pair->disk, O_RDONLY))
		return FAILED;
	block_close(&pair->disk);
	recover_without_flash(pair->disk.path[0] ? pair->disk.path : "its disk");
	forget(pair, record);
	return 0;
}

static int recover(const struct arguments *arguments)
{
	unsigned int flags = flags_of(arguments);
	struct fields record = {};
	struct pair pair = {};
	int result;

	if (flags & RECOVER_ACCEPT_DISK && flags & RECOVER_DISCARD_DIRTY)
		return misuse("--accept-disk writes the dirty data and --discard-dirty drops it");
	if (arguments->count == 2)
		result = recover_given(&pair, arguments->words, flags, &record);
	else
		result = recover_remembered(&pair, arguments->words[0], flags, &record);
	fields_clear(&record);
	pair_release(&pair);
	return result;
}

const struct command recover_command = {
	.name = "recover",
	.synopsis = "DISK FLASH | NAME | DISK [--accept-loss] [--accept-disk] [--discard-dirty]",
	.summary = "write a stopped cache's dirty data to the disk, without the module",
	.help = "Writes the dirty data of a stopped cache to its disk, and retires the cache. The\n"
		"disk is then complete by itself. It needs no module, and takes image files too.\n"
		"NAME or DISK alone means a remembered pair. It is safe to interrupt and repeat,\n"
		"and without these options it loses nothing.\n\n"
		"  --accept-loss    for failing, dead or missing flash: save what can be read,\n"
		"                   list what cannot, and free the disk\n"
		"  --accept-disk    write to a disk that was changed without the cache, or a copy\n"
		"  --discard-dirty  write nothing to the disk, and list what it therefore lacks\n",
	.min_words = 1,
	.max_words = 2,
	.options = OPTION_DISCARD_DIRTY,
	.extras = { { .name = "accept-loss" }, { .name = "accept-disk" } },
	.run = recover,
};
