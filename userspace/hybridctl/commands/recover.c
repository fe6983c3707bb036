// SPDX-License-Identifier: GPL-2.0
/* hybridctl recover: makes a disk complete and free, without the module. */
#include <linux/string.h>

#include "command.h"
#include "output/report.h"
#include "pair/record.h"
#include "recovery/loss.h"
#include "recovery/operands.h"
#include "recovery/recover.h"
#include "recovery/running.h"

static unsigned int flags_of(const struct arguments *arguments)
{
	return (option_given(arguments, "accept-disk") ? RECOVER_ACCEPT_DISK : 0) |
	       (option_given(arguments, "accept-loss") ? RECOVER_ACCEPT_LOSS : 0) |
	       (arguments->options & OPTION_DISCARD_DIRTY ? RECOVER_DISCARD_DIRTY : 0);
}

static void forget(const struct pair *pair)
{
	record_forget(pair->name.kernel);
	say("%s is forgotten. If fstab or crypttab names /dev/mapper/%s, point it at the disk.",
	    pair->name.text, pair->name.kernel);
}

static int recover_given(struct pair *pair, char * const *paths, unsigned int flags,
			 struct fields *record)
{
	if (operands_given(pair, paths[0], paths[1]) ||
	    operands_check_given(pair, flags & RECOVER_ACCEPT_DISK) || recover_pair(pair, flags))
		return FAILED;
	if (operands_record(pair, record))
		forget(pair);
	return 0;
}

/* A running device is stopped only here, so that its list of dirty data is not thrown away. */
static int recover_at_a_loss(struct pair *pair, unsigned int flags, const struct fields *record)
{
	bool running = running_is(pair);
	struct extents dirty = {};
	int result;

	strscpy(pair->cache.uuid, fields_text(record, RECORD_UUID), sizeof(pair->cache.uuid));
	result = (running ? running_take_over(pair, &dirty) : 0) ?:
		 recover_pair_knowing(pair, flags, running ? &dirty : NULL);
	extents_clear(&dirty);
	return result;
}

static int recover_remembered(struct pair *pair, const char *word, unsigned int flags,
			      struct fields *record)
{
	int result = operands_remembered(pair, word, record);

	if (result)
		return result;
	if (fields_find(record, RECORD_RETIRED)) {
		say("The disk of %s is complete, and its cache retired already: %s.", pair->name.text,
		    fields_text(record, RECORD_RETIRED));
		return 0;
	}
	if (record_is_uncached(record))
		say("The disk of %s is complete, and has gone on without its cache.", pair->name.text);
	else if (flags & RECOVER_ACCEPT_LOSS && !pair->disk.path[0] && !pair->flash.path[0])
		loss_say(&(struct loss) { .unbounded = true }, "the disk, which is missing too,");
	else if (flags & RECOVER_ACCEPT_LOSS)
		result = operands_need(pair, &pair->disk, record) ?:
			 operands_check_missing(pair, record) ?: recover_at_a_loss(pair, flags, record);
	else
		result = operands_need(pair, &pair->flash, record) ?:
			 operands_need(pair, &pair->disk, record) ?: recover_pair(pair, flags);
	if (!result)
		forget(pair);
	return result;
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
		"                   list what cannot, and free the disk. If NAME still runs, do not\n"
		"                   stop it first: it knows what was dirty\n"
		"  --accept-disk    write to a disk that was changed without the cache, or with\n"
		"                   a copy in place of a remembered disk or flash\n"
		"  --discard-dirty  write nothing to the disk, and list what it therefore lacks\n",
	.min_words = 1,
	.max_words = 2,
	.options = OPTION_DISCARD_DIRTY,
	.extras = { { .name = "accept-loss" }, { .name = "accept-disk" } },
	.run = recover,
};
