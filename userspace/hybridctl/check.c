// SPDX-License-Identifier: GPL-2.0
/* hybridctl check, and the judgement of disk and flash that recover shares with it. */

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "hybridctl/cache.h"
#include "hybridctl/drive.h"
#include "hybridctl/record.h"
#include "hybridctl/recovery.h"
#include "lib/command.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"

/*
 * Compares a disk with what a superblock says of it.
 */

#define VPD_HEADER_BYTES	4

/* Well over the module's time, so as to find whatever made that refuse the disk. */
#define COMPARE_MS		60000

/* The module knows the identity of SCSI and ATA drives only, and cuts it to fit. */
static bool identity_differs(const struct hy_super *super, dev_t disk)
{
	const char *recorded = (const char *)super->disk_id;
	char text[SYSFS_TEXT_BYTES];
	dev_t drive = sysfs_drive(disk);
	const char *present = text;

	if (!*recorded || !sysfs_text(drive, "device/scsi_level", text))
		return false;
	if (!sysfs_text(drive, "device/wwid", text) || !text[0]) {
		sysfs_text(drive, "device/vpd_pg80", text);
		present = text + VPD_HEADER_BYTES;
	}
	return *present && strncmp(recorded, present, HY_DISK_ID_BYTES - 2);
}

enum disk_match disk_match(const struct cache *cache, const struct block_device *disk)
{
	u8 head[HY_HEAD_SECTORS * HY_SECTOR_BYTES];

	if (disk->sectors < le64_to_cpu(cache->super.disk_sectors))
		return DISK_TOO_SMALL;
	if (!block_read(disk, 0, head, sizeof(head)))
		return DISK_UNREADABLE;
	if (disk->number && (identity_differs(&cache->super, disk->number) ||
			     is_other_usb_disk(cache, disk->number)))
		return DISK_IS_ANOTHER;
	return cache_recognises(cache, disk) ? DISK_MATCHES : DISK_CHANGED;
}

static bool slot_differs(const struct block_device *flash, const struct cache *cache,
			 const struct dirty_slot *clean, const struct block_device *disk)
{
	u8 ours[HY_BLOCK_SECTORS][HY_SECTOR_BYTES], theirs[HY_BLOCK_SECTORS][HY_SECTOR_BYTES];
	u64 read = clean->valid & ~dirty_slot_read(flash, cache, clean, *ours);
	sector_t start = hy_block_start(clean->block);
	u32 i, count = hy_sectors_in_block(start, disk->sectors - start);

	if (!block_read(disk, start, theirs, count * HY_SECTOR_BYTES))
		return false;
	for (i = 0; i < count; i++)
		if (read & BIT_ULL(i) && memcmp(ours[i], theirs[i], HY_SECTOR_BYTES))
			return true;
	return false;
}

enum disk_match disk_compare(const struct block_device *flash, const struct cache *cache,
			     const struct block_device *disk)
{
	u8 head[HY_HEAD_SECTORS][HY_SECTOR_BYTES];
	struct hy_volume witnessed[HY_VOLUMES];
	struct hy_super super = cache->super;
	u64 deadline = now_ms() + COMPARE_MS;
	const struct dirty_slot *clean;
	bool differs = false;
	unsigned int rank;

	if (!block_read(disk, 0, head, sizeof(head)))
		return DISK_UNREADABLE;
	hy_volumes_recognise(&super, head[0], head[HY_BTRFS_SUPER_SECTOR]);
	hy_volumes_witnessed(&super, witnessed);
	for (rank = 0; rank < HY_RANKED_LISTS && !differs && now_ms() < deadline; rank++) {
		struct table table;

		table_read_clean(flash, cache, hy_list_by_worth(rank), witnessed, &table);
		for_each_dirty_slot(clean, &table)
			differs = differs ||
				  (now_ms() < deadline && slot_differs(flash, cache, clean, disk));
		table_clear(&table);
	}
	return differs ? DISK_CHANGED : DISK_MATCHES;
}

int disk_match_check(enum disk_match match, const struct cache *cache,
		     const struct block_device *disk)
{
	switch (match) {
	case DISK_MATCHES:
		return 0;
	case DISK_TOO_SMALL:
		return fail("%s is too small: it has %llu sectors, and the cache's disk had %llu",
			    disk->path, disk->sectors, le64_to_cpu(cache->super.disk_sectors));
	case DISK_IS_ANOTHER:
		if (!cache->super.disk_id[0])
			return fail("%s is not the disk that the cache belongs to, by its serial number",
				    disk->path);
		return fail("%s is not the disk that the cache belongs to, \"%s\"", disk->path,
			    cache->super.disk_id);
	case DISK_CHANGED:
		return fail("%s was changed without the cache, or is another disk", disk->path);
	default:
		return fail("cannot read the start of %s", disk->path);
	}
}

/*
 * Finds the devices that check and recover are to work on.
 */

int operands_given(struct pair *pair, const char *disk, const char *flash)
{
	return block_find_or_image(&pair->disk, disk) ?: block_find_or_image(&pair->flash, flash) ?:
	       pair_check_apart(pair);
}

static int find_flash(struct pair *pair, const struct fields *record)
{
	unsigned int matches = locate_any_flash(record, &pair->flash, &pair->cache);

	if (matches > 1)
		return fail("%u devices look like the flash of %s; give DISK and FLASH", matches,
			    pair->name.text);
	if (!matches) {
		pair->flash.path[0] = '\0';
		pair->cache = (struct cache) {};
	}
	return 0;
}

/* A file and its loop device are one. */
static dev_t number_of(const struct block_device *device)
{
	return device->number ?: loop_find(device->path);
}

static bool is_same(const struct block_device *one, const struct block_device *other)
{
	struct stat a, b;

	if (one->number || other->number)
		return number_of(one) == number_of(other);
	return !stat(one->path, &a) && !stat(other->path, &b) && a.st_dev == b.st_dev &&
	       a.st_ino == b.st_ino;
}

static bool is_retired_copy(const struct pair *pair, const struct fields *record)
{
	char uuid[CACHE_UUID_TEXT_BYTES];
	struct block_device flash;
	bool retired;

	if (!locate_open(pair->flash.path, &flash))
		return false;
	retired = cache_is_retired(&flash, uuid);
	block_close(&flash);
	return retired && fields_is(record, RECORD_UUID, uuid);
}

static int check_against(const struct pair *pair, const char *name, const struct fields *record,
			 bool accept_copies)
{
	dev_t disk = locate_named_disk(record);
	bool its_disk = disk && disk == number_of(&pair->disk), found, its_flash;
	struct block_device flash;
	char path[PATH_MAX];
	struct cache cache;

	if (!disk || fields_find(record, RECORD_RETIRED))
		return 0;
	found = locate_any_flash(record, &flash, &cache) == 1;
	its_flash = found && is_same(&flash, &pair->flash);
	if (its_disk == its_flash)
		return 0;
	if (its_disk && is_retired_copy(pair, record))
		return fail("%s is a retired copy of the flash of %s, and says nothing about %s",
			    pair->flash.path, name, pair->disk.path);
	if (accept_copies || !found)
		return 0;
	sysfs_node(disk, path);
	if (its_disk)
		complain("the cache of %s is on %s, not on %s", path, flash.path, pair->flash.path);
	else
		complain("the disk of %s is %s, not %s", flash.path, path, pair->disk.path);
	advise("Run 'hybridctl recover %s'. To rehearse, give copies of both devices.", name);
	advise("If the copy is to take the original's place, add --accept-disk.");
	return FAILED;
}

int operands_check_given(const struct pair *pair, bool accept_copies)
{
	for_each_record(each)
		if (check_against(pair, each.name, &each.record, accept_copies))
			return FAILED;
	return 0;
}

static bool has_dirty_data_of(const struct block_device *flash, const struct block_device *disk)
{
	struct cache cache;

	return cache_read(flash, &cache) && cache.verdict == HY_FORMAT_OK &&
	       !loss_is_abandoned(cache.uuid) && disk_match(&cache, disk) == DISK_MATCHES &&
	       table_has_dirty(flash, &cache);
}

int operands_check_missing(const struct pair *pair, const struct fields *record)
{
	const char *path = fields_find(record, RECORD_FLASH_FILE) ?:
			   fields_text(record, RECORD_FLASH_PATH);
	struct block_device flash = {}, disk = {};
	bool dirty = !pair->flash.path[0] && locate_open(path, &flash) &&
		     locate_open(pair->disk.path, &disk) && has_dirty_data_of(&flash, &disk);

	block_close(&flash);
	block_close(&disk);
	if (!dirty)
		return 0;
	complain("%s holds another cache that fits %s, with dirty data", path, pair->disk.path);
	advise("Start that one, or first run 'hybridctl recover %s %s'.", pair->disk.path, path);
	return FAILED;
}

static bool describes(const struct fields *record, const struct pair *pair)
{
	struct block_device flash;
	struct cache cache;

	if (pair->cache.uuid[0] && !fields_is(record, RECORD_UUID, pair->cache.uuid))
		return false;
	if (pair->disk.number && is_recorded_disk(record, pair->disk.number))
		return true;
	return pair->cache.uuid[0] && locate_any_flash(record, &flash, &cache) == 1 &&
	       is_same(&flash, &pair->flash);
}

bool operands_record(struct pair *pair, struct fields *record)
{
	for_each_record(each) {
		if (describes(&each.record, pair) && !device_name_parse(&pair->name, each.name)) {
			fields_merge(record, &each.record);
			return true;
		}
	}
	return false;
}

static int load_by_disk(struct pair *pair, const char *path, struct fields *record)
{
	if (block_find(&pair->disk, path))
		return FAILED;
	if (operands_record(pair, record))
		return 0;
	complain("no pair is remembered with %s as its disk", path);
	advise("Give FLASH too. If that is gone, nothing here holds the disk back: run fsck on it.");
	return FAILED;
}

static int load_by_name(struct pair *pair, const char *name, struct fields *record)
{
	int result = device_name_find(&pair->name, name);

	if (result || record_load(pair->name.kernel, record))
		return result;
	if (errno == ENOENT)
		complain("no pair is remembered as %s", pair->name.text);
	else
		complain("cannot read what is remembered of %s: %m", pair->name.text);
	advise("Give DISK and FLASH instead.");
	return FAILED;
}

/* As opposed to a name or a mount point. */
static bool is_device_path(const char *word)
{
	struct stat status;

	return strchr(word, '/') && (stat(word, &status) || !S_ISDIR(status.st_mode));
}

int operands_remembered(struct pair *pair, const char *word, struct fields *record)
{
	bool by_disk = is_device_path(word);
	int result = by_disk ? load_by_disk(pair, word, record) : load_by_name(pair, word, record);

	result = result ?: find_flash(pair, record);
	if (!result && !by_disk && locate_disk(record, &pair->cache, &pair->disk) != 1)
		pair->disk.path[0] = '\0';
	return result;
}

int operands_need(const struct pair *pair, const struct block_device *device,
		  const struct fields *record)
{
	bool disk = device == &pair->disk;

	if (device->path[0])
		return 0;
	complain("cannot find or read the %s of %s, which was last at %s", disk ? "disk" : "flash",
		 pair->name.text, fields_text(record, disk ? RECORD_DISK_PATH : RECORD_FLASH_PATH));
	advise("If you know where it is, give DISK and FLASH.");
	if (!disk)
		advise("If it is gone for good, 'hybridctl recover %s --accept-loss' frees the disk.",
		       pair->name.text);
	return FAILED;
}

/*
 * hybridctl check: verifies a stopped cache, and on request repairs its table.
 */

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

static int check_contents(const struct pair *pair, const struct table *table,
			  struct extents *unreadable)
{
	int result = 0;

	if (table->mended_sectors)
		caution("the mapping table has %s, which the next start repairs from its other copy",
			count_phrase(table->mended_sectors, "bad sector").text);
	if (table->damaged_sectors) {
		result = fail("the mapping table is damaged, in %s, which may list up to %s of dirty data",
			      count_phrase(table->damaged_sectors, "sector").text,
			      size_phrase((u64)table->damaged_sectors * HY_SECTOR_ENTRIES *
					  HY_BLOCK_KIB).text);
		advise("To give that up, and keep the rest of the cache, add --repair.");
	}
	if (table->lost_checksums) {
		result = fail("the checksums of up to %s of dirty data are damaged, so it cannot be verified",
			      size_phrase((u64)table->lost_checksums * HY_SECTOR_ENTRIES * HY_BLOCK_KIB).text);
		advise("To keep that data as it stands, add --repair.");
	}
	if (table->disputed.count)
		result = fail("the mapping table is damaged: two slots claim sector %llu",
			      table->disputed.items->sector);
	dirty_copy(&pair->flash, &pair->cache, table, NULL, unreadable, NULL);
	if (unreadable->count)
		result = fail("%s of dirty data cannot be read or is damaged, from the disk's sector %llu on",
			      size_phrase(DIV_ROUND_UP(extents_sectors(unreadable), 2)).text,
			      unreadable->items->sector);
	if (result)
		advise("'hybridctl recover DISK FLASH --accept-loss' saves the rest, and frees the disk.");
	return result;
}

static int repair_table(const struct pair *pair, struct table *table)
{
	const struct loss loss = { .unplaced_blocks = table->damaged_sectors * HY_SECTOR_ENTRIES };

	if (!table->damaged_sectors && !table->mended_sectors && !table->lost_checksums)
		return 0;
	if (!table_repair(&pair->flash, &pair->cache))
		return fail("cannot write to %s: %m", pair->flash.path);
	say("Repaired the mapping table.");
	loss_say(&loss, "the disk");
	if (!loss_is_none(&loss) || table->lost_checksums)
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
	struct extents unreadable = {};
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

	sound &= !check_contents(pair, &table, &unreadable);
	sound &= !loss_refuse_abandoned(&pair->flash, pair->cache.uuid);
	if (disk->path[0])
		sound &= !check_disk(pair, &table);
	table_clear(&table);
	block_close(&pair->disk);
	if (unreadable.count)
		names_say_or_advise(disk, &unreadable, "");
	extents_clear(&unreadable);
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
	if (is_device_path(words[0]))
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
	.help = "Verifies the label, superblocks and mapping table of a stopped cache, and all\n"
		"its dirty data, and sees whether DISK is its disk. It needs no module, and takes\n"
		"image files too. A single word with no slash is the NAME of a remembered pair.\n"
		"The exit status is 0 only for a sound cache. By itself it writes nothing.\n\n"
		"  --repair  give up what damaged sectors of the mapping table listed, which may\n"
		"            have been dirty, so that the rest of the cache can start; and keep\n"
		"            dirty data that has lost its checksums as it stands\n",
	.min_words = 1,
	.max_words = 2,
	.extras = { { .name = "repair" } },
	.run = check,
};
