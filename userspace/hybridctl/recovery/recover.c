// SPDX-License-Identifier: GPL-2.0
/*
 * The order is: flush both devices, tell the superblock what is about to be
 * written, copy, flush the disk, and retire the cache. Until that last step
 * the cache is whole, for the module or for another run.
 */
#include <fcntl.h>
#include <string.h>

#include "device/sysfs.h"
#include "output/phrase.h"
#include "output/report.h"
#include "recovery/copy.h"
#include "recovery/loss.h"
#include "recovery/match.h"
#include "recovery/names.h"
#include "recovery/recover.h"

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
		if (!block_read(&pair->disk, witness, before, sizeof(before))) {
			/* Writing a bad sector may well mend it. */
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

static int write_back(struct recovery *recovery, bool disk_changed)
{
	struct pair *pair = recovery->pair;
	const struct dirty_slot *dirty;

	if (!recovery->table.dirty_count)
		return 0;
	pair->cache.super.flags &= ~cpu_to_le32(HY_SUPER_DISK_FLUSHED);
	if (disk_changed)
		spoil_witnesses(&pair->cache.super);
	else
		for_each_dirty_slot(dirty, &recovery->table)
			foresee_block(pair, dirty);
	if (check_flash_write(recovery, cache_write_super(&pair->flash, &pair->cache)))
		return FAILED;
	if (!dirty_copy(&pair->flash, &pair->cache, &recovery->table, &pair->disk,
			&recovery->loss.ranges))
		return 0;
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
	if (!loss_is_none(loss) && !accepts_loss(recovery))
		return refuse_loss(recovery, "some dirty data cannot be read");
	/* Once the cache is retired, no later run could make the list again. */
	save_list(recovery);
	return retire(recovery);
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

int recover_pair_knowing(struct pair *pair, unsigned int flags, const struct extents *dirty)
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
