// SPDX-License-Identifier: GPL-2.0
/* hybridctl recover. */

#include <fcntl.h>
#include <linux/string.h>
#include <string.h>

#include "hybridctl/cache.h"
#include "hybridctl/drive.h"
#include "hybridctl/pair.h"
#include "hybridctl/record.h"
#include "hybridctl/recovery.h"
#include "lib/command.h"
#include "lib/output.h"
#include "lib/sysfs.h"

/*
 * The order is: flush both devices, tell the superblock what is about to be
 * written, copy, flush the disk, and retire the cache. Until that last step
 * the cache is whole, for the module or for another run.
 */

struct recovery {
	struct pair *pair;
	unsigned int flags;
	const struct extents *known_dirty;
	struct table table;
	struct loss loss;
	char list[PATH_MAX];	/* where the loss is saved, if it is */
};

static bool accepts_loss(const struct recovery *recovery)
{
	return recovery->flags & (RECOVER_ACCEPT_LOSS | RECOVER_DISCARD_DIRTY);
}

/* Worn-out flash often turns read-only, with all its data still there. */
static int check_flash_write(const struct recovery *recovery, bool written)
{
	const char *path = recovery->pair->flash.path;

	if (written)
		return 0;
	/* That is what writing gives when it could be opened only for reading. */
	if (errno == EBADF)
		errno = EROFS;
	if (accepts_loss(recovery)) {
		caution("cannot write to %s: %m", path);
		return 0;
	}
	complain("cannot write to %s: %m", path);
	advise("To save its data even so, and give the flash up, add --accept-loss.");
	return FAILED;
}

/* Crash rule 8: what is read from here on must not be taken back by a power cut. */
static int claim_and_flush(const struct recovery *recovery)
{
	struct pair *pair = recovery->pair;
	int flash_mode = sysfs_number(pair->flash.number, "ro") ? O_RDONLY : O_RDWR;

	if (block_claim(&pair->disk, O_RDWR))
		return FAILED;
	if (!block_flush(&pair->disk))
		return fail("cannot flush %s: %m", pair->disk.path);
	if (!pair->flash.path[0])
		return 0;
	return block_claim(&pair->flash, flash_mode) ?:
	       check_flash_write(recovery, block_flush(&pair->flash));
}

static int check_disk(const struct recovery *recovery, enum disk_match match)
{
	const struct pair *pair = recovery->pair;
	bool doubtful = match == DISK_CHANGED || match == DISK_IS_ANOTHER;

	if (doubtful && recovery->flags & RECOVER_ACCEPT_DISK)
		return 0;
	if (match == DISK_CHANGED &&
	    (recovery->flags & RECOVER_DISCARD_DIRTY || !recovery->table.dirty_count))
		return 0;
	if (!disk_match_check(match, &pair->cache, &pair->disk))
		return 0;
	if (doubtful)
		advise("If it is the right disk, --accept-disk writes the %s of dirty data over it.",
		       size_phrase(table_dirty_kib(&recovery->table)).text);
	if (match == DISK_CHANGED)
		advise("--discard-dirty drops that data, and leaves the disk as it is.");
	return FAILED;
}

/* Lets the witnesses in a block accept each sector as it is and as it will be. */
static void foresee_block(struct pair *pair, const struct dirty_slot *dirty)
{
	u8 before[HY_WITNESS_SECTORS][HY_SECTOR_BYTES], after[HY_BLOCK_SECTORS][HY_SECTOR_BYTES];
	sector_t start = hy_block_start(dirty->block), witness;
	struct hy_super *super = &pair->cache.super;
	u64 read;
	u32 i;

	hy_for_each_witness(witness, super, start) {
		u32 offset = witness - start;

		if (witness >= start + HY_BLOCK_SECTORS)
			break;
		/* It passes through more than two values, or is bad, and writing may well mend it. */
		if (dirty->has_versions || !block_read(&pair->disk, witness, before, sizeof(before))) {
			hy_witness_forget(super, witness);
			continue;
		}
		hy_witness_renew(super, witness, before);
		read = dirty->valid & ~dirty_slot_read(&pair->flash, &pair->cache, dirty, *after);
		for (i = 0; i < HY_WITNESS_SECTORS; i++)
			if (read & BIT_ULL(offset + i))
				hy_witness_expect(super, witness + i, after[offset + i]);
	}
}

/*
 * The clean data in the cache is stale for a changed disk, which must therefore
 * stay refused even if the copy happens to put its witnesses back.
 */
static void spoil_witnesses(struct hy_super *super)
{
	u32 sector;

	for (sector = 0; sector < HY_HEAD_SECTORS; sector++)
		super->head[sector] = (struct hy_sums) { cpu_to_le32(1), cpu_to_le32(1) };
}

static int refuse_hole(const struct recovery *recovery, u64 time)
{
	const struct pair *pair = recovery->pair;

	complain("%s: some dirty data cannot be read or is damaged", pair->flash.path);
	advise("%s now has all that was written before %s.", pair->disk.path, time_phrase(time).text);
	advise("To keep it so, and give up the rest, add --discard-dirty. To write all else that");
	advise("can be read, which may leave its file systems damaged, add --accept-loss.");
	return FAILED;
}

static int write_back(struct recovery *recovery, bool disk_changed)
{
	struct pair *pair = recovery->pair;
	bool keeps_order = !accepts_loss(recovery) && !recovery->table.unordered;
	const struct dirty_slot *dirty;
	u64 stopped = 0;

	if (!recovery->table.dirty_count)
		return 0;
	pair->cache.super.flags &= ~cpu_to_le32(HY_SUPER_DISK_FLUSHED);
	pair->cache.super.flags |= cpu_to_le32(HY_SUPER_RECOVERING);
	if (disk_changed)
		spoil_witnesses(&pair->cache.super);
	else
		for_each_dirty_slot(dirty, &recovery->table)
			foresee_block(pair, dirty);
	if (check_flash_write(recovery, cache_write_super(&pair->flash, &pair->cache)))
		return FAILED;
	if (!dirty_copy(&pair->flash, &pair->cache, &recovery->table, &pair->disk,
			&recovery->loss.ranges, keeps_order ? &stopped : NULL))
		return stopped ? refuse_hole(recovery, stopped) : 0;
	advise("The cache still has all its data. Copy the disk to a sound one, and recover to that");
	advise("with --accept-disk.");
	return FAILED;
}

static void discard_dirty(struct recovery *recovery)
{
	const struct dirty_slot *dirty;

	for_each_dirty_slot(dirty, &recovery->table)
		extents_add_mask(&recovery->loss.ranges, dirty->block, dirty->valid);
}

static int refuse_loss(const struct recovery *recovery, const char *cause)
{
	complain("%s: %s", recovery->pair->flash.path, cause);
	advise("The cache is not retired. To give up what cannot be read, and free the disk,");
	advise("add --accept-loss.");
	return FAILED;
}

static void save_list(struct recovery *recovery)
{
	const char *uuid = recovery->pair->cache.uuid;

	if (!recovery->loss.ranges.count || !*uuid ||
	    !loss_save(&recovery->loss, uuid, recovery->list))
		recovery->list[0] = '\0';
}

static int retire(struct recovery *recovery)
{
	struct pair *pair = recovery->pair;
	bool retired = cache_retire(&pair->flash, &pair->cache);

	if (check_flash_write(recovery, retired))
		return FAILED;
	if (!retired && pair->cache.uuid[0])
		loss_abandon(pair->cache.uuid);
	if (!retired)
		advise("It still looks like this disk's cache, but must never be started again.");
	return 0;
}

static int recover_cache(struct recovery *recovery)
{
	const struct pair *pair = recovery->pair;
	struct loss *loss = &recovery->loss;
	struct table *table = &recovery->table;
	enum disk_match match;
	u64 unwritten;

	if (!(recovery->flags & (RECOVER_ACCEPT_DISK | RECOVER_DISCARD_DIRTY)) &&
	    loss_refuse_abandoned(&pair->flash, pair->cache.uuid))
		return FAILED;
	table_read(&pair->flash, &pair->cache, table);
	match = disk_match(&pair->cache, &pair->disk);
	if (match == DISK_MATCHES && table->dirty_count)
		match = disk_compare(&pair->flash, &pair->cache, &pair->disk);
	if (check_disk(recovery, match))
		return FAILED;
	if (table_is_damaged(table) && !accepts_loss(recovery))
		return refuse_loss(recovery, "the mapping table is damaged");

	if (pair->cache.super.flags & cpu_to_le32(HY_SUPER_HIBERNATED))
		caution("a hibernated system has this cache open; boot with noresume next time");
	if (recovery->flags & RECOVER_DISCARD_DIRTY)
		discard_dirty(recovery);
	else if (write_back(recovery, match == DISK_CHANGED ||
			    !cache_recognises(&pair->cache, &pair->disk)))
		return FAILED;
	unwritten = extents_sectors(&loss->ranges);
	say("Wrote %s of dirty data to %s.",
	    size_phrase(DIV_ROUND_UP(table->dirty_sectors - unwritten, 2)).text, pair->disk.path);

	extents_append(&loss->ranges, &table->disputed);
	extents_round(&loss->ranges, 1, pair->disk.sectors);
	loss->unplaced_blocks = table->damaged_sectors * HY_SECTOR_ENTRIES;
	loss_say(loss, pair->disk.path);
	if (table->lost_checksums && !(recovery->flags & RECOVER_DISCARD_DIRTY))
		caution("up to %s of it had lost its checksums, and was written as it stood",
			size_phrase((u64)table->lost_checksums * HY_SECTOR_ENTRIES * HY_BLOCK_KIB).text);
	if (!loss_is_none(loss) && !accepts_loss(recovery))
		return refuse_loss(recovery, "some dirty data cannot be read");
	/* Once the cache is retired, no later run could make the list again. */
	save_list(recovery);
	return retire(recovery);
}

static void say_as_of(const struct recovery *recovery)
{
	const struct pair *pair = recovery->pair;
	u64 time = as_of_recall(pair->name.kernel);

	if (time)
		say("%s is as a power cut would have left it at %s%s.", pair->disk.path,
		    time_phrase(time).text, recovery->known_dirty ? "" : ", or later");
}

/* @ours says that the label is surely a cache's, and so may be zeroed. */
static int give_up(struct recovery *recovery, const char *cause, bool ours)
{
	if (!accepts_loss(recovery))
		return refuse_loss(recovery, cause);
	caution("%s", cause);
	if (recovery->known_dirty)
		extents_append(&recovery->loss.ranges, recovery->known_dirty);
	recovery->loss.unbounded = !recovery->known_dirty;
	save_list(recovery);
	loss_say(&recovery->loss, recovery->pair->disk.path);
	if (!loss_is_none(&recovery->loss))
		say_as_of(recovery);
	return ours ? retire(recovery) : 0;
}

static int recover_claimed(struct recovery *recovery)
{
	const struct block_device *flash = &recovery->pair->flash;
	struct cache *cache = &recovery->pair->cache;

	if (!flash->open)
		return give_up(recovery, "the flash cannot be found or read", false);
	if (!cache_read(flash, cache))
		return give_up(recovery, "the flash cannot be read", false);
	if ((cache->verdict == HY_FORMAT_BAD_LABEL || cache->verdict == HY_FORMAT_BLANK) &&
	    cache_read_unlabelled(flash, cache))
		caution("%s: the label is damaged, but the superblock is good", flash->path);
	/* Its table may be half wiped, and what it shows is stale. */
	if (cache->verdict == HY_FORMAT_OK && hy_super_is_retired(&cache->super))
		return retire(recovery);

	switch (cache->verdict) {
	case HY_FORMAT_OK:
		return recover_cache(recovery);
	case HY_FORMAT_BAD_LABEL:
	case HY_FORMAT_BAD_SUPER:
		return give_up(recovery, hy_verdict_text(cache->verdict), true);
	default:
		complain("%s: %s", flash->path, hy_verdict_text(cache->verdict));
		advise("%s", cache_advice(cache->verdict));
		return FAILED;
	}
}

/*
 * As recover_pair(), where @dirty may give the sectors that were dirty when the device
 * stopped. A flash with an empty path is one that is gone.
 */
static int recover_pair_knowing(struct pair *pair, unsigned int flags, const struct extents *dirty)
{
	struct recovery recovery = { .pair = pair, .flags = flags, .known_dirty = dirty };
	int result = claim_and_flush(&recovery);
	bool was_retired = !result && pair->flash.open &&
			   cache_is_retired(&pair->flash, pair->cache.uuid);

	if (!result && !was_retired)
		result = recover_claimed(&recovery);
	block_close(&pair->disk);
	block_close(&pair->flash);

	if (was_retired)
		say("The cache on %s is retired already; there is nothing to do.", pair->flash.path);
	else if (!result && loss_is_none(&recovery.loss))
		say("%s is complete by itself, and no longer has a cache.", pair->disk.path);
	else if (!result)
		say("%s is free of its cache. Run fsck on its file systems before writing to them.",
		    pair->disk.path);
	if (!result && recovery.loss.ranges.count)
		names_say_or_advise(&pair->disk, &recovery.loss.ranges, recovery.list);

	table_clear(&recovery.table);
	extents_clear(&recovery.loss.ranges);
	return result;
}

int recover_pair(struct pair *pair, unsigned int flags)
{
	return recover_pair_knowing(pair, flags, NULL);
}

/*
 * Asks a running device for its dirty sectors, and stops it.
 */

/* Whether the device of that name is running on the pair's disk. */
static bool running_is(const struct pair *pair)
{
	dev_t device = sysfs_mapped(pair->name.kernel);

	return device && pair->disk.path[0] && sysfs_is_hybrid(device) &&
	       sysfs_holds(device, pair->disk.number);
}

/* Sets *@slot to where the next reply starts, or to 0 after the last. */
static bool parse_reply(char *reply, struct extents *dirty, u32 *slot)
{
	const char *line;
	u64 valid;
	u32 block;

	while ((line = strsep(&reply, "\n")) && sscanf(line, "%u %llx", &block, &valid) == 2)
		extents_add_mask(dirty, to_block(block), valid);
	*slot = 0;
	return line && (!strcmp(line, "end") || sscanf(line, "next %u", slot) == 1);
}

static int list_dirty(const struct device_name *name, struct extents *dirty)
{
	char message[32], *reply;
	bool understood;
	u32 slot = 0;

	do {
		scnprintf(message, sizeof(message), "dirty_list %u", slot);
		if (mapper_message(name->kernel, message, &reply))
			return mapper_fail("cannot ask %s what is dirty", name->text);
		understood = parse_reply(reply, dirty, &slot);
		free(reply);
	} while (understood && slot);
	extents_round(dirty, 1, U64_MAX);
	return understood ? 0 : fail("cannot understand what %s says is dirty", name->text);
}

int running_take_over(const struct pair *pair, struct extents *dirty)
{
	const struct device_name *name = &pair->name;
	struct mapping mapping;

	with_hybrid(name->kernel, as_of_save);
	layers_lower(sysfs_mapped(name->kernel));
	if (mapper_query(name->kernel, MAPPER_STATUS, &mapping))
		return mapper_fail("cannot examine %s", name->text);
	if (mapping.open_count) {
		complain("%s is in use", name->text);
		show_users(mapping.number);
		return FAILED;
	}
	if (list_dirty(name, dirty)) {
		advise("To do without that list, run 'hybridctl stop' first.");
		return FAILED;
	}
	return mapper_remove(name->kernel, true) ? mapper_fail("cannot stop %s", name->text) : 0;
}

/*
 * hybridctl recover: makes a disk complete and free, without the module.
 */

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

static int start_plain(struct pair *pair, const struct fields *record)
{
	record_retire(pair->name.kernel, "its flash was given up");
	return straight_map(pair, fields_text(record, RECORD_UUID));
}

static int recover_remembered(struct pair *pair, const char *word, unsigned int flags, bool start,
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
	if (!result && start)
		return start_plain(pair, record);
	if (!result)
		forget(pair);
	return result;
}

static int recover(const struct arguments *arguments)
{
	unsigned int flags = flags_of(arguments);
	struct fields record = {};
	bool start = option_given(arguments, "start");
	struct pair pair = {};
	int result;

	if (start && arguments->count == 2)
		return misuse("--start needs a remembered pair");
	if (flags & RECOVER_ACCEPT_DISK && flags & RECOVER_DISCARD_DIRTY)
		return misuse("--accept-disk writes the dirty data and --discard-dirty drops it");
	if (arguments->count == 2)
		result = recover_given(&pair, arguments->words, flags, &record);
	else
		result = recover_remembered(&pair, arguments->words[0], flags, start, &record);
	fields_clear(&record);
	pair_release(&pair);
	return result;
}

const struct command recover_command = {
	.name = "recover",
	.synopsis = "DISK FLASH | NAME | DISK [--accept-loss] [--accept-disk] [--discard-dirty] [--start]",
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
		"  --discard-dirty  write nothing to the disk, and list what it therefore lacks\n"
		"  --start          keep NAME, for the plain disk, now and at each boot\n",
	.min_words = 1,
	.max_words = 2,
	.options = OPTION_DISCARD_DIRTY,
	.extras = { { .name = "accept-loss" }, { .name = "accept-disk" }, { .name = "start" } },
	.run = recover,
};
