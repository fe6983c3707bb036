// SPDX-License-Identifier: GPL-2.0
/*
 * The mapping table, through dm-bufio. Its buffers are forgotten as soon as they
 * are used, because the index in RAM has all that they hold.
 *
 * The spare repeats the dirty entries, so that a bad sector costs only clean ones. A
 * commit writes both at once. After a crash either is right, and a start makes them agree.
 */
#include <linux/bitmap.h>
#include <linux/dm-bufio.h>
#include <linux/mm.h>
#include <linux/slab.h>

#include "../map/alloc.h"
#include "store.h"

/* Pages in flight while loading or formatting. */
#define STREAM_PAGES	512U

int hy_table_open(struct hy_store *store)
{
	struct dm_bufio_client *table;

	store->snapshot = kvmalloc_array(HY_COMMIT_PAGES, sizeof(*store->snapshot), GFP_KERNEL);
	store->spare_in_use = bitmap_zalloc(store->geometry.table_pages, GFP_KERNEL);
	if (!store->snapshot || !store->spare_in_use)
		return -ENOMEM;

	table = dm_bufio_client_create(store->flash, HY_META_BYTES, 4, 0, NULL, NULL, 0);
	if (IS_ERR(table))
		return PTR_ERR(table);
	dm_bufio_set_sector_offset(table, HY_TABLE_SECTOR);
	store->table = table;
	return 0;
}

/* Nothing is written here: no buffer is ever left dirty. */
void hy_table_close(struct hy_store *store)
{
	if (store->table)
		dm_bufio_client_destroy(store->table);
	bitmap_free(store->spare_in_use);
	kvfree(store->snapshot);
}

/* The page at which the spare begins, counted from the table's first. */
static u32 spare_start(const struct hy_store *store)
{
	return (hy_spare_plan(&store->geometry).sector - HY_TABLE_SECTOR) / HY_META_SECTORS;
}

/* dm-bufio may write a dirty buffer at any time, so it is marked only when whole. */
static int put_page_contents(struct hy_store *store, u32 start, u32 page,
			     struct hy_table_page *contents)
{
	struct dm_buffer *buffer;
	void *data = dm_bufio_new(store->table, start + page, &buffer);

	if (IS_ERR(data))
		return PTR_ERR(data);
	hy_entries_seal(contents, page, store->super->uuid);
	memcpy(data, contents, HY_META_BYTES);
	dm_bufio_mark_buffer_dirty(buffer);
	dm_bufio_release(buffer);
	return 0;
}

/* Writes and flushes what was put, even after an @error, to leave nothing dirty. */
static int write_pages(struct hy_store *store, int error)
{
	int write_error = dm_bufio_write_dirty_buffers(store->table);

	return error ?: write_error ?: hy_drive_flush_hidden(store->drive);
}

static int write_empty(struct hy_store *store, u32 start)
{
	u32 first, page, end;
	int error = 0;

	memset(store->snapshot, 0, HY_META_BYTES);
	for (first = 0; first < store->geometry.table_pages && !error; first = end) {
		end = min(first + STREAM_PAGES, store->geometry.table_pages);
		for (page = first; page < end && !error; page++)
			error = put_page_contents(store, start, page, store->snapshot);
		error = write_pages(store, error);
		dm_bufio_forget_buffers(store->table, start + first, end - first);
	}
	return error;
}

static int begin_spare(struct hy_store *store)
{
	store->super->optional_features |= cpu_to_le32(HY_FEATURE_SPARE);
	bitmap_zero(store->spare_in_use, store->geometry.table_pages);
	return write_empty(store, spare_start(store));
}

int hy_table_format(struct hy_store *store)
{
	return write_empty(store, 0) ?: begin_spare(store);
}

int hy_table_add_spare(struct hy_store *store, struct hy_map *map)
{
	u32 group, bits;

	for (group = 0; group < map->nr_groups; group++) {
		for (bits = map->groups[group].dirty; bits; bits &= bits - 1)
			hy_map_mark_changed(map, to_slot(group * HY_GROUP_SLOTS + __ffs(bits)));
		cond_resched();
	}
	return begin_spare(store);
}

/* A page that cannot be read comes back as zeroes, which fail their checksums. */
static int read_page(struct hy_store *store, u32 page, struct hy_table_page *contents)
{
	struct dm_buffer *buffer;
	const void *data = dm_bufio_read(store->table, page, &buffer);

	/* Read-ahead is merged into long requests, which one bad sector fails whole. */
	if (IS_ERR(data)) {
		dm_bufio_forget(store->table, page);
		data = dm_bufio_read(store->table, page, &buffer);
	}
	if (IS_ERR(data)) {
		memset(contents, 0, HY_META_BYTES);
	} else {
		memcpy(contents, data, HY_META_BYTES);
		dm_bufio_release(buffer);
	}
	dm_bufio_forget(store->table, page);
	return PTR_ERR_OR_ZERO(data);
}

/* Leaves it in the first snapshot. */
static int read_mended(struct hy_store *store, u32 page, struct hy_mending *found)
{
	struct hy_table_page *spare = NULL;
	int error = read_page(store, page, store->snapshot);

	if (hy_super_has_spare(store->super)) {
		spare = &store->snapshot[1];
		read_page(store, spare_start(store) + page, spare);
	}
	if (!hy_entries_mend(store->snapshot, spare, page, store->super->uuid, found))
		return error ?: -EUCLEAN;
	return 0;
}

/* Returns as hy_table_load(). */
static int load_page(struct hy_store *store, struct hy_cache *cache, u32 page, s64 epoch,
		     hy_ms_t now)
{
	struct hy_mending found;
	int error = read_mended(store, page, &found);

	if (error)
		return error;
	if (!hy_entries_decode(cache, page, epoch, now, store->snapshot))
		return -EUCLEAN;

	__assign_bit(page, store->spare_in_use, found.spare_in_use);
	if (found.rewrite)
		hy_map_mark_changed(&cache->map, to_slot(page * HY_PAGE_ENTRIES));
	return found.damaged;
}

static void read_ahead(struct hy_store *store, u32 page, u32 count)
{
	dm_bufio_prefetch(store->table, page, count);
	if (hy_super_has_spare(store->super))
		dm_bufio_prefetch(store->table, spare_start(store) + page, count);
}

int hy_table_load(struct hy_store *store, struct hy_cache *cache, s64 epoch, hy_ms_t now,
		  u32 *lost)
{
	u32 pages = hy_table_pages(cache->map.nr_slots);
	u32 page, fetched = 0;
	int damaged = 0;

	/* A load that failed has left what it was reading ahead, and the flash may have changed. */
	dm_bufio_forget_buffers(store->table, 0, spare_start(store) + store->geometry.table_pages);
	for (page = 0; page < pages; page++) {
		int outcome;

		if (fetched < pages && fetched <= page + STREAM_PAGES) {
			read_ahead(store, fetched, min(STREAM_PAGES, pages - fetched));
			fetched += STREAM_PAGES;
		}
		outcome = load_page(store, cache, page, epoch, now);
		if (outcome < 0) {
			*lost = page;
			return outcome;
		}
		damaged += outcome;
		cond_resched();
	}
	hy_alloc_tidy(&cache->map);
	store->table_damaged = damaged;
	return damaged;
}

static int write_one(struct hy_store *store, u32 start, u32 page)
{
	int error = write_pages(store, put_page_contents(store, start, page, store->snapshot));

	dm_bufio_forget(store->table, start + page);
	return error;
}

int hy_table_repair(struct hy_store *store, const struct hy_map *map)
{
	u32 page, pages = store->table_damaged ? hy_table_pages(map->nr_slots) : 0;
	struct hy_mending found;
	int error = 0;

	for (page = 0; page < pages && !error; page++) {
		/* The load has queued every damaged page. */
		if (!map->changed.queued[page])
			continue;
		error = read_mended(store, page, &found);
		if (!error && found.taken)
			error = write_one(store, 0, page);
		if (!error && found.damaged > found.taken) {
			hy_entries_keep_dirty(store->snapshot);
			error = write_one(store, spare_start(store), page);
		}
	}
	return error;
}

/* Adds to *@written the pages that it has put. Spoils @contents. */
static int put_both(struct hy_store *store, u32 page, struct hy_table_page *contents, int *written)
{
	bool was_in_use = test_bit(page, store->spare_in_use), in_use;
	int error = put_page_contents(store, 0, page, contents);

	++*written;
	if (error || !hy_super_has_spare(store->super))
		return error;
	in_use = hy_entries_keep_dirty(contents);
	if (!in_use && !was_in_use)
		return 0;
	__assign_bit(page, store->spare_in_use, in_use);
	++*written;
	return put_page_contents(store, spare_start(store), page, contents);
}

static int commit_round(struct hy_store *store, struct hy_cache *cache, spinlock_t *lock,
			s64 epoch, u32 pages, int *written)
{
	struct hy_map *map = &cache->map;
	int error;
	u32 i;

	for (i = 0; i < pages; i++) {
		spin_lock_irq(lock);
		store->snapshot_page[i] = hy_ring_take(&map->changed);
		hy_entries_encode(map, store->snapshot_page[i], epoch, &store->snapshot[i]);
		hy_map_step_page(map, store->snapshot_page[i], HY_EVENT_SNAPSHOT);
		spin_unlock_irq(lock);
	}

	/* The data must be durable before any entry that calls it valid can be. */
	error = hy_drive_flush(store->drive);
	if (error)
		return error;
	for (i = 0; i < pages && !error; i++)
		error = put_both(store, store->snapshot_page[i], &store->snapshot[i], written);
	error = write_pages(store, error);
	if (error)
		return error;

	for (i = 0; i < pages; i++) {
		dm_bufio_forget(store->table, store->snapshot_page[i]);
		dm_bufio_forget(store->table, spare_start(store) + store->snapshot_page[i]);
		spin_lock_irq(lock);
		hy_map_step_page(map, store->snapshot_page[i], HY_EVENT_COMMITTED);
		spin_unlock_irq(lock);
	}
	return 0;
}

int hy_table_commit(struct hy_store *store, struct hy_cache *cache, spinlock_t *lock, s64 epoch)
{
	int error = 0, written = 0;
	u32 pages, done;

	might_sleep();
	/* Pages that change from now on queue behind these. */
	spin_lock_irq(lock);
	pages = cache->map.changed.count;
	spin_unlock_irq(lock);

	if (!pages)
		return hy_drive_flush(store->drive);
	for (done = 0; done < pages && !error; done += HY_COMMIT_PAGES)
		error = commit_round(store, cache, lock, epoch,
				     min_t(u32, pages - done, HY_COMMIT_PAGES), &written);
	return error ?: written;
}
