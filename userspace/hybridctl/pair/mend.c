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

static bool rewrite(const struct pair *pair, struct extents *ranges)
{
	static u8 data[CHUNK_SECTORS * HY_SECTOR_BYTES] __attribute__((aligned(HY_META_BYTES)));
	struct progress progress = { .activity = "Mending the flash file" };
	struct block_device file = {};
	const struct extent *range;
	u64 left, done, count;
	bool sound;

	extents_round(ranges, HY_META_SECTORS, round_down(pair->flash.sectors, HY_META_SECTORS));
	left = extents_sectors(ranges);
	if (!left)
		return true;
	if (pair->unrecorded && left > QUICK_SECTORS)
		boot_notify("recovering", NULL);
	file.fd = open(pair->flash_file, O_RDWR | O_DIRECT | O_CLOEXEC);
	file.open = file.fd >= 0;
	sound = file.open;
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
 * two reads may differ. The table is settled before it is read for that reason. Clean
 * slots were flushed before the table named them.
 */
static bool settle_copies(const struct pair *pair)
{
	sector_t data = le64_to_cpu(pair->cache.super.data_sector);
	const struct dirty_slot *dirty;
	struct extents ranges = {};
	struct table table = {};
	bool settled;

	extents_add(&ranges, 0, data);
	settled = rewrite(pair, &ranges);
	ranges.count = 0;
	posix_fadvise(pair->flash.fd, 0, 0, POSIX_FADV_DONTNEED);
	table_read(&pair->flash, &pair->cache, &table);
	for_each_dirty_slot(dirty, &table)
		extents_add(&ranges, data + (sector_t)from_slot(dirty->slot) * HY_BLOCK_SECTORS,
			    HY_BLOCK_SECTORS);
	settled = settled && rewrite(pair, &ranges);
	table_clear(&table);
	extents_clear(&ranges);
	return settled;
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
	int result;

	if (!path[0])
		return 0;
	result = flash_file_examine(path, &state) ? check_mendable(path, &state) :
						    fail("cannot examine %s: %m", path);
	if (!result && (!rewrite(pair, &state.borrowed) ||
			(state.mirrored && pair->cache.verdict == HY_FORMAT_OK && !settle_copies(pair))))
		result = fail("cannot mend %s: %m", path);
	extents_clear(&state.borrowed);
	return result;
}
