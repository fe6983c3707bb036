// SPDX-License-Identifier: GPL-2.0
/* Makes flash ready for a new cache. */

#include <fcntl.h>
#include <linux/fs.h>
#include <linux/string.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dm-hybrid/core/common/settings.h"
#include "dm-hybrid/core/cache/map.h"
#include "dm-hybrid/core/writes/writeback.h"
#include "hybridctl/boot.h"
#include "hybridctl/create.h"
#include "hybridctl/record.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"

/*
 * Reckons a cache's RAM by the module's own sums, and compares it with the machine's.
 */

#define MIB_KIB		1024ULL
/* The pages for tasks and commits, and the reserves of bios. */
#define FIXED_KIB	3584
/* Fills hold at most this much at a time, and do without if memory is short. */
#define BORROWED_KIB	(32 * MIB_KIB)

static u64 meminfo_kib(const char *key)
{
	FILE *file = fopen("/proc/meminfo", "re");
	char line[128];
	u64 kib = U64_MAX;

	if (!file)
		return kib;
	while (fgets(line, sizeof(line), file))
		if (!strncmp(line, key, strlen(key)))
			kib = strtoull(line + strlen(key), NULL, 10);
	fclose(file);
	return kib;
}

static u64 index_kib(const struct pair *pair)
{
	struct hy_geometry geometry = hy_geometry_plan(pair->flash.sectors);
	u64 bytes = hy_map_bytes(hy_geometry_shape(&geometry));

	/* The kernel needs page tables for it, and a list of its pages. */
	return DIV_ROUND_UP(bytes + bytes / 128, 1024);
}

/* With the room for write-back. */
static u64 fixed_kib(const struct pair *pair)
{
	u32 nr_slots = hy_geometry_plan(pair->flash.sectors).nr_slots;
	u64 kib = hy_writeback_room(nr_slots, meminfo_kib("MemTotal:") * 1024) * HY_BLOCK_KIB;

	return FIXED_KIB + kib + kib / 128;
}

static u64 buffer_kib(const struct pair *pair)
{
	const char *mib = fields_find(&pair->tunables, "buffer_mib");

	return strtoull(mib ?: hy_tunable_find("buffer_mib")->preset, NULL, 10) * MIB_KIB;
}

int memory_check(const struct pair *pair)
{
	u64 room = meminfo_kib("MemAvailable:") / 4 * 3, quarter = meminfo_kib("MemTotal:") / 4;

	if (buffer_kib(pair) > quarter)
		return fail("buffer_mib must be at most %llu here, a quarter of the RAM",
			    quarter / MIB_KIB);
	if (index_kib(pair) + fixed_kib(pair) < room)
		return 0;
	complain("not enough memory: %s of flash needs %s of RAM, and only %s can be spared",
		 size_phrase(pair->flash.sectors / 2).text,
		 size_phrase(index_kib(pair) + fixed_kib(pair)).text, size_phrase(room).text);
	advise("Give it a smaller partition, volume or file. Each GiB takes about 1.9 MiB of RAM.");
	return FAILED;
}

void memory_say(const struct pair *pair)
{
	/* The buffer has spare pages, and a record of each page. */
	u64 buffer = buffer_kib(pair) + buffer_kib(pair) / 8;

	say("The cache will take %s of RAM, and borrow up to %s more while it reads the disk.",
	    size_phrase(index_kib(pair) + fixed_kib(pair) + buffer).text, size_phrase(BORROWED_KIB).text);
}

/*
 * From what the user has named to blank flash.
 */

int flash_plan_file(struct pair *pair, const char *path, u64 bytes)
{
	struct flash_site site;
	struct stat existing;

	if (flash_file_survey(path, &site))
		return FAILED;
	if (site.mirrored) {
		complain("%s is on a btrfs RAID, which could not tell a stale copy of it from a good one",
			 path);
		advise("Give a partition as flash, or an md RAID 1 of two.");
		return FAILED;
	}
	strscpy(pair->flash.path, path, sizeof(pair->flash.path));
	strscpy(pair->flash_file, path, sizeof(pair->flash_file));
	pair->flash.sectors = bytes / HY_SECTOR_BYTES;
	pair->cache.verdict = HY_FORMAT_BLANK;
	if (!bytes || flash_file_is_ours(path, bytes)) {
		if (block_claim(&pair->flash, O_RDONLY))
			return FAILED;
	} else if (!lstat(path, &existing)) {
		complain("%s exists, and is not a flash file of that size", path);
		advise("Give another path. If it is a cache, recover it before you remove it.");
		return FAILED;
	} else if (bytes > site.free_bytes && bytes / HY_SECTOR_BYTES <= HY_MAX_FLASH_SECTORS) {
		return fail("%s needs %s, and its file system has %s free; give a smaller --size",
			    path,
			    size_phrase(bytes / 1024).text, size_phrase(site.free_bytes / 1024).text);
	}
	pair->flash.sector_bytes = site.sector_bytes;
	return 0;
}

int flash_check_early(const struct pair *pair)
{
	if (!pair->flash_file[0] || !boot_needs_early(pair->disk.number))
		return 0;
	complain("the initramfs needs %s, and cannot reach a flash file", pair->disk.path);
	advise("For the root, /usr or swap, give a partition or a logical volume as flash.");
	return FAILED;
}

int confirm(void)
{
	char answer[16];

	if (!isatty(STDIN_FILENO))
		return fail("there is no terminal to ask on; add --yes to go ahead");
	fputs("Go ahead? [y/N] ", stderr);
	if (fgets(answer, sizeof(answer), stdin) &&
	    (!strcasecmp(answer, "y\n") || !strcasecmp(answer, "yes\n")))
		return 0;
	return fail("cancelled; nothing was written");
}

static int switch_to_loop(struct pair *pair, unsigned int options, struct erasure *erasure)
{
	bool is_new = !pair->flash.open;

	if (is_new && flash_file_make(pair->flash.path, pair->flash.sectors * HY_SECTOR_BYTES))
		return FAILED;
	block_close(&pair->flash);
	if (pair_attach_file(pair) || block_claim(&pair->flash, O_RDWR))
		return FAILED;
	if (!cache_read(&pair->flash, &pair->cache))
		return fail("cannot read %s: %m", pair->flash.path);
	/* On btrfs, an old file may have been left without its link. */
	return is_new && pair->cache.verdict != HY_FORMAT_BLANK ? erasure_check_flash(pair, options, erasure) : 0;
}

int flash_erase(struct pair *pair, unsigned int options, struct erasure *erasure)
{
	if (!pair->flash.number && switch_to_loop(pair, options, erasure))
		return FAILED;
	/* First, or an interruption would leave its disk hidden, waiting for flash that is gone. */
	if (erasure->owner[0])
		record_forget(erasure->owner);
	if (signatures_wipe(&pair->flash) || cache_blank(&pair->flash))
		return FAILED;
	pair->cache.verdict = HY_FORMAT_BLANK;
	return 0;
}

/*
 * Formats a cache without the target, so that its UUID and its size are settled beforehand.
 */

#define CHUNK_SECTORS	2048U
#define TRIM_BYTES	(1ULL << 30)
#define TRIM_MS		2000

static bool write_empty_table(const struct block_device *flash, const u8 *uuid, u32 total)
{
	static struct hy_table_sector sectors[CHUNK_SECTORS];
	u32 first, i;

	for (first = 0; first < total; first += CHUNK_SECTORS) {
		u32 count = min(total - first, CHUNK_SECTORS);

		for (i = 0; i < count; i++)
			hy_table_sector_seal(&sectors[i], uuid, first + i);
		if (!block_write(flash, HY_TABLE_SECTOR + first, sectors, count * sizeof(*sectors)))
			return false;
	}
	return block_flush(flash);
}

void flash_trim(const struct pair *pair)
{
	const struct block_device *flash = &pair->flash;
	struct hy_geometry geometry = hy_geometry_plan(flash->sectors);
	u64 start = geometry.data_sector * HY_SECTOR_BYTES, until = now_ms() + TRIM_MS;
	u64 end = start + (u64)geometry.nr_slots * HY_BLOCK_BYTES;

	/* It would punch holes in a flash file. */
	if (sysfs_is_loop(flash->number))
		return;
	for (; start < end && now_ms() < until; start += TRIM_BYTES) {
		u64 range[] = { start, min(end - start, TRIM_BYTES) };

		if (ioctl(flash->fd, BLKDISCARD, range))
			return;
	}
}

static void carry_over(struct hy_super *super, const struct hy_super *earlier)
{
	unsigned int i;

	super->optional_features |= earlier->optional_features & cpu_to_le32(HY_FEATURE_USAGE);
	super->usage = earlier->usage;
	hy_witnesses_adopt(super);
	for (i = 0; i < HY_VOLUMES; i++) {
		super->volumes[i] = earlier->volumes[i];
		if (super->volumes[i].log)
			super->volumes[i].log = cpu_to_le64(HY_LOG_UNKNOWN);
	}
}

static bool format_cache(struct pair *pair, const struct hy_super *earlier)
{
	u32 sector_bytes = max_t(u32, pair->disk.sector_bytes,
				 fields_number(&pair->tunables, "sector_size"));
	struct hy_geometry geometry = hy_geometry_plan(pair->flash.sectors);
	struct cache *cache = &pair->cache;
	u8 uuid[HY_UUID_BYTES];

	if (getrandom(uuid, sizeof(uuid), 0) != sizeof(uuid))
		return false;
	*cache = (struct cache) {};
	hy_super_init(&cache->super, uuid, &geometry, sector_bytes);
	cache->super.disk_sectors =
		cpu_to_le64(round_down(pair->disk.sectors, sector_bytes / HY_SECTOR_BYTES));
	if (earlier)
		carry_over(&cache->super, earlier);
	return write_empty_table(&pair->flash, uuid, geometry.table_pages * HY_META_SECTORS) &&
	       cache_mark_retired(&pair->flash, cache) && cache_is_retired(&pair->flash, cache->uuid);
}

int flash_format(struct pair *pair, const struct hy_super *earlier)
{
	return format_cache(pair, earlier) ? 0 : fail("cannot write to %s: %m", pair->flash.path);
}

int flash_label(struct pair *pair)
{
	struct hy_label label;

	hy_label_init(&label, pair->cache.super.uuid);
	pair->cache.super.flags &= ~cpu_to_le32(HY_SUPER_RETIRED);
	if (block_write(&pair->flash, 0, &label, sizeof(label)) && block_flush(&pair->flash) &&
	    cache_write_super(&pair->flash, &pair->cache))
		return 0;
	return fail("cannot write to %s: %m", pair->flash.path);
}
