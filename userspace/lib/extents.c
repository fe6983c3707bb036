// SPDX-License-Identifier: GPL-2.0
/* A list of ranges of sectors. */

#include <errno.h>
#include <linux/fs.h>
#include <sys/ioctl.h>

#include "lib/extents.h"
#include "lib/output.h"

#define FIRST_ROOM	16

void extents_add(struct extents *extents, u64 sector, u64 count)
{
	struct extent *last = extents->count ? &extents->items[extents->count - 1] : NULL;

	if (!count)
		return;
	if (last && last->sector + last->count == sector) {
		last->count += count;
		return;
	}
	if (extents->count == extents->room) {
		extents->room = 2 * extents->room ?: FIRST_ROOM;
		extents->items = need(reallocarray(extents->items, extents->room, sizeof(*last)));
	}
	extents->items[extents->count++] = (struct extent) { sector, count };
}

void extents_append(struct extents *extents, const struct extents *more)
{
	const struct extent *extent;

	for_each_extent(extent, more)
		extents_add(extents, extent->sector, extent->count);
}

u64 extents_sectors(const struct extents *extents)
{
	const struct extent *extent;
	u64 sectors = 0;

	for_each_extent(extent, extents)
		sectors += extent->count;
	return sectors;
}

static int compare_sectors(const void *a, const void *b)
{
	const struct extent *first = a, *second = b;

	return (first->sector > second->sector) - (first->sector < second->sector);
}

void extents_round(struct extents *extents, u64 unit, u64 end)
{
	const struct extent *extent;
	struct extent *last = NULL;

	if (!extents->count)
		return;
	qsort(extents->items, extents->count, sizeof(*extent), compare_sectors);
	for_each_extent(extent, extents) {
		u64 from = round_down(extent->sector, unit);
		u64 to = min(round_up(extent->sector + extent->count, unit), end);

		if (from >= to)
			break;
		if (last && from <= last->sector + last->count) {
			last->count = max(last->count, to - last->sector);
		} else {
			last = last ? last + 1 : extents->items;
			*last = (struct extent) { from, to - from };
		}
	}
	extents->count = last ? last - extents->items + 1 : 0;
}

void extents_subtract(const struct extents *whole, const struct extents *part,
		      struct extents *rest)
{
	const struct extent *extent;
	size_t next = 0;

	for_each_extent(extent, whole) {
		u64 from = extent->sector, to = from + extent->count;

		for (; next < part->count && part->items[next].sector < to; next++) {
			const struct extent *hole = &part->items[next];

			if (hole->sector > from)
				extents_add(rest, from, hole->sector - from);
			from = max(from, hole->sector + hole->count);
			/* It may reach into the next extent too. */
			if (from > to)
				break;
		}
		if (from < to)
			extents_add(rest, from, to - from);
	}
}

u64 extents_overlap(const struct extents *extents, u64 sector, u64 count)
{
	const struct extent *items = extents->items;
	size_t low = 0, high = extents->count;
	u64 end = sector + count, shared = 0;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (items[middle].sector + items[middle].count <= sector)
			low = middle + 1;
		else
			high = middle;
	}
	for (; low < extents->count && items[low].sector < end; low++)
		shared += min(end, items[low].sector + items[low].count) -
			  max(sector, items[low].sector);
	return shared;
}

void extents_clear(struct extents *extents)
{
	free(extents->items);
	*extents = (struct extents) {};
}

const struct fiemap_extent *fiemap_next(struct fiemap_cursor *cursor)
{
	u64 end = cursor->end ?: FIEMAP_MAX_OFFSET;
	const struct fiemap_extent *extent;
	struct fiemap *map = &cursor->map;

	if (cursor->next == map->fm_mapped_extents) {
		if (cursor->last || cursor->start >= end)
			return NULL;
		*map = (struct fiemap) {
			.fm_start = cursor->start,
			.fm_length = end - cursor->start,
			.fm_flags = cursor->flags,
			.fm_extent_count = FIEMAP_BATCH,
		};
		cursor->next = 0;
		cursor->error = ioctl(cursor->fd, FS_IOC_FIEMAP, map) ? -errno : 0;
		if (cursor->error || !map->fm_mapped_extents)
			return NULL;
	}
	extent = &map->fm_extents[cursor->next++];
	cursor->start = extent->fe_logical + extent->fe_length;
	cursor->last = extent->fe_flags & FIEMAP_EXTENT_LAST;
	return extent;
}
