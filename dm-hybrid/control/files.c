// SPDX-License-Identifier: GPL-2.0
/* Messages about files and pins. Documentation/file-messages.md is their reference. */
#include <linux/delay.h>
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "../io/io.h"
#include "../policy/files.h"
#include "control.h"

#define MAX_EXTENTS	256
#define LIST_FILES	256
/* Blocks or slots looked at for each taking of the lock. */
#define STEP		256U

/* A message's words, parsed whole before anything is changed or the reply overwrites them. */
struct hy_file_message {
	u64 numbers[4];
	struct hy_extent extents[MAX_EXTENTS];
	u32 nr_extents;
	char *result;
	unsigned int maxlen;
};

static int attach_table(struct hybrid *h)
{
	unsigned int noio;
	void *memory;

	if (h->cache.files)
		return 0;
	/* A suspend may be holding back writes while it waits for this message. */
	noio = memalloc_noio_save();
	memory = vzalloc(hy_files_bytes());
	memalloc_noio_restore(noio);
	if (!memory)
		return -ENOMEM;
	spin_lock_irq(&h->lock);
	hy_files_attach(&h->cache, memory);
	spin_unlock_irq(&h->lock);
	return 0;
}

/* A fill that is under way would pin its blocks when it lands. */
static void cancel_fills(struct hybrid *h, sector_t start, sector_t end)
{
	if (h->cache.prefetch.pins_in_flight)
		hy_fills_cancel(h, round_down(start, HY_BLOCK_SECTORS),
				round_up(end, HY_BLOCK_SECTORS));
}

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
	cancel_fills(h, 0, h->ti->len);
	spin_unlock_irq(&h->lock);
	kvfree(files);
}

/* There may be something to fetch, or to record. */
static void unlock_and_kick(struct hybrid *h)
{
	if (h->running) {
		hy_commit_when_due(h);
		if (h->cache.prefetch.files.budget || h->cache.files->pins.count)
			hy_disk_kick(h);
	}
	spin_unlock_irq(&h->lock);
}

static int file_more(struct hybrid *h, struct hy_file_message *message)
{
	struct hy_filetable *table = &h->cache.files->table;
	u32 index = hy_filetable_find(table, message->numbers[0]), i;

	if (!index)
		return -ENOENT;

	/* In steps, because one extent may overlap every other file. */
	spin_lock_irq(&h->lock);
	for (i = 0; i < message->nr_extents; i++) {
		while (hy_filetable_displace(table, index, &message->extents[i]))
			hy_relock(h);
		hy_files_append(&h->cache, message->numbers[0], &message->extents[i], 1);
		hy_relock(h);
	}
	unlock_and_kick(h);
	return 0;
}

static int file(struct hybrid *h, struct hy_file_message *message)
{
	const u64 *numbers = message->numbers;

	spin_lock_irq(&h->lock);
	hy_files_define(&h->cache, numbers[0], numbers[1], min_t(u64, numbers[2], U32_MAX),
			min_t(u64, numbers[3], U32_MAX), hy_now());
	spin_unlock_irq(&h->lock);
	return file_more(h, message);
}

static int file_open(struct hybrid *h, struct hy_file_message *message)
{
	bool found;

	spin_lock_irq(&h->lock);
	found = hy_files_open(&h->cache, message->numbers[0], hy_now());
	unlock_and_kick(h);
	return found ? 0 : -ENOENT;
}

static int file_forget(struct hybrid *h, struct hy_file_message *message)
{
	spin_lock_irq(&h->lock);
	hy_files_forget(&h->cache, message->numbers[0]);
	spin_unlock_irq(&h->lock);
	return 0;
}

/* Only messages change the table's shape, and they take turns. So it is read with no lock. */
static int file_at(struct hybrid *h, struct hy_file_message *message)
{
	const struct hy_filetable *table = h->cache.files ? &h->cache.files->table : NULL;
	u32 extent = 0;

	if (table && message->numbers[0] < h->ti->len)
		extent = hy_extents_find(&table->extents, message->numbers[0],
					 message->numbers[0] + 1);
	if (extent)
		scnprintf(message->result, message->maxlen, "%llu",
			  table->file[table->extents.node[extent].file].id);
	else
		strscpy(message->result, "-", message->maxlen);
	return 1;
}

struct tally {
	u64 cached, pinned;	/* sectors */
};

static int visit_block(struct hy_cache *cache, hy_block_t block, u64 sectors, bool pin,
		       struct tally *tally)
{
	hy_slot_t slot = hy_map_find(&cache->map, block);
	const struct hy_slot *cached;

	if (slot == HY_NO_SLOT || hy_map_slot(&cache->map, slot)->state == HY_SLOT_RETIRING)
		return 0;
	if (pin && !hy_pin_slot(cache, slot))
		return -ENOSPC;

	cached = hy_map_slot(&cache->map, slot);
	tally->cached += hweight64(cached->valid & sectors);
	if (hy_slot_is_pinned(cached))
		tally->pinned += hweight64(cached->valid & sectors);
	return 0;
}

static int visit_extent(struct hybrid *h, sector_t start, u32 count, bool pin,
			struct tally *tally)
{
	sector_t sector = start, end = start + count;
	int error = 0;

	while (sector < end && !error) {
		u32 step;

		spin_lock_irq(&h->lock);
		for (step = 0; step < STEP && sector < end && !error; step++) {
			error = visit_block(&h->cache, hy_block_of(sector),
					    hy_overlap_mask(hy_block_of(sector), start, end), pin,
					    tally);
			sector += hy_sectors_in_block(sector, end - sector);
		}
		spin_unlock_irq(&h->lock);
		cond_resched();
		if (fatal_signal_pending(current))
			error = -EINTR;
	}
	return error;
}

static unsigned int list_file(struct hybrid *h, u32 index, char *result, unsigned int maxlen)
{
	static const char * const heats[] = { "-", "read", "write" };
	const struct hy_extent_node *nodes = h->cache.files->table.extents.node;
	struct tally tally = {};
	struct hy_file file;
	enum hy_heat heat;
	u32 extent;

	spin_lock_irq(&h->lock);
	file = *hy_files_get(&h->cache, index);
	heat = hy_file_heat(&h->cache.settings, &file);
	spin_unlock_irq(&h->lock);

	for (extent = file.first_extent; extent; extent = nodes[extent].next)
		visit_extent(h, nodes[extent].start, nodes[extent].count, false, &tally);
	return scnprintf(result, maxlen, "%llu %u %u %s %llu %llu\n", file.id, file.count[0],
			 file.count[1], heats[heat], DIV_ROUND_UP_ULL(file.sectors, 2),
			 DIV_ROUND_UP_ULL(tally.cached, 2));
}

static int file_list(struct hybrid *h, struct hy_file_message *message)
{
	u32 last = h->cache.files ? h->cache.files->table.touched : 0;
	unsigned int maxlen = message->maxlen, sz = 0, listed = 0;
	u64 index = max(message->numbers[0], 1ULL);
	char *result = message->result;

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

static int cached(struct hybrid *h, struct hy_file_message *message)
{
	struct tally tally = {};
	int error = 0;
	u32 i;

	for (i = 0; i < message->nr_extents && !error; i++)
		error = visit_extent(h, message->extents[i].start, message->extents[i].count, false,
				     &tally);
	scnprintf(message->result, message->maxlen, "%llu %llu", tally.cached, tally.pinned);
	return error ?: 1;
}

static int pin_extents(struct hybrid *h, const struct hy_file_message *message, bool urgent)
{
	struct hy_pins *pins = &h->cache.files->pins;
	int error = 0;
	u32 i;

	/* The queue can only shrink meanwhile. */
	if (READ_ONCE(pins->count) + message->nr_extents > HY_WAITING_PINS)
		return -EAGAIN;

	for (i = 0; i < message->nr_extents && !error; i++) {
		const struct hy_extent *extent = &message->extents[i];
		struct tally tally = {};

		error = visit_extent(h, extent->start, extent->count, true, &tally);
		spin_lock_irq(&h->lock);
		if (!error && tally.cached < extent->count) {
			if (hy_pins_count(&h->cache) < hy_pins_room(&h->cache))
				hy_pins_queue(pins, extent, urgent);
			else
				error = -ENOSPC;
		}
		unlock_and_kick(h);
	}
	if (error == -ENOSPC)
		DMERR_LIMIT("%s: no more can be pinned within pin_limit", hy_name(h));
	return error;
}

static int pin(struct hybrid *h, struct hy_file_message *message)
{
	return pin_extents(h, message, true);
}

static int pin_later(struct hybrid *h, struct hy_file_message *message)
{
	return pin_extents(h, message, false);
}

static bool lies_in(const struct hy_file_message *message, sector_t start, sector_t end)
{
	const struct hy_extent *extent;

	for (extent = message->extents; extent < message->extents + message->nr_extents; extent++)
		if (start < extent->start + extent->count && extent->start < end)
			return true;
	return false;
}

/* By the slots and not by the blocks, since the extents may cover most of the disk. */
static int unpin(struct hybrid *h, struct hy_file_message *message)
{
	struct hy_cache *cache = &h->cache;
	struct hy_pins *pins = &cache->files->pins;
	u32 index;

	spin_lock_irq(&h->lock);
	for (index = 0; index < message->nr_extents; index++) {
		const struct hy_extent *extent = &message->extents[index];

		hy_pins_cancel(pins, extent);
		cancel_fills(h, extent->start, extent->start + extent->count);
		hy_prefetch_forget_pins(&cache->prefetch);
		hy_relock(h);
	}
	for (index = 0; index < cache->map.nr_slots && hy_pins_count(cache); index++) {
		const struct hy_slot *slot = hy_map_slot(&cache->map, to_slot(index));
		sector_t start = hy_block_start(slot->block);

		if (hy_slot_is_pinned(slot) && lies_in(message, start, start + HY_BLOCK_SECTORS))
			hy_unpin_slot(cache, to_slot(index));
		if (index % STEP == 0)
			hy_relock(h);
	}
	unlock_and_kick(h);
	return 0;
}

static int unpin_all(struct hybrid *h, struct hy_file_message *message)
{
	struct hy_cache *cache = &h->cache;
	u32 step;

	spin_lock_irq(&h->lock);
	hy_pins_clear(&cache->files->pins);
	cancel_fills(h, 0, h->ti->len);
	hy_prefetch_forget_pins(&cache->prefetch);
	for (step = 1; hy_pins_count(cache); step++) {
		hy_unpin_slot(cache, cache->slru.lists[HY_LIST_PINNED].oldest);
		if (step % STEP == 0)
			hy_relock(h);
	}
	unlock_and_kick(h);
	return 0;
}

static const struct kind {
	const char *name, *word;	/* the second word, if it is fixed */
	int (*handle)(struct hybrid *h, struct hy_file_message *message);
	u8 numbers;
	u16 min_extents, max_extents;
	bool only_asks;
} kinds[] = {
	{ "file", NULL, file, 4, 0, MAX_EXTENTS },
	{ "file_more", NULL, file_more, 1, 1, MAX_EXTENTS },
	{ "file_open", NULL, file_open, 1 },
	{ "file_forget", NULL, file_forget, 1 },
	{ "file_at", NULL, file_at, 1, .only_asks = true },
	{ "file_list", NULL, file_list, 1, .only_asks = true },
	{ "cached", NULL, cached, 0, 1, MAX_EXTENTS, .only_asks = true },
	{ "pin", NULL, pin, 0, 1, MAX_EXTENTS },
	{ "pin_later", NULL, pin_later, 0, 1, MAX_EXTENTS },
	{ "unpin", "all", unpin_all },
	{ "unpin", NULL, unpin, 0, 1, MAX_EXTENTS },
};

static bool parse_extent(struct hybrid *h, char *word, struct hy_extent *extent)
{
	char *plus = strchr(word, '+');
	bool good;

	if (!plus)
		return false;
	*plus = '\0';
	good = !kstrtou64(word, 10, &extent->start) && !kstrtou32(plus + 1, 10, &extent->count);
	*plus = '+';
	return good && extent->count && extent->start < h->ti->len &&
	       extent->count <= h->ti->len - extent->start;
}

static int parse(struct hybrid *h, const struct kind *kind, unsigned int argc, char **argv,
		 struct hy_file_message *message)
{
	unsigned int i;

	if (argc < kind->numbers + kind->min_extents || argc > kind->numbers + kind->max_extents) {
		DMERR_LIMIT("%s: wrong number of arguments for %s", hy_name(h), kind->name);
		return -EINVAL;
	}
	for (i = 0; i < argc; i++) {
		bool number = i < kind->numbers;

		if (number ? !kstrtou64(argv[i], 10, &message->numbers[i]) :
			     parse_extent(h, argv[i], &message->extents[message->nr_extents++]))
			continue;
		DMERR_LIMIT("%s: %s: \"%.48s\" must be %s", hy_name(h), kind->name, argv[i],
			    number ? "a number" : "SECTOR+COUNT, within the device");
		return -EINVAL;
	}
	return 0;
}

static int run(struct hybrid *h, const struct kind *kind, struct hy_file_message *message)
{
	int outcome = -EBUSY;

	mutex_lock(&h->control);
	if (h->running)
		outcome = (kind->only_asks ? 0 : attach_table(h)) ?: kind->handle(h, message);
	mutex_unlock(&h->control);
	return outcome;
}

int hy_file_message(struct hybrid *h, unsigned int argc, char **argv, char *result,
		    unsigned int maxlen)
{
	struct hy_file_message *message;
	const struct kind *kind;
	unsigned int fixed;
	int outcome;

	for (kind = kinds; kind < kinds + ARRAY_SIZE(kinds); kind++)
		if (!strcmp(argv[0], kind->name) &&
		    (!kind->word || (argc > 1 && !strcmp(argv[1], kind->word))))
			break;
	if (kind == kinds + ARRAY_SIZE(kinds)) {
		DMERR("%s: unknown message \"%.40s\"", hy_name(h), argv[0]);
		return -EINVAL;
	}

	message = kzalloc(sizeof(*message), GFP_NOIO);
	if (!message)
		return -ENOMEM;
	message->result = result;
	message->maxlen = maxlen;
	fixed = kind->word ? 2 : 1;
	outcome = parse(h, kind, argc - fixed, argv + fixed, message) ?: run(h, kind, message);
	kfree(message);
	return outcome;
}
