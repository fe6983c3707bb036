// SPDX-License-Identifier: GPL-2.0
/*
 * The mapping table, through dm-bufio. Its buffers are forgotten as soon as they
 * are used, because the index in RAM has all that they hold.
 */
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
	if (!store->snapshot)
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
	kvfree(store->snapshot);
}

/* dm-bufio may write a dirty buffer at any time, so it is marked only when whole. */
static int put_page_contents(struct hy_store *store, u32 page, struct hy_table_page *contents)
{
	struct dm_buffer *buffer;
	void *data = dm_bufio_new(store->table, page, &buffer);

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

int hy_table_format(struct hy_store *store)
{
	u32 first, page, end;
	int error = 0;

	memset(store->snapshot, 0, HY_META_BYTES);
	for (first = 0; first < store->geometry.table_pages && !error; first = end) {
		end = min(first + STREAM_PAGES, store->geometry.table_pages);
		for (page = first; page < end && !error; page++)
			error = put_page_contents(store, page, store->snapshot);
		error = write_pages(store, error);
		dm_bufio_forget_buffers(store->table, first, end - first);
	}
	return error;
}

static int load_page(struct hy_store *store, struct hy_cache *cache, u32 page, s64 epoch,
		     hy_ms_t now)
{
	struct dm_buffer *buffer;
	const void *data = dm_bufio_read(store->table, page, &buffer);
	bool intact;

	if (IS_ERR(data))
		return PTR_ERR(data);
	intact = hy_entries_decode(cache, page, epoch, now, data, store->super->uuid);
	dm_bufio_release(buffer);
	dm_bufio_forget(store->table, page);
	return intact ? 0 : -EUCLEAN;
}

int hy_table_load(struct hy_store *store, struct hy_cache *cache, s64 epoch, hy_ms_t now,
		  u32 *damaged)
{
	u32 pages = store->geometry.table_pages;
	u32 page, fetched = 0;

	/* A load that failed has left what it was reading ahead, and the flash may have changed. */
	dm_bufio_forget_buffers(store->table, 0, pages);
	for (page = 0; page < pages; page++) {
		int error;

		if (fetched < pages && fetched <= page + STREAM_PAGES) {
			dm_bufio_prefetch(store->table, fetched, min(STREAM_PAGES, pages - fetched));
			fetched += STREAM_PAGES;
		}
		error = load_page(store, cache, page, epoch, now);
		if (error) {
			*damaged = page;
			return error;
		}
		cond_resched();
	}
	hy_alloc_tidy(&cache->map);
	return 0;
}

static int commit_round(struct hy_store *store, struct hy_cache *cache, spinlock_t *lock,
			s64 epoch, u32 pages)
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
		error = put_page_contents(store, store->snapshot_page[i], &store->snapshot[i]);
	error = write_pages(store, error);
	if (error)
		return error;

	for (i = 0; i < pages; i++) {
		dm_bufio_forget(store->table, store->snapshot_page[i]);
		spin_lock_irq(lock);
		hy_map_step_page(map, store->snapshot_page[i], HY_EVENT_COMMITTED);
		spin_unlock_irq(lock);
	}
	return 0;
}

int hy_table_commit(struct hy_store *store, struct hy_cache *cache, spinlock_t *lock, s64 epoch)
{
	u32 pages, done;
	int error = 0;

	might_sleep();
	/* Pages that change from now on queue behind these. */
	spin_lock_irq(lock);
	pages = cache->map.changed.count;
	spin_unlock_irq(lock);

	if (!pages)
		return hy_drive_flush(store->drive);
	for (done = 0; done < pages && !error; done += HY_COMMIT_PAGES)
		error = commit_round(store, cache, lock, epoch,
				     min_t(u32, pages - done, HY_COMMIT_PAGES));
	return error ?: pages;
}
