// SPDX-License-Identifier: GPL-2.0
/*
 * The messages by which userspace, which sees through the layers above, says what lies where:
 * files, pins, the hoard and volumes. They take turns, and each handler is called with the lock held.
 */
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "hybrid.h"

#define MOST_EXTENTS	256
#define LIST_LINES	256
/* Slots looked at for each taking of the lock. */
#define STEP		256U

/* A message's words, parsed whole before anything is changed or the reply overwrites them. */
struct words {
	u64 numbers[4];
	struct hy_extent extents[MOST_EXTENTS];
	u32 nr_extents;
	char *result;
	unsigned int maxlen;
};

#define for_each_extent(extent, words) \
	for (const struct hy_extent *extent = (words)->extents; \
	     extent < (words)->extents + (words)->nr_extents; extent++)

static int on_file_more(struct hy_engine *engine, const struct words *words)
{
	int error = 0;

	for_each_extent(extent, words) {
		do {
			error = hy_files_append(engine->core.files, words->numbers[0], extent);
			hy_relock(engine);
		} while (error == -EAGAIN);
	}
	return error;
}

static int on_file(struct hy_engine *engine, const struct words *words)
{
	const u64 *numbers = words->numbers;

	while (hy_files_define(engine->core.files, numbers[0], numbers[1],
			       min_t(u64, numbers[2], U32_MAX), min_t(u64, numbers[3], U32_MAX)))
		hy_relock(engine);
	return on_file_more(engine, words);
}

static int on_file_open(struct hy_engine *engine, const struct words *words)
{
	return hy_files_open(engine->core.files, words->numbers[0], hy_now());
}

static int on_file_play(struct hy_engine *engine, const struct words *words)
{
	return hy_prefetch_play(&engine->core.reads, words->numbers[0], hy_now());
}

static int on_file_forget(struct hy_engine *engine, const struct words *words)
{
	while (hy_files_forget(engine->core.files, words->numbers[0]) == -EAGAIN)
		hy_relock(engine);
	return 0;
}

static int on_file_at(struct hy_engine *engine, const struct words *words)
{
	const struct hy_files *files = engine->core.files;
	sector_t sector = words->numbers[0];
	u32 extent = 0;

	if (files && sector < engine->ti->len)
		extent = hy_extents_find(&files->table.extents, sector, sector + 1);
	if (extent)
		scnprintf(words->result, words->maxlen, "%llu",
			  files->table.file[files->table.extents.node[extent].file].id);
	else
		strscpy(words->result, "-", words->maxlen);
	return 1;
}

/* Adds an extent's sectors to @tally, pinning its slots first if asked to. */
static int add_up(struct hy_engine *engine, sector_t start, u32 count, bool pin,
		  struct hy_tally *tally)
{
	tally->sector = start;
	tally->end = start + count;
	while (tally->sector < tally->end) {
		if (!hy_pins_tally(&engine->core.cache, tally, pin))
			return -ENOSPC;
		hy_relock(engine);
		if (fatal_signal_pending(current))
			return -EINTR;
	}
	return 0;
}

static unsigned int list_file(struct hy_engine *engine, u32 index, char *result, unsigned int maxlen)
{
	static const char * const heats[] = { "-", "read", "write" };
	const struct hy_extent_node *nodes = engine->core.files->table.extents.node;
	struct hy_file file = *hy_files_get(engine->core.files, index);
	struct hy_tally tally = {};
	u32 extent;

	for (extent = file.first_extent; extent; extent = nodes[extent].next)
		add_up(engine, nodes[extent].start, nodes[extent].count, false, &tally);
	return scnprintf(result, maxlen, "%llu %u %u %s %llu %llu\n", file.id, file.count[0],
			 file.count[1], heats[hy_file_heat(&engine->core.settings, &file)],
			 DIV_ROUND_UP_ULL(file.sectors, 2), DIV_ROUND_UP_ULL(tally.cached, 2));
}

static int end_list(const struct words *words, unsigned int sz, u64 next, u64 end)
{
	scnprintf(words->result + sz, words->maxlen - sz, next < end ? "next %llu\n" : "end\n", next);
	return 1;
}

static int on_file_list(struct hy_engine *engine, const struct words *words)
{
	const struct hy_files *files = engine->core.files;
	u64 index, end = files ? files->table.touched + 1 : 0;
	unsigned int sz = 0, listed = 0;

	for (index = max(words->numbers[0], 1ULL); index < end && listed < LIST_LINES; index++) {
		if (hy_file_exists(&files->table.file[index])) {
			sz += list_file(engine, index, words->result + sz, words->maxlen - sz);
			listed++;
		}
		hy_relock(engine);
	}
	return end_list(words, sz, index, end);
}

static int on_cached(struct hy_engine *engine, const struct words *words)
{
	struct hy_tally tally = {};

	for_each_extent(extent, words)
		if (add_up(engine, extent->start, extent->count, false, &tally))
			return -EINTR;
	scnprintf(words->result, words->maxlen, "%llu %llu", tally.cached, tally.pinned);
	return 1;
}

/* From RAM alone, so that it can tell what is lost once the flash has died. */
static int on_dirty_list(struct hy_engine *engine, const struct words *words)
{
	const struct hy_map *map = &engine->core.cache.map;
	unsigned int sz = 0, listed = 0;
	u64 index;

	if (engine->core.state.fault == HY_FAULT_INDEX) {
		DMERR("%s: the index is lost, so what is dirty is not known", hy_name(engine));
		return -EIO;
	}
	for (index = words->numbers[0]; index < map->nr_entries && listed < LIST_LINES; index++) {
		const struct hy_slot *slot = hy_map_slot(map, to_slot(index));
		bool dirty = hy_slot_is_dirty(slot);

		if (dirty)
			sz += scnprintf(words->result + sz, words->maxlen - sz, "%u %llx\n",
					from_block(slot->block), slot->valid);
		listed += dirty;
		if (dirty || index % STEP == 0)
			hy_relock(engine);
	}
	return end_list(words, sz, index, map->nr_entries);
}

/* From the most lately used on. If the cursor's slot has left the list meanwhile, it ends there. */
static int on_block_list(struct hy_engine *engine, const struct words *words)
{
	const struct hy_cache *cache = &engine->core.cache;
	u64 list = words->numbers[0], cursor = words->numbers[1];
	unsigned int sz = 0, listed;
	hy_slot_t slot;

	if (list >= HY_LISTS || cursor > cache->map.nr_slots || engine->core.state.fault == HY_FAULT_INDEX)
		return -EINVAL;
	slot = cursor ? to_slot(cursor - 1) : cache->slru.lists[list].newest;
	for (listed = 0; slot != HY_NO_SLOT; listed++) {
		const struct hy_slot *cached = hy_map_slot(&cache->map, slot);

		if (cached->list != list || (cached->state != HY_SLOT_CLEAN && !hy_slot_is_dirty(cached)))
			break;
		if (listed == LIST_LINES)
			return end_list(words, sz, from_slot(slot) + 1, U64_MAX);
		sz += scnprintf(words->result + sz, words->maxlen - sz, "%u\n", from_block(cached->block));
		slot = cached->older;
	}
	return end_list(words, sz, 0, 0);
}

static int on_fetch(struct hy_engine *engine, const struct words *words)
{
	struct hy_files *files = engine->core.files;
	u64 list = words->numbers[0];

	if (list >= HY_LISTS || list == HY_LIST_OVERDUE)
		return -EINVAL;
	if (files->fetches.count + words->nr_extents > HY_WISHES ||
	    (files->fetches.count && files->fetch_list != list))
		return -EAGAIN;
	files->fetch_list = list;
	for_each_extent(extent, words)
		hy_wishes_add(&files->fetches, extent, true);
	return 0;
}

static int pin_extent(struct hy_engine *engine, const struct hy_extent *extent, bool urgent)
{
	const struct hy_cache *cache = &engine->core.cache;
	struct hy_tally tally = {};
	int error = add_up(engine, extent->start, extent->count, true, &tally);

	if (error || tally.cached == extent->count)
		return error;
	if (hy_pins_count(cache) >= hy_pins_room(cache))
		return -ENOSPC;
	hy_wishes_add(&engine->core.files->pins, extent, urgent);
	return 0;
}

static int pin_extents(struct hy_engine *engine, const struct words *words, bool urgent)
{
	int error = 0;

	/* The queue can only shrink meanwhile. */
	if (engine->core.files->pins.count + words->nr_extents > HY_WISHES)
		return -EAGAIN;
	for_each_extent(extent, words)
		error = error ?: pin_extent(engine, extent, urgent);
	if (error == -ENOSPC)
		DMERR_LIMIT("%s: no more can be pinned within pin_limit", hy_name(engine));
	return error;
}

static int on_pin(struct hy_engine *engine, const struct words *words)
{
	return pin_extents(engine, words, true);
}

static int on_pin_later(struct hy_engine *engine, const struct words *words)
{
	return pin_extents(engine, words, false);
}

static int on_unpin(struct hy_engine *engine, const struct words *words)
{
	struct hy_core *core = &engine->core;
	u32 next = 0;

	for_each_extent(extent, words) {
		hy_wishes_cancel(&core->files->pins, extent);
		hy_fills_cancel_pins(&core->fills, extent->start, extent->start + extent->count);
		hy_relock(engine);
	}
	while (hy_pins_release(&core->cache, words->extents, words->nr_extents, &next))
		hy_relock(engine);
	return 0;
}

static int on_unpin_all(struct hy_engine *engine, const struct words *words)
{
	struct hy_core *core = &engine->core;
	u32 step;

	hy_wishes_clear(&core->files->pins);
	hy_fills_cancel_pins(&core->fills, 0, engine->ti->len);
	for (step = 1; hy_pins_count(&core->cache); step++) {
		hy_unpin_slot(&core->cache, core->cache.slru.lists[HY_LIST_PINNED].oldest);
		if (step % STEP == 0)
			hy_relock(engine);
	}
	return 0;
}

static int on_hoard_begin(struct hy_engine *engine, const struct words *words)
{
	hy_prefetch_begin_hoard(&engine->core.reads);
	return 0;
}

static int hoard_extents(struct hy_engine *engine, const struct words *words, bool urgent)
{
	struct hy_wishes *hoard = &engine->core.files->hoard;

	if (!hy_hoard_room(&engine->core.reads, hy_now()))
		return -ENOSPC;
	if (hoard->count + words->nr_extents > HY_WISHES)
		return -EAGAIN;
	for_each_extent(extent, words)
		hy_wishes_add(hoard, extent, urgent);
	return 0;
}

static int on_hoard(struct hy_engine *engine, const struct words *words)
{
	return hoard_extents(engine, words, true);
}

static int on_hoard_later(struct hy_engine *engine, const struct words *words)
{
	return hoard_extents(engine, words, false);
}

enum volume_kind { UNWITNESSED, WITNESSED, WITNESSED_WITH_LOG };

static int tell_volumes(struct hy_engine *engine, const struct words *words, enum volume_kind kind)
{
	const struct hy_extent *extent = words->extents, *past = extent + words->nr_extents;
	struct hy_wanted *wanted = &engine->core.witnessing.wanted;
	sector_t witness = words->numbers[0];

	if (witness >= engine->ti->len) {
		DMERR_LIMIT("%s: the witness must be within the device", hy_name(engine));
		return -EINVAL;
	}
	while (extent < past) {
		sector_t start = extent->start, end = start;

		while (extent < past && extent->start == end)
			end += extent++->count;
		if (kind == UNWITNESSED)
			hy_volumes_doubt(wanted->volumes, start, end);
		else
			hy_volumes_vouch(wanted->volumes, start, end, witness, kind == WITNESSED_WITH_LOG);
	}
	wanted->changed = true;
	hy_wake(&engine->core.work, HY_DISK_WORKER);
	return 0;
}

static int on_vouch(struct hy_engine *engine, const struct words *words)
{
	return tell_volumes(engine, words, WITNESSED);
}

static int on_vouch_log(struct hy_engine *engine, const struct words *words)
{
	return tell_volumes(engine, words, WITNESSED_WITH_LOG);
}

static int on_doubt(struct hy_engine *engine, const struct words *words)
{
	return tell_volumes(engine, words, UNWITNESSED);
}

static const struct kind {
	const char *name, *word;	/* the second word, if it is fixed */
	int (*handle)(struct hy_engine *engine, const struct words *words);
	u8 numbers;
	u16 min_extents, max_extents;
	bool passive;			/* it needs no file table, and starts no work */
} kinds[] = {
	{ "file", NULL, on_file, 4, 0, MOST_EXTENTS },
	{ "file_more", NULL, on_file_more, 1, 1, MOST_EXTENTS },
	{ "file_open", NULL, on_file_open, 1 },
	{ "file_play", NULL, on_file_play, 1 },
	{ "file_forget", NULL, on_file_forget, 1 },
	{ "file_at", NULL, on_file_at, 1, .passive = true },
	{ "file_list", NULL, on_file_list, 1, .passive = true },
	{ "cached", NULL, on_cached, 0, 1, MOST_EXTENTS, .passive = true },
	{ "dirty_list", NULL, on_dirty_list, 1, .passive = true },
	{ "block_list", NULL, on_block_list, 2, .passive = true },
	{ "fetch", NULL, on_fetch, 1, 1, MOST_EXTENTS },
	{ "pin", NULL, on_pin, 0, 1, MOST_EXTENTS },
	{ "pin_later", NULL, on_pin_later, 0, 1, MOST_EXTENTS },
	{ "unpin", "all", on_unpin_all },
	{ "unpin", NULL, on_unpin, 0, 1, MOST_EXTENTS },
	{ "hoard", "begin", on_hoard_begin },
	{ "hoard", NULL, on_hoard, 0, 1, MOST_EXTENTS },
	{ "hoard_later", NULL, on_hoard_later, 0, 1, MOST_EXTENTS },
	{ "vouch", NULL, on_vouch, 1, 1, MOST_EXTENTS, .passive = true },
	{ "vouch_log", NULL, on_vouch_log, 1, 1, MOST_EXTENTS, .passive = true },
	{ "doubt", NULL, on_doubt, 0, 1, MOST_EXTENTS, .passive = true },
};

static bool parse_extent(char *word, sector_t end, struct hy_extent *extent)
{
	char *plus = strchr(word, '+');
	bool good;

	if (!plus)
		return false;
	*plus = '\0';
	good = !kstrtou64(word, 10, &extent->start) && !kstrtou32(plus + 1, 10, &extent->count);
	*plus = '+';
	return good && extent->count && extent->start < end && extent->count <= end - extent->start;
}

static int parse(struct hy_engine *engine, const struct kind *kind, unsigned int argc, char **argv,
		 struct words *words)
{
	unsigned int i;

	if (argc < kind->numbers + kind->min_extents || argc > kind->numbers + kind->max_extents) {
		DMERR_LIMIT("%s: wrong number of arguments for %s", hy_name(engine), kind->name);
		return -EINVAL;
	}
	for (i = 0; i < argc; i++) {
		bool number = i < kind->numbers;

		if (number ? !kstrtou64(argv[i], 10, &words->numbers[i]) :
			     parse_extent(argv[i], engine->ti->len, &words->extents[words->nr_extents++]))
			continue;
		DMERR_LIMIT("%s: %s: \"%.48s\" must be %s", hy_name(engine), kind->name, argv[i],
			    number ? "a number" : "SECTOR+COUNT, within the device");
		return -EINVAL;
	}
	return 0;
}

static struct hy_files *make_files(struct hy_core *core)
{
	/* A suspend may be holding back writes while it waits for this message. */
	unsigned int noio = memalloc_noio_save();
	struct hy_files *files = vzalloc(hy_files_bytes(core->cache.map.nr_slots));

	memalloc_noio_restore(noio);
	if (files)
		hy_files_init(files, &core->settings, core->cache.map.nr_slots);
	return files;
}

static int run(struct hy_engine *engine, const struct kind *kind, const struct words *words)
{
	struct hy_core *core = &engine->core;
	struct hy_files *files = core->files;
	int outcome;

	if (!core->state.running)
		return -EBUSY;
	if (!kind->passive && !files) {
		files = make_files(core);
		if (!files)
			return -ENOMEM;
	}

	hy_lock(engine);
	core->files = files;
	hy_core_link(core);
	if (!kind->passive)
		hy_core_give_up_image(core, hy_now());
	outcome = kind->handle(engine, words);
	if (!kind->passive)
		hy_core_files_changed(core);
	hy_unlock(engine);
	return outcome;
}

int hy_file_message(struct hybrid *h, unsigned int argc, char **argv, char *result,
		    unsigned int maxlen)
{
	const struct kind *kind;
	struct words *words;
	unsigned int fixed;
	int outcome;

	for (kind = kinds; kind < kinds + ARRAY_SIZE(kinds); kind++)
		if (!strcmp(argv[0], kind->name) &&
		    (!kind->word || (argc > 1 && !strcmp(argv[1], kind->word))))
			break;
	if (kind == kinds + ARRAY_SIZE(kinds))
		return hy_refuse(h, -EINVAL, "unknown message \"%.40s\"", argv[0]);

	words = kzalloc(sizeof(*words), GFP_NOIO);
	if (!words)
		return -ENOMEM;
	words->result = result;
	words->maxlen = maxlen;
	fixed = kind->word ? 2 : 1;
	outcome = parse(&h->engine, kind, argc - fixed, argv + fixed, words) ?:
		  run(&h->engine, kind, words);
	kfree(words);
	return outcome;
}
