// SPDX-License-Identifier: GPL-2.0
/* hybridctl create, now or at the next boot. */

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
#include "hybridctl/drive.h"
#include "hybridctl/pair.h"
#include "hybridctl/record.h"
#include "lib/command.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"
#include "lib/text.h"
#include "lib/tunables.h"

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

static void memory_say(const struct pair *pair)
{
	/* The buffer has spare pages, and a record of each page. */
	u64 buffer = buffer_kib(pair) + buffer_kib(pair) / 8;

	say("The cache will take %s of RAM, and borrow up to %s more while it reads the disk.",
	    size_phrase(index_kib(pair) + fixed_kib(pair) + buffer).text, size_phrase(BORROWED_KIB).text);
}

/*
 * The cache is formatted at once, empty and with witnesses that accept any
 * contents. So the next boot is like every other: it finds the flash by its UUID,
 * and never has to trust a record that tells it to format something.
 */

#define CHUNK_SECTORS	2048U
#define TRIM_BYTES	(1ULL << 30)
#define TRIM_MS		2000

static int check_no_cache(const struct pair *pair)
{
	for_each_device(each, devices_above(pair->disk.number))
		if (sysfs_is_hybrid(each))
			return fail("%s already has a cache; detach that first", pair->disk.path);
	return 0;
}

/* A disk that has lost its cache may still be mapped straight under its name. */
static int check_name(struct pair *pair)
{
	dev_t holder = sysfs_mapped(pair->name.kernel);

	if (sysfs_holds(holder, pair->disk.number) && maps_straight_through(&pair->name))
		return 0;
	if (holder && !sysfs_is_hybrid(holder) && sysfs_number(holder, "size"))
		return fail("another device is already named %s; choose another name",
			    pair->name.text);
	return pair_free_name(pair);
}

/* In place of pair_free_name(). Writes nothing. */
static int boot_check_later(struct pair *pair)
{
	if (!boot_is_installed()) {
		complain("nothing would start %s at boot", pair->name.text);
		advise("Install the package, or run 'make install'; leave HYBRIDCTL_STATE_DIR unset.");
		return FAILED;
	}
	if (block_check_writable(&pair->disk) || check_no_cache(pair) || check_name(pair) ||
	    boot_check_disk(&pair->disk, complain))
		return FAILED;
	if (pair->flash_file[0] && boot_needs_early(pair->disk.number)) {
		complain("the initramfs needs %s, and cannot reach a flash file", pair->disk.path);
		advise("For the root, /usr or swap, give a partition or a logical volume as flash.");
		return FAILED;
	}
	return 0;
}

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

/* For a moment only, and it may fail: the first start trims all that is free. */
static void trim_slots(const struct block_device *flash, const struct hy_geometry *geometry)
{
	u64 start = geometry->data_sector * HY_SECTOR_BYTES, until = now_ms() + TRIM_MS;
	u64 end = start + (u64)geometry->nr_slots * HY_BLOCK_BYTES;

	/* It would punch holes in a flash file. */
	if (sysfs_is_loop(flash->number))
		return;
	for (; start < end && now_ms() < until; start += TRIM_BYTES) {
		u64 range[] = { start, min(end - start, TRIM_BYTES) };

		if (ioctl(flash->fd, BLKDISCARD, range))
			return;
	}
}

/* All but the label, so the cache counts as retired. */
static bool format_cache(struct pair *pair)
{
	u32 sector_bytes = max_t(u32, pair->disk.sector_bytes,
				 fields_number(&pair->tunables, "sector_size"));
	struct hy_geometry geometry = hy_geometry_plan(pair->flash.sectors);
	struct cache *cache = &pair->cache;
	u8 uuid[HY_UUID_BYTES];

	if (getrandom(uuid, sizeof(uuid), 0) != sizeof(uuid))
		return false;
	/* A file would have holes punched in it. */
	if (!pair->flash_file[0])
		trim_slots(&pair->flash, &geometry);
	*cache = (struct cache) {};
	hy_super_init(&cache->super, uuid, &geometry, sector_bytes);
	cache->super.disk_sectors =
		cpu_to_le64(round_down(pair->disk.sectors, sector_bytes / HY_SECTOR_BYTES));
	return write_empty_table(&pair->flash, uuid, geometry.table_pages * HY_META_SECTORS) &&
	       cache_mark_retired(&pair->flash, cache) && cache_is_retired(&pair->flash, cache->uuid);
}

static int write_label(struct pair *pair)
{
	struct hy_label label;

	hy_label_init(&label, pair->cache.super.uuid);
	pair->cache.super.flags &= ~cpu_to_le32(HY_SUPER_RETIRED);
	if (block_write(&pair->flash, 0, &label, sizeof(label)) && block_flush(&pair->flash) &&
	    cache_write_super(&pair->flash, &pair->cache))
		return 0;
	return fail("cannot write to %s: %m", pair->flash.path);
}

/* In place of pair_start(), with the flash claimed for writing and the disk open. */
static int boot_attach_later(struct pair *pair)
{
	if (!format_cache(pair))
		return fail("cannot write to %s: %m", pair->flash.path);
	/* A system restored from hibernation would use the disk behind the new cache's back. */
	if (boot_needs_early(pair->disk.number) && boot_notify("no-hibernation", NULL))
		return FAILED;
	/* Until every initramfs knows of the cache, those that do must go without it too. */
	if (record_save_pending(pair) || write_label(pair)) {
		record_forget(pair->name.kernel);
		return fail("%s will not have a cache", pair->name.text);
	}
	say("From the next boot on, %s is cached as /dev/mapper/%s.", pair->disk.path,
	    pair->name.kernel);
	say("fstab and crypttab need no change. 'hybridctl detach %s --next-boot' undoes this.",
	    pair->name.kernel);
	return 0;
}

/* Only a cache that has never been started may be dropped without a drain. */
static int retire_unused(struct pair *pair, const struct fields *record)
{
	const struct hy_super *super = &pair->cache.super;

	if (!locate_flash(record, &pair->flash, &pair->cache))
		return 0;
	if (pair->cache.verdict == HY_FORMAT_OK && super->head[0].before != HY_SUM_ANY) {
		complain("the cache on %s has been used", pair->flash.path);
		advise("Start it, and then detach it.");
		return FAILED;
	}
	if (block_claim(&pair->flash, O_RDWR))
		return FAILED;
	if (!cache_retire(&pair->flash, &pair->cache))
		return fail("cannot write to %s: %m", pair->flash.path);
	return 0;
}

int boot_cancel_later(const struct device_name *name, const struct fields *record)
{
	struct pair pair = {};
	int result;

	/* A flash file that has been deleted needs no retiring. */
	pair_attach_recorded(&pair, record);
	result = retire_unused(&pair, record);
	pair_release(&pair);
	if (result)
		return result;
	record_forget(name->kernel);
	say("%s will not be attached at the next boot, and its flash is free.", name->text);
	return 0;
}

/*
 * hybridctl create: makes a new cache and starts it.
 */

struct creation {
	const struct arguments *arguments;
	struct pair pair;
	struct erasure erasure;
	const char *file;	/* NULL if the flash is a device */
	u64 file_bytes;
	bool later;		/* the disk is in use until the next boot */
};

static int parse(struct creation *creation)
{
	const struct arguments *arguments = creation->arguments;
	const char *size = option_value(arguments, "size");
	const char *file = option_value(arguments, "flash-file");
	int result;

	if (!file != !size)
		return misuse("--flash-file and --size go together");
	if (!file && arguments->count < 3)
		return misuse("create needs FLASH, or --flash-file");
	result = size ? size_parse("--size", size, &creation->file_bytes) : 0;
	creation->file = file;
	creation->later = option_given(arguments, "next-boot");
	creation->file_bytes = round_down(creation->file_bytes, HY_MIB_SECTORS * HY_SECTOR_BYTES);
	return result ?: device_name_parse(&creation->pair.name, arguments->words[0]) ?:
	       tunables_parse(&creation->pair.tunables, arguments->words + (file ? 2 : 3), true);
}

static int find_flash_device(struct pair *pair, const char *path)
{
	if (block_find_or_image(&pair->flash, path))
		return FAILED;
	if (pair->flash.number)
		return pair_check_apart(pair);
	complain("%s is not a block device", path);
	advise("For a file as flash, give --flash-file PATH --size N.");
	return FAILED;
}

/* Until the user agrees, pair->flash is the file itself, or only says what it will be. */
static int plan_flash_file(struct pair *pair, const char *path, u64 bytes)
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
	if (flash_file_is_ours(path, bytes)) {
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

/* The user's own command line, with another name and disk. The caller frees it. */
static char *retype(const struct creation *creation, const char *name, const char *disk)
{
	const struct arguments *arguments = creation->arguments;
	char *text, **word;
	size_t size;
	FILE *line = need(open_memstream(&text, &size));

	fprintf(line, "hybridctl create %s %s", shell_word(name).text, shell_word(disk).text);
	if (creation->file)
		fprintf(line, " --flash-file %s --size %s", shell_word(creation->file).text,
			shell_word(option_value(arguments, "size")).text);
	for (word = arguments->words + 2; *word; word++)
		fprintf(line, " %s", shell_word(*word).text);
	fclose(line);
	return need(text);
}

static int check_encryption(const struct creation *creation)
{
	const struct pair *pair = &creation->pair;
	dev_t crypt = layout_exposed_volume(pair);
	char node[PATH_MAX], opened[SYSFS_TEXT_BYTES], name[PATH_MAX], *command;

	if (!crypt)
		return 0;
	sysfs_node(devices_first(devices_beneath(crypt)), node);
	complain("%s is decrypted, so its data would lie unencrypted on %s", pair->disk.path,
		 pair->flash.path);
	advise("Give %s as the disk instead, and open the volume on top of the new device.", node);
	if (!sysfs_uuid_begins(crypt, LUKS_UUID_PREFIX))
		return FAILED;

	sysfs_text(crypt, "dm/name", opened);
	/* The two devices cannot share a name. */
	scnprintf(name, sizeof(name), "/dev/mapper/%s%s", pair->name.kernel,
		  strcmp(pair->name.kernel, opened) ? "" : "-cache");
	command = retype(creation, name + strlen("/dev/mapper/"), node);
	advise("Unmount or deactivate all that is on it, and type:");
	advise("  cryptsetup close %s", shell_word(opened).text);
	advise("  %s", command);
	advise("  cryptsetup open %s %s", shell_word(name).text, shell_word(opened).text);
	advise("Or, if it must stay in use for now, reboot after:");
	advise("  %s --next-boot", command);
	free(command);
	return FAILED;
}

static int take_disk(struct creation *creation)
{
	struct pair *pair = &creation->pair;

	if (creation->later) {
		if (boot_check_later(pair))
			return FAILED;
		return block_open(&pair->disk) ? 0 : fail("cannot open %s: %m", pair->disk.path);
	}
	if (pair_free_name(pair) || block_check_writable(&pair->disk))
		return FAILED;
	if (!block_claim(&pair->disk, O_RDONLY))
		return 0;
	advise("If it must stay in use for now, add --next-boot.");
	return FAILED;
}

/* Writes nothing. */
static int examine(struct creation *creation)
{
	char * const *words = creation->arguments->words;
	struct pair *pair = &creation->pair;

	if (block_find(&pair->disk, words[1]) ||
	    (creation->file ? plan_flash_file(pair, creation->file, creation->file_bytes) :
			      find_flash_device(pair, words[2])))
		return FAILED;
	if (loader_check(&pair->disk) || check_encryption(creation) || take_disk(creation))
		return FAILED;
	if ((!creation->file && block_claim(&pair->flash, O_RDWR)) || pair_check_sizes(pair))
		return FAILED;
	if (pair->flash.open && !cache_read(&pair->flash, &pair->cache))
		return fail("cannot read %s: %m", pair->flash.path);
	return layout_check(pair) ?:
	       erasure_check(pair, creation->arguments->options, &creation->erasure) ?:
	       memory_check(pair) ?: require_target();
}

static void announce(const struct creation *creation)
{
	const struct pair *pair = &creation->pair;
	struct phrase size = size_phrase(pair->flash.sectors / 2);

	if (pair->flash.open)
		say("Flash %s (%s) will be erased. It holds %s.", pair->flash.path, size.text,
		    creation->erasure.contents);
	else
		say("Flash %s (%s) will be a new file; nothing is erased.", pair->flash.path,
		    size.text);
	if (creation->erasure.owner[0])
		say("That ends the pair %s. Its disk will be used by itself, not as /dev/mapper/%s.",
		    creation->erasure.owner, creation->erasure.owner);
	say("Disk %s (%s) keeps its contents.", pair->disk.path,
	    size_phrase(pair->disk.sectors / 2).text);
	memory_say(pair);
	layout_warn(pair);
}

static int confirm(void)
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

static int switch_to_loop(struct creation *creation)
{
	struct pair *pair = &creation->pair;
	bool is_new = !pair->flash.open;

	if (is_new && flash_file_make(creation->file, creation->file_bytes))
		return FAILED;
	block_close(&pair->flash);
	if (pair_attach_file(pair) || block_claim(&pair->flash, O_RDWR))
		return FAILED;
	if (!cache_read(&pair->flash, &pair->cache))
		return fail("cannot read %s: %m", pair->flash.path);
	/* On btrfs, an old file may have been left without its link. */
	if (is_new && pair->cache.verdict != HY_FORMAT_BLANK)
		return erasure_check(pair, creation->arguments->options, &creation->erasure);
	return 0;
}

static int create_pair(struct creation *creation)
{
	const struct arguments *arguments = creation->arguments;
	struct pair *pair = &creation->pair;
	int result = parse(creation) ?: examine(creation);

	if (result)
		return result;
	announce(creation);
	if (option_given(arguments, "dry-run")) {
		say("This was a dry run; nothing was written.");
		return 0;
	}
	if (!(arguments->options & OPTION_YES) && confirm())
		return FAILED;

	if (creation->file && switch_to_loop(creation))
		return FAILED;
	/* First, or an interruption would leave its disk hidden, waiting for flash that is gone. */
	if (creation->erasure.owner[0])
		record_forget(creation->erasure.owner);
	if (signatures_wipe(&pair->flash) || cache_blank(&pair->flash))
		return FAILED;
	pair->cache.verdict = HY_FORMAT_BLANK;
	return creation->later ? boot_attach_later(pair) : pair_start(pair);
}

static int create(const struct arguments *arguments)
{
	struct creation creation = { .arguments = arguments };
	int result = create_pair(&creation);

	pair_release(&creation.pair);
	return result;
}

const struct command create_command = {
	.name = "create",
	.synopsis = "NAME DISK {FLASH | --flash-file PATH --size N} [KEY=VALUE...] [OPTION...]",
	.summary = "erase FLASH, make it a cache for DISK, and start the device",
	.help = "Erases FLASH, makes it a cache for DISK and starts /dev/mapper/NAME. DISK keeps\n"
		"its contents, but from then on must be used only through the new device.\n"
		"The pair and the tunables given are remembered, and started at each boot.\n"
		"wake_budget defaults to 24 for a 3.5-inch or USB disk.\n\n"
		"  -y, --yes          do not ask first\n"
		"  --dry-run          check everything and say what would happen, but write nothing\n"
		"  --next-boot        for a disk that is in use: attach the cache at the next boot\n"
		"  --force            erase flash that holds a file system or other data\n"
		"  --discard-dirty    give up an old cache that has, or may have, dirty data\n"
		"  --flash-file PATH  in place of FLASH, make this file on the SSD and use it\n"
		"  --size N           the size of that file, such as 20G\n",
	.min_words = 2,
	.max_words = ANY_NUMBER,
	.options = OPTION_YES | OPTION_FORCE | OPTION_DISCARD_DIRTY,
	.extras = {
		{ .name = "dry-run" },
		{ .name = "next-boot" },
		{ .name = "flash-file", .has_value = true },
		{ .name = "size", .has_value = true },
	},
	.takes_tunables = true,
	.run = create,
};
