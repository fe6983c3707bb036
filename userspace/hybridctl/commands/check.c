// SPDX-License-Identifier: GPL-2.0
/* hybridctl check: verifies a stopped cache, and on request repairs its table. */
#include <fcntl.h>
#include <string.h>

#include "command.h"
#include "output/phrase.h"
#include "output/report.h"
#include "recovery/copy.h"
#include "recovery/loss.h"
#include "recovery/match.h"
#include "recovery/operands.h"

static void describe(const struct pair *pair, const struct table *table)
{
	const struct hy_super *super = &pair->cache.super;

	say("%s: cache %s, format %u", pair->flash.path, pair->cache.uuid,
	    le32_to_cpu(super->version));
	say("  Disk      %s%s%s", size_phrase(le64_to_cpu(super->disk_sectors) / 2).text,
	    super->disk_id[0] ? ", " : "", super->disk_id);
	say("  Room      %s", size_phrase((u64)le32_to_cpu(super->nr_slots) * HY_BLOCK_KIB).text);
	say("  Clean     %s", size_phrase(DIV_ROUND_UP(table->clean_sectors, 2)).text);
	if (table->dirty_count && table->dirty_since)
		say("  Dirty     %s, the oldest since %s", size_phrase(table_dirty_kib(table)).text,
		    time_phrase(table->dirty_since).text);
	else
		say("  Dirty     %s", size_phrase(table_dirty_kib(table)).text);
}

static int check_contents(const struct pair *pair, const struct table *table)
{
	struct extents unreadable = {};
	int result = 0;

	if (table->mended_sectors)
		caution("the mapping table has %s; no dirty data is lost, and the next start repairs it",
			count_phrase(table->mended_sectors, "bad sector").text);
	if (table->damaged_sectors) {
		result = fail("the mapping table is damaged, in %s, which may list up to %s of dirty data",
			      count_phrase(table->damaged_sectors, "sector").text,
			      size_phrase((u64)table->damaged_sectors * HY_SECTOR_ENTRIES *
					  HY_BLOCK_KIB).text);
		advise("To give that up, and keep the rest of the cache, add --repair.");
	}
	if (table->disputed.count)
		result = fail("the mapping table is damaged: two slots claim sector %llu",
			      table->disputed.items->sector);
	dirty_copy(&pair->flash, &pair->cache, table, NULL, &unreadable);
	if (unreadable.count)
		result = fail("%s of dirty data cannot be read, from the disk's sector %llu on",
			      size_phrase(DIV_ROUND_UP(extents_sectors(&unreadable), 2)).text,
			      unreadable.items->sector);
	if (result)
		advise("'hybridctl recover DISK FLASH --accept-loss' saves the rest, and frees the disk.");
	extents_clear(&unreadable);
	return result;
}

static int repair_table(const struct pair *pair, struct table *table)
{
	const struct loss loss = { .unplaced_blocks = table->damaged_sectors * HY_SECTOR_ENTRIES };

	if (!table->damaged_sectors && !table->mended_sectors)
		return 0;
	if (!table_repair(&pair->flash, &pair->cache))
		return fail("cannot write to %s: %m", pair->flash.path);
	say("Repaired the mapping table.");
	loss_say(&loss, "the disk");
	if (!loss_is_none(&loss))
		say("Start the device, and run fsck on its file systems before writing to them.");
	table_clear(table);
	table_read(&pair->flash, &pair->cache, table);
	return 0;
}

static int check_header(struct pair *pair)
{
	struct cache *cache = &pair->cache;
	const char *path = pair->flash.path;

	if (!cache_read(&pair->flash, cache))
		return fail("cannot read %s: %m", path);
	if (cache->verdict == HY_FORMAT_OK)
		return 0;
	if (cache_is_retired(&pair->flash, cache->uuid))
		return fail("%s: the cache has been retired", path);
	complain("%s: %s", path, hy_verdict_text(cache->verdict));
	advise("%s", cache_advice(cache->verdict));
	return FAILED;
}

static int check_disk(const struct pair *pair, const struct table *table)
{
	enum disk_match match = disk_match(&pair->cache, &pair->disk);

	if (match == DISK_MATCHES && table->dirty_count)
		match = disk_compare(&pair->flash, &pair->cache, &pair->disk);
	if (match != DISK_CHANGED || table->dirty_count)
		return disk_match_check(match, &pair->cache, &pair->disk);
	caution("%s was used without the cache, which will start empty", pair->disk.path);
	return 0;
}

static int check_pair(struct pair *pair, bool repair)
{
	const struct block_device *disk = &pair->disk;
	struct table table;
	bool sound;

	if ((disk->path[0] && block_claim(&pair->disk, O_RDONLY)) ||
	    block_claim(&pair->flash, repair ? O_RDWR : O_RDONLY) || check_header(pair))
		return FAILED;
	table_read(&pair->flash, &pair->cache, &table);
	sound = !repair || !repair_table(pair, &table);
	describe(pair, &table);
	if (pair->cache.super.flags & cpu_to_le32(HY_SUPER_HIBERNATED))
		say("A hibernated system has this cache open. Resume it before you change anything.");
	if (pair->cache.spare_is_damaged)
		caution("one copy of the superblock is damaged; the next start rewrites it");

	sound &= !check_contents(pair, &table);
	sound &= !loss_refuse_abandoned(&pair->flash, pair->cache.uuid);
	if (disk->path[0])
		sound &= !check_disk(pair, &table);
	table_clear(&table);
	if (!sound)
		return FAILED;
	say("The cache is sound%s%s.", disk->path[0] ? ", and belongs to " : "", disk->path);
	return 0;
}

static int find(struct pair *pair, const struct arguments *arguments, struct fields *record)
{
	char * const *words = arguments->words;

	if (arguments->count == 2)
		return operands_given(pair, words[0], words[1]);
	if (strchr(words[0], '/'))
		return block_find_or_image(&pair->flash, words[0]);
	return operands_remembered(pair, words[0], record) ?:
	       operands_need(pair, &pair->flash, record) ?: operands_need(pair, &pair->disk, record);
}

static int check(const struct arguments *arguments)
{
	struct fields record = {};
	struct pair pair = {};
	int result = find(&pair, arguments, &record) ?:
		     check_pair(&pair, option_given(arguments, "repair"));

	fields_clear(&record);
	pair_release(&pair);
	return result;
}

const struct command check_command = {
	.name = "check",
	.synopsis = "[DISK] FLASH | NAME [--repair]",
	.summary = "verify a stopped cache, without the module",
	.help = "Verifies the label, superblocks and mapping table of a stopped cache, reads all\n"
		"its dirty data, and sees whether DISK is its disk. It needs no module, and takes\n"
		"image files too. A single word with no slash is the NAME of a remembered pair.\n"
		"The exit status is 0 only for a sound cache. By itself it writes nothing.\n\n"
		"  --repair  give up what damaged sectors of the mapping table listed, which may\n"
		"            have been dirty, so that the rest of the cache can start\n",
	.min_words = 1,
	.max_words = 2,
	.extras = { { .name = "repair" } },
	.run = check,
};
