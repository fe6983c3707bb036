// SPDX-License-Identifier: GPL-2.0
/*
 * Writing a range over itself gives it blocks of its own, and makes the copies of a
 * mirror agree. Whenever that is cut short, the file reads as it did before.
 */
#include <fcntl.h>
#include <unistd.h>

#include "boot/notify.h"
#include "device/flash_file.h"
#include "device/table.h"
#include "output/phrase.h"
#include "output/progress.h"
#include "output/report.h"
#include "pair/mend.h"

#define CHUNK_SECTORS	HY_MIB_SECTORS

/* More than this may take longer than a mount waits at boot. */
#define QUICK_SECTORS	(1024 * HY_MIB_SECTORS)

static bool rewrite(const char *path, const struct extents *ranges)
{
	static u8 data[CHUNK_SECTORS * HY_SECTOR_BYTES] __attribute__((aligned(HY_META_BYTES)));
	struct block_device file = { .fd = open(path, O_RDWR | O_DIRECT | O_CLOEXEC) };
	struct progress progress = { .activity = "Mending the flash file" };
	u64 left = extents_sectors(ranges), done, count;
	const struct extent *range;
	bool sound = file.fd >= 0;

	file.open = sound;
	for_each_extent(range, ranges) {
		for (done = 0; sound && done < range->count; done += count, left -= count) {
			progress_show(&progress, left / 2);
			count = min_t(u64, range->count - done, CHUNK_SECTORS);
			sound = block_read(&file, range->sector + done, data, count * HY_SECTOR_BYTES) &&
				block_write(&file, range->sector + done, data, count * HY_SECTOR_BYTES);
		}
	}
	progress_end(&progress);
	sound = sound && block_flush(&file);
	block_close(&file);
	return sound;
}

/*
 * btrfs never compares the copies of a file that has no checksums, so after a crash
 * two reads may differ. Clean slots were flushed before the table named them.
 */
static void add_unsettled(const struct pair *pair, struct extents *ranges)
{
	sector_t data = le64_to_cpu(pair->cache.super.data_sector);
	const struct dirty_slot *dirty;
	struct table table = {};

	extents_add(ranges, 0, data);
	table_read(&pair->flash, &pair->cache, &table);
	for_each_dirty_slot(dirty, &table)
		extents_add(ranges, data + (sector_t)from_slot(dirty->slot) * HY_BLOCK_SECTORS,
			    HY_BLOCK_SECTORS);
	table_clear(&table);
}

static int check_mendable(const char *path, const struct flash_state *state)
{
	u64 needed = extents_sectors(&state->borrowed);
	struct flash_site site;

	if (state->copied_on_write) {
		complain("%s is copied on write, so it is not the file that create made", path);
		advise("Save its dirty data with 'hybridctl recover', remove it, and create the pair anew.");
		return FAILED;
	}
	if (flash_file_survey(path, &site))
		return FAILED;
	if (needed * HY_SECTOR_BYTES <= site.free_bytes)
		return 0;
	complain("%s of %s is shared with a copy or is a hole, and its file system has only %s free",
		 size_phrase(needed / 2).text, path, size_phrase(site.free_bytes / 1024).text);
	advise("Remove the copy or the snapshot, or free that much space.");
	return FAILED;
}

int mend_flash_file(const struct pair *pair)
{
	const char *path = pair->flash_file;
	struct flash_state state = {};
	struct extents *ranges = &state.borrowed;
	int result;

	if (!path[0])
		return 0;
	result = flash_file_examine(path, &state) ? check_mendable(path, &state) :
						    fail("cannot examine %s: %m", path);
	if (!result && state.mirrored && pair->cache.verdict == HY_FORMAT_OK)
		add_unsettled(pair, ranges);
	extents_round(ranges, HY_META_SECTORS, round_down(pair->flash.sectors, HY_META_SECTORS));
	if (!result && pair->unrecorded && extents_sectors(ranges) > QUICK_SECTORS)
		boot_notify("recovering", NULL);
	if (!result && ranges->count && !rewrite(path, ranges))
		result = fail("cannot mend %s: %m", path);
	extents_clear(ranges);
	return result;
}
