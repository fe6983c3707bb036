// SPDX-License-Identifier: GPL-2.0
/* Decides whether a cache may be made or put in place, from what that would destroy. */

#include <linux/string.h>

#include "hybridctl/cache.h"
#include "hybridctl/create.h"
#include "hybridctl/record.h"
#include "hybridctl/recovery.h"
#include "lib/command.h"
#include "lib/output.h"
#include "lib/sysfs.h"

#define RISK_BYTES	160

#define LOSE_BY_OPTION	"add --discard-dirty"
#define LOSE_BY_RECOVER	"run 'hybridctl recover NAME --accept-loss --discard-dirty'"

/* recover can do without the label, so a blank one does not mean that nothing is left. */
static bool read_remains(const struct block_device *flash, struct cache *cache)
{
	return cache_read_unlabelled(flash, cache) &&
	       !(cache->super.flags & cpu_to_le32(HY_SUPER_RETIRED)) && !loss_is_abandoned(cache->uuid);
}

/* Whether @flash may hold the only copy of some data, and if so why. */
static bool is_at_risk(const struct block_device *flash, char risk[RISK_BYTES])
{
	struct table table = {};
	struct cache cache;
	bool blank;

	risk[0] = '\0';
	if (!cache_read(flash, &cache))
		return scnprintf(risk, RISK_BYTES, "that may have dirty data: it cannot be read");
	blank = cache.verdict == HY_FORMAT_BLANK;
	if (cache.verdict == HY_FORMAT_FOREIGN || (blank && !read_remains(flash, &cache)))
		return false;
	if (cache.verdict != HY_FORMAT_OK)
		return scnprintf(risk, RISK_BYTES, "that may have dirty data: %s",
				 hy_verdict_text(cache.verdict));
	table_read(flash, &cache, &table);
	if (table_is_damaged(&table))
		scnprintf(risk, RISK_BYTES,
			  "that may have dirty data: the mapping table is damaged");
	else if (table.dirty_count)
		scnprintf(risk, RISK_BYTES, "with %s of dirty data, which is not on its disk",
			  size_phrase(table_dirty_kib(&table)).text);
	table_clear(&table);
	return risk[0];
}

static int advise_on_dirty_data(const char *way_to_lose)
{
	advise("To keep the data, run 'hybridctl recover DISK FLASH' with that cache's disk.");
	advise("To lose it on purpose, %s.", way_to_lose);
	return FAILED;
}

static int check_flash(const struct pair *pair, unsigned int options, struct erasure *erasure)
{
	enum hy_verdict verdict = pair->cache.verdict;
	bool ours = verdict != HY_FORMAT_BLANK && verdict != HY_FORMAT_FOREIGN;
	char foreign[SIGNATURE_TEXT_BYTES], risk[RISK_BYTES];
	const char *path = pair->flash.path;

	/* Even under a label of ours: some formats leave the first 4 KiB alone. */
	if (signatures_describe(&pair->flash, foreign))
		return FAILED;
	if (!foreign[0] && verdict == HY_FORMAT_FOREIGN)
		scnprintf(foreign, sizeof(foreign), "data of an unknown kind");
	if (foreign[0] && !(options & OPTION_FORCE)) {
		complain("%s is not blank and not a dm-hybrid cache: it holds %s", path, foreign);
		if (strstr(foreign, "_member"))
			advise("Take it out of its array or volume group first, or that loses a member.");
		advise("Check that DISK comes before FLASH. To erase %s anyway, add --force.",
		       path);
		return FAILED;
	}
	erasure->foreign = foreign[0];
	if (is_at_risk(&pair->flash, risk) && !(options & OPTION_DISCARD_DIRTY)) {
		complain("%s holds a dm-hybrid cache %s", path, risk);
		return advise_on_dirty_data(LOSE_BY_OPTION);
	}

	if (ours || risk[0])
		scnprintf(erasure->contents, sizeof(erasure->contents), "%s%sa dm-hybrid cache %s",
			  foreign, foreign[0] ? " and " : "",
			  risk[0] ? risk : "with no dirty data");
	else
		scnprintf(erasure->contents, sizeof(erasure->contents), "%s",
			  foreign[0] ? foreign : "nothing that hybridctl recognises");
	return 0;
}

static int check_order(const struct pair *pair)
{
	struct cache cache;

	if (!cache_read(&pair->disk, &cache))
		return fail("cannot read %s: %m", pair->disk.path);
	if (cache.verdict == HY_FORMAT_BLANK || cache.verdict == HY_FORMAT_FOREIGN)
		return 0;
	complain("%s is given as the disk, but it holds a dm-hybrid cache", pair->disk.path);
	advise("DISK comes before FLASH.");
	return FAILED;
}

/* Once the disk is used with another cache, the dirty data in its old one is stale for good. */
static int check_earlier_cache(const struct pair *pair, const char *name,
			       const struct fields *record, const char *way_to_lose)
{
	dev_t named = locate_named_disk(record);
	struct block_device flash;
	char risk[RISK_BYTES];
	struct cache cache;
	bool at_risk;

	if (!is_recorded_disk(record, pair->disk.number) || (named && named != pair->disk.number) ||
	    record_is_uncached(record) || fields_is(record, RECORD_UUID, pair->cache.uuid))
		return 0;
	if (!locate_any_flash(record, &flash, &cache) || !block_open(&flash)) {
		if (pair->flash.number && is_recorded_flash(record, pair->flash.number)) {
			caution("the cache that %s had on %s is gone, with any dirty data", name,
				pair->flash.path);
			return 0;
		}
		complain("%s is the disk of %s, whose flash is missing and may have dirty data",
			 pair->disk.path, name);
		return advise_on_dirty_data(way_to_lose);
	}
	at_risk = is_at_risk(&flash, risk);
	block_close(&flash);
	if (!at_risk)
		return 0;
	complain("%s is the disk of %s, and %s holds its cache %s", pair->disk.path, name,
		 flash.path, risk);
	return advise_on_dirty_data(way_to_lose);
}

static int check_earlier_caches(const struct pair *pair, const char *way_to_lose)
{
	for_each_record(each)
		if (check_earlier_cache(pair, each.name, &each.record, way_to_lose))
			return FAILED;
	return 0;
}

static bool may_be_dirty(const struct fields *record)
{
	struct block_device flash;
	char risk[RISK_BYTES];
	struct cache cache;
	bool at_risk;

	if (record_is_uncached(record))
		return false;
	if (!locate_any_flash(record, &flash, &cache) || !block_open(&flash))
		return true;
	at_risk = is_at_risk(&flash, risk);
	block_close(&flash);
	return at_risk;
}

/* The name's record may be all that keeps another, incomplete disk from being used. */
static int check_name(const struct pair *pair)
{
	struct fields record = {};
	int result = 0;

	if (record_load(pair->name.kernel, &record) && !is_recorded_disk(&record, pair->disk.number) &&
	    !fields_is(&record, RECORD_UUID, pair->cache.uuid) && may_be_dirty(&record)) {
		result = fail("%s is the name of another pair, whose disk %s may lack dirty data",
			      pair->name.text, fields_text(&record, RECORD_DISK_PATH));
		advise("Choose another name, or first run 'hybridctl recover %s'.", pair->name.text);
	}
	fields_clear(&record);
	return result;
}

/* A copy of a pair's flash is not that flash, and its loss ends nothing. */
static bool loses_its_flash(const struct pair *pair, const char *name, const struct fields *record)
{
	struct block_device flash;
	char file[PATH_MAX];
	struct cache cache;

	if (record_is_uncached(record) || is_recorded_disk(record, pair->disk.number) ||
	    sysfs_mapped(name) || locate_any_flash(record, &flash, &cache) != 1)
		return false;
	if (!flash.number)
		return realpath(pair->flash_file, file) && !strcmp(file, flash.path);
	return flash.number == pair->flash.number && is_recorded_flash(record, flash.number);
}

static void find_owner(const struct pair *pair, char owner[MAPPER_NAME_BYTES])
{
	for_each_record(each)
		if (loses_its_flash(pair, each.name, &each.record))
			strscpy(owner, each.name, MAPPER_NAME_BYTES);
}

int erasure_check_flash(const struct pair *pair, unsigned int options, struct erasure *erasure)
{
	*erasure = (struct erasure) {};
	if (!pair->flash.open)
		return 0;
	find_owner(pair, erasure->owner);
	return check_flash(pair, options, erasure);
}

void erasure_say(const struct pair *pair, const struct erasure *erasure)
{
	struct phrase size = size_phrase(pair->flash.sectors / 2);

	if (pair->flash.open)
		say("Flash %s (%s) will be erased. It holds %s.", pair->flash.path, size.text, erasure->contents);
	else
		say("Flash %s (%s) will be a new file; nothing is erased.", pair->flash.path, size.text);
	if (erasure->owner[0])
		say("That ends the pair %s. Its disk will be used by itself, not as /dev/mapper/%s.",
		    erasure->owner, erasure->owner);
}

int erasure_check(const struct pair *pair, unsigned int options, struct erasure *erasure)
{
	if (check_order(pair) || erasure_check_flash(pair, options, erasure) || check_name(pair))
		return FAILED;
	return options & OPTION_DISCARD_DIRTY ? 0 : check_earlier_caches(pair, LOSE_BY_OPTION);
}

int erasure_check_start(const struct pair *pair)
{
	return check_name(pair) ?: check_earlier_caches(pair, LOSE_BY_RECOVER);
}
