/* SPDX-License-Identifier: GPL-2.0 */
/* A list of ranges of sectors. */
#ifndef LIB_EXTENTS_H
#define LIB_EXTENTS_H

#include <linux/fiemap.h>
#include <linux/kernel.h>

struct extent {
	u64 sector;
	u64 count;
};

/* Starts as all zeroes. Setting @count to 0 empties it for reuse. */
struct extents {
	struct extent *items;
	size_t count, room;
};

#define for_each_extent(extent, extents) \
	for ((extent) = (extents)->items; \
	     (extent) && (extent) != (extents)->items + (extents)->count; (extent)++)

/* Appends a range, or lengthens the last if they meet. */
void extents_add(struct extents *extents, u64 sector, u64 count);
void extents_append(struct extents *extents, const struct extents *more);
u64 extents_sectors(const struct extents *extents);

/* Sorts, widens each range to multiples of @unit but not past @end, and merges. */
void extents_round(struct extents *extents, u64 unit, u64 end);

/* Appends to @rest what @whole has and @part does not. Both must be sorted and merged. */
void extents_subtract(const struct extents *whole, const struct extents *part,
		      struct extents *rest);

/* How many sectors of a range are in @extents, which must be sorted and merged. */
u64 extents_overlap(const struct extents *extents, u64 sector, u64 count);

/* Frees the contents, and leaves an empty list. */
void extents_clear(struct extents *extents);

#define FIEMAP_BATCH	128

/* The one reader of FIEMAP. Set @fd and what is wanted of the next three, and zero the rest. */
struct fiemap_cursor {
	int fd;
	u64 start, end;		/* in bytes of the file; an @end of 0 is none */
	u32 flags;

	int error;		/* -errno, if that is why there is no next one */
	u32 next;
	bool last;
	union {
		struct fiemap map;
		u8 room[sizeof(struct fiemap) + FIEMAP_BATCH * sizeof(struct fiemap_extent)];
	};
};

/* The file's next extent, or NULL. */
const struct fiemap_extent *fiemap_next(struct fiemap_cursor *cursor);

#endif
