// SPDX-License-Identifier: GPL-2.0
/* Messages that fill and read the table of files. */
#include <linux/delay.h>
#include <linux/slab.h>

#include "hints.h"

#define LIST_FILES	256

void hy_drop_files(struct hybrid *h)
{
	struct hy_files *files = h->cache.files;

	spin_lock_irq(&h->lock);
	/* The disk's worker sorts without the lock. Flushing it would wait for the disk. */
	while (files && files->ranking.stage == HY_RANKING_SORTING) {
		spin_unlock_irq(&h->lock);
		fsleep(USEC_PER_MSEC);
		spin_lock_irq(&h->lock);
	}
	h->cache.files = NULL;
	hy_prefetch_abandon(&h->cache.prefetch);
	hy_cancel_pin_fills(h, 0, h->ti->len);
	spin_unlock_irq(&h->lock);
	kvfree(files);
}

int hy_on_file_more(struct hybrid *h, struct hy_hint *hint)
{
	struct hy_filetable *table = &h->cache.files->table;
	u32 index = hy_filetable_find(table, hint->numbers[0]), i;

	if (!index)
		return -ENOENT;

	/* In steps, because one extent may overlap every other file. */
	spin_lock_irq(&h->lock);
	for (i = 0; i < hint->nr_extents; i++) {
		while (hy_filetable_displace(table, index, &hint->extents[i]))
			hy_relock(h);
		hy_files_append(&h->cache, hint->numbers[0], &hint->extents[i], 1);
		hy_relock(h);
	}
	hy_hints_changed(h);
	spin_unlock_irq(&h->lock);
	return 0;
}

int hy_on_file(struct hybrid *h, struct hy_hint *hint)
{
	const u64 *numbers = hint->numbers;

	spin_lock_irq(&h->lock);
	hy_files_define(&h->cache, numbers[0], numbers[1], min_t(u64, numbers[2], U32_MAX),
			min_t(u64, numbers[3], U32_MAX));
	spin_unlock_irq(&h->lock);
	return hy_on_file_more(h, hint);
}

int hy_on_file_open(struct hybrid *h, struct hy_hint *hint)
{
	bool found;

	spin_lock_irq(&h->lock);
	found = hy_files_open(&h->cache, hint->numbers[0], hy_now());
	hy_hints_changed(h);
	spin_unlock_irq(&h->lock);
	return found ? 0 : -ENOENT;
}

int hy_on_file_forget(struct hybrid *h, struct hy_hint *hint)
{
	spin_lock_irq(&h->lock);
	hy_files_forget(&h->cache, hint->numbers[0]);
	spin_unlock_irq(&h->lock);
	return 0;
}

/* Only messages change the table's shape, and they take turns. So it is read with no lock. */
int hy_on_file_at(struct hybrid *h, struct hy_hint *hint)
{
	const struct hy_filetable *table = h->cache.files ? &h->cache.files->table : NULL;
	u32 extent = 0;

	if (table && hint->numbers[0] < h->ti->len)
		extent = hy_extents_find(&table->extents, hint->numbers[0],
					 hint->numbers[0] + 1);
	if (extent)
		scnprintf(hint->result, hint->maxlen, "%llu",
			  table->file[table->extents.node[extent].file].id);
	else
		strscpy(hint->result, "-", hint->maxlen);
	return 1;
}

static unsigned int list_file(struct hybrid *h, u32 index, char *result, unsigned int maxlen)
{
	static const char * const heats[] = { "-", "read", "write" };
	const struct hy_extent_node *nodes = h->cache.files->table.extents.node;
	struct hy_tally tally = {};
	struct hy_file file;
	enum hy_heat heat;
	u32 extent;

	spin_lock_irq(&h->lock);
	file = *hy_files_get(&h->cache, index);
	heat = hy_file_heat(&h->cache.settings, &file);
	spin_unlock_irq(&h->lock);

	for (extent = file.first_extent; extent; extent = nodes[extent].next)
		hy_visit_extent(h, nodes[extent].start, nodes[extent].count, false, &tally);
	return scnprintf(result, maxlen, "%llu %u %u %s %llu %llu\n", file.id, file.count[0],
			 file.count[1], heats[heat], DIV_ROUND_UP_ULL(file.sectors, 2),
			 DIV_ROUND_UP_ULL(tally.cached, 2));
}

int hy_on_file_list(struct hybrid *h, struct hy_hint *hint)
{
	u32 last = h->cache.files ? h->cache.files->table.touched : 0;
	unsigned int maxlen = hint->maxlen, sz = 0, listed = 0;
	u64 index = max(hint->numbers[0], 1ULL);
	char *result = hint->result;

	for (; index <= last && listed < LIST_FILES; index++) {
		if (hy_file_exists(&h->cache.files->table.file[index])) {
			sz += list_file(h, index, result + sz, maxlen - sz);
			listed++;
		}
	}
	if (index <= last)
		DMEMIT("next %llu\n", index);
	else
		DMEMIT("end\n");
	return 1;
}
