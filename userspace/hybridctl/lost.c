// SPDX-License-Identifier: GPL-2.0
/* Data that had to be given up, and the files that it was in. */

#include <blkid/blkid.h>
#include <fcntl.h>
#include <sched.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "dm-hybrid/core/format/format.h"
#include "hybridctl/drive.h"
#include "hybridctl/pair.h"
#include "hybridctl/recovery.h"
#include "lib/command.h"
#include "lib/output.h"
#include "lib/system.h"
#include "lib/text.h"
#include "lib/volume.h"

/*
 * Tells what was lost, and keeps the list.
 */

#define LIST_SUFFIX	".lost"
#define MARK_SUFFIX	".abandoned"
#define MOST_SHOWN	20

static void say_ranges(const struct extents *ranges, const char *disk)
{
	const struct extent *range;

	say("%s of %s is older than what was last written there, in %s:",
	    size_phrase(DIV_ROUND_UP(extents_sectors(ranges), 2)).text, disk,
	    count_phrase(ranges->count, "range").text);
	for_each_extent(range, ranges) {
		if (range == ranges->items + MOST_SHOWN) {
			say("  and %zu more", ranges->count - MOST_SHOWN);
			break;
		}
		say("  sectors %llu to %llu", range->sector, range->sector + range->count - 1);
	}
}

void loss_say(const struct loss *loss, const char *disk)
{
	if (loss->ranges.count)
		say_ranges(&loss->ranges, disk);
	if (loss->unplaced_blocks)
		say("Damage to the mapping table hides up to %s that may have been dirty, and where.",
		    size_phrase((u64)loss->unplaced_blocks * HY_BLOCK_KIB).text);
	if (!loss->unbounded)
		return;
	say("The list of dirty data was on the flash, so what %s lacks cannot be known.", disk);
	say("If the cache was drained, or used write_policy=through, it lacks nothing.");
	say("Otherwise suspect all that was written within dirty_max_age of its last use.");
}

static void print_list(FILE *file, const void *contents)
{
	const struct loss *loss = contents;
	const struct extent *range;

	fputs("# Out of date on the disk: first sector and count, in units of 512 bytes.\n", file);
	if (loss->unplaced_blocks)
		fputs("# More may have been lost, at places that are not known.\n", file);
	for_each_extent(range, &loss->ranges)
		fprintf(file, "%llu %llu\n", range->sector, range->count);
}

bool loss_save(const struct loss *loss, const char *uuid, char path[PATH_MAX])
{
	state_path(uuid, LIST_SUFFIX, path);
	if (state_store(path, 0644, print_list, loss))
		return true;
	caution("cannot note the loss in %s: %m", path);
	return false;
}

static bool parse_range(char *line, struct extent *range)
{
	const char *first = strtok(line, " \t"), *count = strtok(NULL, " \t");

	return count && !strtok(NULL, " \t") && !kstrtou64(first, 10, &range->sector) &&
	       !kstrtou64(count, 10, &range->count) && range->sector < HY_MAX_DISK_SECTORS &&
	       range->count <= HY_MAX_DISK_SECTORS - range->sector;
}

int loss_read(const char *path, struct extents *ranges)
{
	struct extent range;
	struct lines lines;
	char *line;
	int result;

	if (lines_open(&lines, path))
		return FAILED;
	while (!(result = lines_next(&lines, &line)) && line && parse_range(line, &range))
		extents_add(ranges, range.sector, range.count);
	if (!result && line)
		result = bad_line(&lines, "expected a sector and a count");
	lines_close(&lines);
	extents_round(ranges, 1, HY_MAX_DISK_SECTORS);
	return result;
}

static void print_mark(FILE *file, const void *uuid)
{
	fprintf(file, "The disk of cache %s has gone on without it.\n", (const char *)uuid);
}

void loss_abandon(const char *uuid)
{
	char path[PATH_MAX];

	state_path(uuid, MARK_SUFFIX, path);
	if (!state_store(path, 0644, print_mark, uuid))
		caution("cannot note in %s that the cache was given up: %m", path);
}

void loss_readmit(const char *uuid)
{
	char path[PATH_MAX];

	state_path(uuid, MARK_SUFFIX, path);
	if (!state_remove(path))
		caution("cannot remove %s, which will refuse the next start: %m", path);
}

bool loss_is_abandoned(const char *uuid)
{
	char path[PATH_MAX];

	state_path(uuid, MARK_SUFFIX, path);
	return !access(path, F_OK);
}

int loss_refuse_bypassed(const struct block_device *flash)
{
	complain("the cache on %s is out of date: its disk was whole, and has gone on without it",
		 flash->path);
	advise("'hybridctl detach NAME' forgets it, and 'create --discard-dirty' reuses the flash.");
	return FAILED;
}

int loss_refuse_abandoned(const struct block_device *flash, const char *uuid)
{
	char path[PATH_MAX];

	if (mark_get(uuid) == MARK_BYPASSED)
		return loss_refuse_bypassed(flash);
	if (!loss_is_abandoned(uuid))
		return 0;
	state_path(uuid, MARK_SUFFIX, path);
	complain("the cache on %s was given up, and its disk may have changed since",
		 flash->path);
	advise("If the disk has not been written to since, remove %s", path);
	advise("and retry. Otherwise 'hybridctl create --discard-dirty' can reuse the flash.");
	return FAILED;
}

/*
 * Walks a mounted file system, and compares each file's extents with the lost ranges.
 */

struct search {
	const struct extents *ranges;
	const char *prefix;
	struct extents file, named;
	u64 files;
};

static int visit(struct walk *walk, int fd, mode_t mode)
{
	struct search *search = walk->context;
	const struct extent *extent;
	int error;
	u64 lost = 0;

	if (!S_ISREG(mode) && !S_ISDIR(mode))
		return 0;
	error = file_extents_at(walk->volume, fd, 0, &search->file);
	if (error)
		return error;
	for_each_extent(extent, &search->file)
		lost += extents_overlap(search->ranges, extent->sector, extent->count);
	if (!lost)
		return 0;
	extents_append(&search->named, &search->file);
	search->files++;
	say("  %s%s%s: %s", search->prefix, walk->where, S_ISDIR(mode) ? "/" : "",
	    size_phrase(DIV_ROUND_UP(lost, 2)).text);
	return 0;
}

static void sum_up(struct search *search, u64 unreadable)
{
	struct extents rest = {};

	if (!search->files)
		say("  none was found");
	if (unreadable)
		say("%s could not be examined.", count_phrase(unreadable, "file").text);
	extents_round(&search->named, 1, U64_MAX);
	extents_subtract(search->ranges, &search->named, &rest);
	if (rest.count)
		say("%s is in none of these: it is metadata, free space, or a file not found.",
		    size_phrase(DIV_ROUND_UP(extents_sectors(&rest), 2)).text);
	extents_clear(&rest);
}

static int search_volume(const char *path, dev_t disk, const struct extents *ranges, bool private)
{
	struct search search = { .ranges = ranges };
	struct volume volume;
	struct walk walk = { .volume = &volume, .visit = visit, .context = &search };
	int result;

	if (volume_open_on(&volume, path, disk))
		return FAILED;
	search.prefix = private || !strcmp(volume.mount_point, "/") ? "" : volume.mount_point;
	say("Files with lost data:");
	result = walk_tree(&walk, volume.root_fd) ? 0 : walk_interrupted();
	if (!result)
		sum_up(&search, walk.unreadable + walk.withheld);
	extents_clear(&search.file);
	extents_clear(&search.named);
	volume_close(&volume);
	return result;
}

void names_say_mounted(dev_t pair, const struct extents *ranges)
{
	struct fields points = {}, seen = {};
	const struct field *point;

	volumes_on(pair, &points);
	for_each_field(point, &points) {
		if (!fields_find(&seen, point->value))
			search_volume(point->key, 0, ranges, false);
		fields_set(&seen, point->value, "");
	}
	fields_clear(&points);
	fields_clear(&seen);
}

/* The mount and the loop device end with the child. */
static bool search_privately(const struct block_device *disk, const struct extents *ranges)
{
	struct signature signature;
	struct block_device loop;
	pid_t child;
	int status;

	if (!signature_read(disk->number, NULL, &signature) ||
	    !mnt_match_fstype(signature.type, "ext4,xfs,btrfs"))
		return false;
	child = fork();
	if (!child)
		_exit(mount_privately(disk->path, false, &loop) ||
		      search_volume(PRIVATE_MOUNT, loop.number, ranges, true));
	return child > 0 && waitpid(child, &status, 0) == child && !status;
}

void names_say_or_advise(const struct block_device *disk, const struct extents *ranges,
			 const char *list)
{
	if (disk->number && search_privately(disk, ranges))
		say("Files that are so far only in the file system's journal are not listed.");
	if (!*list)
		return;
	say("To name the files once the file system is checked and mounted, run:");
	say("  hybridctl lost %s DISK MOUNTPOINT", list);
}

/*
 * hybridctl lost: names the files in the ranges that recover gave up.
 */

static int lost(const struct arguments *arguments)
{
	char * const *words = arguments->words;
	struct extents ranges = {};
	struct block_device disk;
	int result = loss_read(words[0], &ranges);

	if (!result && !ranges.count)
		result = fail("%s lists no ranges, so no file can be named; give the list that recover saved",
			      words[0]);
	result = result ?: block_find(&disk, words[1]) ?:
		 search_volume(words[2], disk.number, &ranges, false);
	extents_clear(&ranges);
	return result;
}

const struct command lost_command = {
	.name = "lost",
	.synopsis = "LIST DISK MOUNTPOINT",
	.summary = "name the files whose data recover had to give up",
	.help = "Names the files under MOUNTPOINT that lie in the ranges of DISK in LIST, which\n"
		"'hybridctl recover' saves. It sees through LUKS and LVM. Mount read-only, since\n"
		"new files may take the place of lost ones.\n",
	.min_words = 3,
	.max_words = 3,
	.run = lost,
};
