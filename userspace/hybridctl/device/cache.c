// SPDX-License-Identifier: GPL-2.0
/* Reads and writes a cache's label and superblocks. */
#include <linux/kernel.h>
#include <string.h>

#include "device/cache.h"
#include "output/report.h"

/* A copy that cannot be read is a damaged one; the other may do. */
static void read_copies(const struct block_device *flash, struct hy_super copies[HY_SUPER_COPIES])
{
	unsigned int i;

	for (i = 0; i < HY_SUPER_COPIES; i++)
		if (!block_read(flash, HY_SUPER_SECTOR(i), &copies[i], sizeof(copies[i])))
			copies[i] = (struct hy_super) {};
}

static void choose_copy(const struct block_device *flash, const struct hy_label *label,
			const struct hy_super copies[HY_SUPER_COPIES], struct cache *cache)
{
	unsigned int i;

	for (i = 0; i < HY_UUID_BYTES; i++)
		sprintf(cache->uuid + 2 * i, "%02x", label->uuid[i]);
	cache->newest = 0;
	cache->verdict = hy_super_choose(copies, label, flash->sectors, &cache->newest);
	cache->super = copies[cache->newest];
	hy_witnesses_adopt(&cache->super);
	cache->spare_is_damaged =
		hy_super_check(&copies[!cache->newest], label, flash->sectors) != HY_FORMAT_OK;
}

bool cache_read(const struct block_device *flash, struct cache *cache)
{
	struct hy_super copies[HY_SUPER_COPIES];
	struct hy_label label;

	cache->uuid[0] = '\0';
	if (!block_read(flash, 0, &label, sizeof(label)))
		return false;
	cache->verdict = hy_label_check(&label);
	if (cache->verdict != HY_FORMAT_OK)
		return true;
	read_copies(flash, copies);
	choose_copy(flash, &label, copies, cache);
	if (cache->verdict == HY_FORMAT_OK && hy_super_is_retired(&cache->super)) {
		cache->verdict = HY_FORMAT_BLANK;
		cache->uuid[0] = '\0';
	}
	return true;
}

bool cache_read_unlabelled(const struct block_device *flash, struct cache *cache)
{
	struct hy_super copies[HY_SUPER_COPIES];
	struct hy_label label;
	unsigned int newest;

	read_copies(flash, copies);
	if (!hy_super_choose_unlabelled(copies, flash->sectors, &newest))
		return false;
	hy_label_init(&label, copies[newest].uuid);
	choose_copy(flash, &label, copies, cache);
	return true;
}

bool cache_is_retired(const struct block_device *flash, char uuid[CACHE_UUID_TEXT_BYTES])
{
	struct cache cache;

	if (!cache_read(flash, &cache) || cache.verdict != HY_FORMAT_BLANK ||
	    !cache_read_unlabelled(flash, &cache) || !hy_super_is_retired(&cache.super))
		return false;
	memcpy(uuid, cache.uuid, CACHE_UUID_TEXT_BYTES);
	return true;
}

static bool write_durably(const struct block_device *flash, sector_t sector, const void *meta)
{
	return block_write(flash, sector, meta, HY_META_BYTES) && block_flush(flash);
}

bool cache_write_super(const struct block_device *flash, struct cache *cache)
{
	struct hy_super *super = &cache->super;

	hy_super_advance(super);
	/* The other copy goes first: it may be damaged, and the good one must not tear. */
	return write_durably(flash, HY_SUPER_SECTOR(!cache->newest), super) &&
	       write_durably(flash, HY_SUPER_SECTOR(cache->newest), super);
}

const char *cache_advice(enum hy_verdict verdict)
{
	switch (verdict) {
	case HY_FORMAT_NEWER:
		return "Use the release of hybridctl that made the cache, or a later one.";
	case HY_FORMAT_TRUNCATED:
		return "Give the partition, volume or file its old size back.";
	case HY_FORMAT_BAD_LABEL:
	case HY_FORMAT_BAD_SUPER:
		return "'hybridctl recover DISK FLASH' saves what it can.";
	default:
		return "Check that DISK comes before FLASH.";
	}
}

bool cache_recognises(const struct cache *cache, const struct block_device *disk)
{
	struct hy_super super = cache->super;
	u8 page[HY_META_BYTES];
	sector_t witness;

	hy_for_each_witness(witness, &super, 0)
		if (block_read(disk, witness, page, sizeof(page)) ?
		    !hy_witness_renew(&super, witness, page) : witness < HY_HEAD_SECTORS)
			return false;
	return true;
}

bool cache_mark_retired(const struct block_device *flash, struct cache *cache)
{
	cache->super.flags |= cpu_to_le32(HY_SUPER_RETIRED);
	return cache_write_super(flash, cache);
}

static bool write_zeroes(const struct block_device *flash, sector_t start, sector_t end)
{
	static u8 zeroes[HY_MIB_SECTORS][HY_SECTOR_BYTES];

	for (; start < end; start += HY_MIB_SECTORS)
		if (!block_write(flash, start, zeroes,
				 min(end - start, HY_MIB_SECTORS) * HY_SECTOR_BYTES))
			return false;
	return true;
}

static bool wipe_edges(const struct block_device *flash)
{
	unsigned int i;

	for (i = 0; i < HY_EDGES; i++) {
		struct hy_edge edge = hy_edge(i, flash->sectors);

		if (!write_zeroes(flash, edge.start, edge.end))
			return false;
	}
	return block_flush(flash);
}

/* The label goes first, so that a cut leaves nothing that could be started. */
static bool erase(const struct block_device *flash)
{
	return write_zeroes(flash, 0, HY_META_SECTORS) && block_flush(flash) &&
	       write_zeroes(flash, HY_META_SECTORS, HY_TABLE_SECTOR) && block_flush(flash) &&
	       wipe_edges(flash);
}

bool cache_retire(const struct block_device *flash, struct cache *cache)
{
	if (cache->verdict != HY_FORMAT_OK)
		return erase(flash);
	cache->super.flags |= cpu_to_le32(HY_SUPER_WIPED);
	return cache_mark_retired(flash, cache) && wipe_edges(flash) &&
	       write_zeroes(flash, 0, HY_META_SECTORS) && block_flush(flash);
}

int cache_blank(const struct block_device *flash)
{
	return erase(flash) ? 0 : fail("cannot write to %s: %m", flash->path);
}
