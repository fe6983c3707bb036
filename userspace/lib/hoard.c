// SPDX-License-Identifier: GPL-2.0
/* Cuts files into pieces, and ranks those by their size, their place and the file's age. */

#include <stdlib.h>

#include "dm-hybrid/core/common/units.h"
#include "lib/hoard.h"
#include "lib/output.h"

#define KIB(count)	((count) * 2ULL)
#define DAY		86400

/* 64 MiB of RAM. Past it, files are left out. */
#define MOST_PIECES	(4U << 20)
#define GROWTH		4096
#define MOST_SWEPT	KIB(1 << 20)

/* A player's first read, and what the kernel reads ahead of it. */
#define FIRST_READ	KIB(128)

/* For files that are in use. Age adds up to AGES - 1. */
enum {
	RANK_METADATA,
	RANK_TINY,
	RANK_SMALL,
	RANK_FIRST_READ,
	RANK_MEDIUM,
	RANK_READ_AHEAD,
	RANK_BEGINNING,		/* and the end, for tags and for appending */
	AGES = 4,
	RANK_REST = RANK_BEGINNING + AGES,
};

static u32 age_of(const struct hoard_file *file)
{
	return (file->unused_seconds > 7 * DAY) + (file->unused_seconds > 60 * DAY) +
	       (file->unused_seconds > 365 * DAY);
}

static u64 sectors_of(const struct hoard_file *file)
{
	return DIV_ROUND_UP(file->bytes, HY_SECTOR_BYTES);
}

/* Enough to play through a spin-up. A track lasts for minutes, and a larger file is a film. */
static u64 beginning_of(const struct hoard_file *file)
{
	u64 sectors = sectors_of(file);

	if (file->bytes <= HOARD_SMALL_BYTES)
		return sectors;
	return max(clamp(sectors / 48, 2 * FIRST_READ, KIB(1024)), sectors / 256);
}

static u32 first_rank(const struct hoard_file *file)
{
	if (file->bytes > HOARD_SMALL_BYTES)
		return RANK_FIRST_READ + age_of(file);
	if (sectors_of(file) > FIRST_READ)
		return RANK_MEDIUM + age_of(file);
	return (sectors_of(file) > HY_BLOCK_SECTORS ? RANK_SMALL : RANK_TINY) + age_of(file);
}

/* The rests of large files spare little, so they stay clear of what use would push out again. */
static u64 room_for(const struct hoard_plan *plan, u32 rank)
{
	return rank < RANK_REST ? plan->room : plan->room / 4 * 3;
}

static u64 sectors_through(const struct hoard_plan *plan, u32 rank)
{
	u64 sum = 0;
	u32 each;

	for (each = 0; each <= rank; each++)
		sum += plan->sectors[each];
	return sum;
}

static bool has_room(const struct hoard_plan *plan, u32 rank)
{
	return plan->count < MOST_PIECES && sectors_through(plan, rank) < room_for(plan, rank);
}

bool hoard_wants(const struct hoard_plan *plan, const struct hoard_file *file)
{
	return file->bytes && has_room(plan, first_rank(file));
}

static void slice(const struct extents *extents, u64 start, u64 end, struct extents *part)
{
	const struct extent *extent;
	u64 offset = 0;

	for_each_extent(extent, extents) {
		u64 from = max(start, offset), to = min(end, offset + extent->count);

		if (from < to)
			extents_add(part, extent->sector + from - offset, to - from);
		offset += extent->count;
	}
}

static void add_piece(struct hoard_plan *plan, u64 sector, u32 count, u32 rank)
{
	if (!(plan->count % GROWTH))
		plan->pieces = need(reallocarray(plan->pieces, plan->count + GROWTH, sizeof(*plan->pieces)));
	plan->pieces[plan->count++] = (struct piece) { sector, count, rank };
	plan->sectors[rank] += count;
}

static void add(struct hoard_plan *plan, const struct extents *extents, u64 start, u64 end, u32 rank)
{
	const struct extent *extent;
	struct extents part = {};

	slice(extents, start, end, &part);
	for_each_extent(extent, &part)
		if (has_room(plan, rank))
			add_piece(plan, extent->sector, min_t(u64, extent->count, U32_MAX), rank);
	extents_clear(&part);
}

void hoard_add_metadata(struct hoard_plan *plan, const struct extents *extents)
{
	add(plan, extents, 0, U64_MAX, RANK_METADATA);
}

void hoard_add_file(struct hoard_plan *plan, const struct hoard_file *file, const struct extents *extents)
{
	u64 end = extents_sectors(extents), tail = end - min_t(u64, end, HY_PAGE_SECTORS);
	u32 age = age_of(file), doublings = fls64(file->bytes / HOARD_SMALL_BYTES);

	if (file->bytes <= HOARD_SMALL_BYTES) {
		add(plan, extents, 0, sectors_of(file), first_rank(file));
		return;
	}
	add(plan, extents, 0, FIRST_READ, first_rank(file));
	add(plan, extents, FIRST_READ, 2 * FIRST_READ, RANK_READ_AHEAD + age);
	add(plan, extents, 2 * FIRST_READ, beginning_of(file), RANK_BEGINNING + age);
	add(plan, extents, tail, end, RANK_BEGINNING + age);
	add(plan, extents, beginning_of(file), tail, min_t(u32, RANK_REST + doublings + 2 * age, HOARD_RANKS - 1));
}

void hoard_beginning(const struct hoard_file *file, const struct extents *extents, struct extents *beginning)
{
	slice(extents, 0, beginning_of(file), beginning);
}

static int best_first(const void *a, const void *b)
{
	const struct piece *left = a, *right = b;

	return (int)(left->rank - right->rank) ?: (left->sector > right->sector) - (left->sector < right->sector);
}

void hoard_finish(struct hoard_plan *plan, struct extents *ranked, struct extents *sweep)
{
	u64 sum = 0;
	size_t i;

	if (plan->count)
		qsort(plan->pieces, plan->count, sizeof(*plan->pieces), best_first);
	for (i = 0; i < plan->count && sum < room_for(plan, plan->pieces[i].rank); i++) {
		const struct piece *piece = &plan->pieces[i];

		sum += piece->count;
		extents_add(ranked, piece->sector, piece->count);
		/* A slot holds more than was asked for, and the sweep must not run out of room. */
		if (sectors_through(plan, piece->rank) <= min(plan->room / 4 * 3, MOST_SWEPT))
			extents_add(sweep, piece->sector, piece->count);
	}
	extents_round(sweep, 1, U64_MAX);
	free(plan->pieces);
	*plan = (struct hoard_plan) {};
}
