// SPDX-License-Identifier: GPL-2.0
/* Tells what was lost, and keeps the list. */
#include <string.h>
#include <unistd.h>

#include "dm-hybrid/store/format.h"
#include "output/phrase.h"
#include "output/report.h"
#include "pair/mark.h"
#include "pair/state.h"
#include "recovery/loss.h"

#define LIST_SUFFIX	".lost"
#define MARK_SUFFIX	".abandoned"
#define MOST_SHOWN	20
#define LINE_BYTES	256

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
	const char *first = strtok(line, " \t\r\n"), *count = strtok(NULL, " \t\r\n");

	return count && !strtok(NULL, " \t\r\n") && !kstrtou64(first, 10, &range->sector) &&
	       !kstrtou64(count, 10, &range->count) && range->sector < HY_MAX_DISK_SECTORS &&
	       range->count <= HY_MAX_DISK_SECTORS - range->sector;
}

int loss_parse(FILE *file, const char *path, struct extents *ranges)
{
	unsigned int number = 0;
	char line[LINE_BYTES];
	struct extent range;

	while (fgets(line, sizeof(line), file)) {
		number++;
		if (line[0] == '#' || !line[strspn(line, " \t\r\n")])
			continue;
		if (!parse_range(line, &range))
			return fail("%s, line %u: expected a sector and a count", path, number);
		extents_add(ranges, range.sector, range.count);
	}
	if (ferror(file))
		return fail("cannot read %s: %m", path);
	extents_round(ranges, 1, HY_MAX_DISK_SECTORS);
	return 0;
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
