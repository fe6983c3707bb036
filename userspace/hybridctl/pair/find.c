// SPDX-License-Identifier: GPL-2.0
/* Finds the devices of a record, and says what to do if it cannot. */
#include <linux/string.h>

#include "device/flash_file.h"
#include "device/sysfs.h"
#include "output/report.h"
#include "pair/find.h"
#include "pair/locate.h"
#include "pair/record.h"

static int need_one(unsigned int matches, const struct pair *pair, const char *role,
		    const char *last_path)
{
	if (matches == 1)
		return 0;
	if (matches)
		complain("%u devices look like the %s of %s", matches, role, pair->name.text);
	else
		complain("cannot find the %s of %s, which was last at %s", role, pair->name.text,
			 last_path);
	advise("If you know where it is, run 'hybridctl start NAME DISK FLASH'.");
	return FAILED;
}

static int advise_on_lost_flash(void)
{
	advise("If the flash is gone for good, see 'hybridctl recover NAME --accept-loss'.");
	return FAILED;
}

int pair_attach_recorded(struct pair *pair, const struct fields *record)
{
	strscpy(pair->flash_file, fields_text(record, RECORD_FLASH_FILE), sizeof(pair->flash_file));
	if (pair->flash_file[0] && flash_file_attach(pair->flash_file, &pair->loop))
		return advise_on_lost_flash();
	return 0;
}

int pair_find_recorded_disk(struct pair *pair, const struct fields *record,
			    const struct cache *cache)
{
	struct block_device disk;

	return need_one(locate_disk(record, cache, &disk), pair, "disk",
			fields_text(record, RECORD_DISK_PATH)) ?:
	       block_find(&pair->disk, disk.path);
}

int pair_find_recorded(struct pair *pair, const struct fields *record)
{
	struct block_device flash;
	struct cache cache;
	unsigned int matches = locate_flash(record, &flash, &cache);

	if (need_one(matches, pair, "flash",
		     pair->flash_file[0] ? pair->flash_file : fields_text(record, RECORD_FLASH_PATH)))
		return matches ? FAILED : advise_on_lost_flash();
	if (cache.verdict != HY_FORMAT_OK)
		return fail("%s: %s", flash.path, hy_verdict_text(cache.verdict));
	return pair_find_recorded_disk(pair, record, &cache) ?:
	       block_find(&pair->flash, flash.path) ?: pair_check_apart(pair);
}
