// SPDX-License-Identifier: GPL-2.0
/* After a crash a sector shows its last flushed data or later, and does not change by itself. */
#include "reference.h"

void reference_init(struct reference *reference, struct fixture *f)
{
	u32 sector;

	memset(reference, 0, sizeof(*reference));
	reference->f = f;
	for (sector = 0; sector < REFERENCE_SECTORS; sector++)
		reference->disk[sector] = stamp(sector, 0);
}

/* A discarded sector may show any earlier contents of its own. */
void reference_discard(struct reference *reference, u32 sector, u32 count)
{
	for (; count--; sector++) {
		reference->written[sector] = 0;
		reference->flushing[sector] = 0;
		reference->flushed[sector] = 0;
	}
}

static void check_data(struct reference *reference, const char *when, u32 sector, u32 data,
		       u32 least)
{
	if (data % REFERENCE_SECTORS != sector || data < least)
		KUNIT_FAIL_AND_ABORT(reference->f->test,
				     "%s, sector %u shows version %u of sector %u, not version %u",
				     when, sector, data / REFERENCE_SECTORS,
				     data % REFERENCE_SECTORS, least / REFERENCE_SECTORS);
}

void check_read(struct reference *reference, u32 sector, u32 data)
{
	check_data(reference, "read", sector, data, reference->written[sector]);
}

static const struct hy_entry *entry_of(const struct hy_table_page *table, u32 slot)
{
	return &table->sectors[slot / HY_SECTOR_ENTRIES].entries[slot % HY_SECTOR_ENTRIES];
}

static bool maps(const struct hy_entry *entry, u32 block)
{
	return entry->valid && le32_to_cpu(entry->block) == block;
}

static bool is_newer(const struct hy_entry *entry, const struct hy_entry *other)
{
	if (!(other->flags & HY_ENTRY_DIRTY))
		return true;
	return entry->flags & HY_ENTRY_DIRTY &&
	       hy_generation_before(le16_to_cpu(other->generation), le16_to_cpu(entry->generation));
}

static void check_table(struct reference *reference, u32 block, const struct hy_table_page *table)
{
	const u32 *disk = &reference->disk[at(block, 0)];
	const struct hy_entry *source[HY_BLOCK_SECTORS] = {};
	u32 shown[HY_BLOCK_SECTORS], slot, i;
	u64 valid;

	memcpy(shown, disk, sizeof(shown));
	for (slot = 0; slot < REFERENCE_SLOTS; slot++) {
		const struct hy_entry *entry = entry_of(table, slot);
		const u32 *flash = flash_at(reference, to_slot(slot), 0);

		for (valid = maps(entry, block) ? le64_to_cpu(entry->valid) : 0; valid; valid &= valid - 1) {
			i = __ffs64(valid);
			if (!(entry->flags & HY_ENTRY_DIRTY) && flash[i] != disk[i])
				KUNIT_FAIL_AND_ABORT(reference->f->test,
						     "sector %llu is shown clean but differs from the disk",
						     at(block, i));
			if (source[i] && !is_newer(entry, source[i]))
				continue;
			source[i] = entry;
			shown[i] = flash[i];
		}
	}
	for (i = 0; i < HY_BLOCK_SECTORS; i++)
		check_data(reference, "after a crash", at(block, i), shown[i],
			   reference->flushed[at(block, i)]);
}

void check_crash(struct reference *reference, u32 block)
{
	check_table(reference, block, &reference->durable);
	check_table(reference, block, &reference->committing);
}

static void check_changed_entries(struct reference *reference)
{
	u32 slot;

	for (slot = 0; slot < REFERENCE_SLOTS; slot++) {
		const struct hy_entry *old = entry_of(&reference->durable, slot);
		const struct hy_entry *new = entry_of(&reference->committing, slot);

		if (!memcmp(old, new, offsetof(struct hy_entry, heat)))
			continue;
		check_crash(reference, le32_to_cpu(new->block));
		if (old->block != new->block)
			check_crash(reference, le32_to_cpu(old->block));
	}
}

/* A page that the map forgot to list stays as it was, as it would on flash. */
void reference_begin_commit(struct reference *reference)
{
	const struct hy_map *map = reference->f->map;

	if (map->changed.count)
		hy_entries_encode(reference->f->cache, 0, 0, &reference->committing);
	begin_commit(reference->f);
	memcpy(reference->flushing, reference->written, sizeof(reference->written));
	check_changed_entries(reference);
}

void reference_end_commit(struct reference *reference)
{
	u32 block;

	end_commit(reference->f);
	reference->durable = reference->committing;
	for (block = 0; block < REFERENCE_BLOCKS; block++) {
		u32 *flushed = &reference->flushed[at(block, 0)];
		const u32 *flushing = &reference->flushing[at(block, 0)];

		if (!memcmp(flushed, flushing, HY_BLOCK_SECTORS * sizeof(*flushed)))
			continue;
		memcpy(flushed, flushing, HY_BLOCK_SECTORS * sizeof(*flushed));
		check_crash(reference, block);
	}
}
