// SPDX-License-Identifier: GPL-2.0
/*
 * What a pair takes along to its next cache. Blocks are fetched anew from the disk, and not copied
 * from the old flash, which may be failing, or be the very place that is being rewritten.
 */

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dm-hybrid/core/cache/segmented_lru.h"
#include "hybridctl/move.h"
#include "hybridctl/record.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"
#include "lib/volume.h"

#define LIST_SUFFIX	".warm"
#define RECORD_SUFFIX	".detached"
#define MAGIC		"dm-hybrid warm 1"

/* The rest is left for what is written and read meanwhile. */
#define PERCENT_FILLED	95

static const enum hy_list lists[] = {
	HY_LIST_PINNED, HY_LIST_METADATA, HY_LIST_PROTECTED, HY_LIST_PROBATION, HY_LIST_HOARD,
};

/* The blocks of each list follow, the most lately used first, and then one END. */
struct header {
	char magic[sizeof(MAGIC) - 1];
	struct hy_usage usage;
};

#define END	U32_MAX

static void print_block(FILE *file, u32 block)
{
	__le32 word = cpu_to_le32(block);

	fwrite(&word, sizeof(word), 1, file);
}

/* Requests reorder a list while it is read, which could lead round in a circle. */
static void print_list(FILE *file, const struct hybrid *hybrid, enum hy_list list)
{
	u64 cursor = 0, left = fields_number(&hybrid->status, "slots");
	char message[64], *reply, *rest, *line;
	u32 block;

	do {
		scnprintf(message, sizeof(message), "block_list %u %llu", list, cursor);
		if (mapper_message(hybrid->name.kernel, message, &reply))
			break;
		cursor = 0;
		for (rest = reply; left && (line = strsep(&rest, "\n"));) {
			if (sscanf(line, "next %llu", &cursor) == 1)
				break;
			if (!kstrtou32(line, 10, &block) && block != END) {
				print_block(file, block);
				left--;
			}
		}
		free(reply);
	} while (cursor);
	print_block(file, END);
}

static void print_warmth(FILE *file, const void *contents)
{
	const struct hybrid *hybrid = contents;
	struct header header = { .magic = MAGIC };
	struct cache cache;
	size_t i;

	if (cache_peek(hybrid->flash, &cache) && cache.verdict == HY_FORMAT_OK)
		header.usage = cache.super.usage;
	header.usage.written_sectors = cpu_to_le64(2 * fields_number(&hybrid->status, "total_flash_kib"));
	header.usage.wakes = cpu_to_le64(fields_number(&hybrid->status, "total_wakes"));
	header.usage.stops = cpu_to_le64(fields_number(&hybrid->status, "total_stops"));
	fwrite(&header, sizeof(header), 1, file);
	for (i = 0; i < ARRAY_SIZE(lists); i++)
		print_list(file, hybrid, lists[i]);
}

void warmth_save(const struct hybrid *hybrid)
{
	char path[PATH_MAX];

	state_path(hybrid->name.kernel, LIST_SUFFIX, path);
	/* The module of 0.1.0 lists no blocks. */
	if (fields_find(&hybrid->status, "fetch_waiting") && !state_store(path, 0600, print_warmth, hybrid))
		caution("cannot save what is cached in %s, so the next cache will start cold: %m", path);
}

static FILE *open_list(const char *name, struct header *header)
{
	char path[PATH_MAX];
	FILE *file;

	state_path(name, LIST_SUFFIX, path);
	file = fopen(path, "re");
	if (!file || (fread(header, sizeof(*header), 1, file) && !memcmp(header->magic, MAGIC, sizeof(header->magic))))
		return file;
	fclose(file);
	return NULL;
}

void warmth_read_totals(const char *name, struct hy_super *earlier)
{
	struct header header;
	FILE *file = open_list(name, &header);

	if (!file)
		return;
	earlier->optional_features |= cpu_to_le32(HY_FEATURE_USAGE);
	earlier->usage = header.usage;
	fclose(file);
}

/* As many as there is room for, in the order of the disk. */
static void read_list(FILE *file, u64 disk_sectors, u64 *room, struct extents *blocks)
{
	__le32 word;

	while (fread(&word, sizeof(word), 1, file) && le32_to_cpu(word) != END) {
		sector_t start = hy_block_start(to_block(le32_to_cpu(word)));

		if (*room && start < disk_sectors) {
			extents_add(blocks, start, HY_BLOCK_SECTORS);
			--*room;
		}
	}
	extents_round(blocks, 1, disk_sectors);
}

struct warming {
	struct volume volume;		/* for its hybrid alone */
	struct progress progress;
	u64 left;			/* sectors */
};

/* Waits until the target has no more than so many extents to fetch. */
static int await_fetches(struct warming *warming, u64 most)
{
	struct hybrid *hybrid = &warming->volume.hybrid;

	for (; !hybrid_refresh(hybrid); poll_pause()) {
		progress_show(&warming->progress, warming->left / 2);
		if (interrupted())
			return fail("filling the cache of %s was interrupted; it works, and the same command goes on",
				    hybrid->name.text);
		if (!hybrid_mode_is(hybrid, "rw"))
			return fail("the cache of %s has failed; 'hybridctl doctor' says what to do", hybrid->name.text);
		if (fields_number(&hybrid->status, "fetch_waiting") <= most)
			return 0;
	}
	return FAILED;
}

static int fetch(struct warming *warming, enum hy_list list, const struct extents *blocks)
{
	struct extents some;
	char verb[16];
	size_t first;

	scnprintf(verb, sizeof(verb), "fetch %u", list);
	for (first = 0; first < blocks->count; first += some.count) {
		some = (struct extents) { blocks->items + first, min_t(size_t, blocks->count - first, MESSAGE_EXTENTS), 0 };
		if (extents_send(&warming->volume, verb, verb, &some))
			return mapper_fail("cannot fill the cache of %s", warming->volume.hybrid.name.text);
		if (await_fetches(warming, first + some.count < blocks->count ? MESSAGE_EXTENTS : 0))
			return FAILED;
		warming->left -= extents_sectors(&some);
	}
	return 0;
}

/* The last reads are still on their way, and then the table has to take them in. */
static void settle(const struct hybrid *hybrid)
{
	struct block_device device;

	sleep(1);
	if (block_peek(&device, hybrid->mapping.number))
		block_flush(&device);
	block_close(&device);
}

static void remove_state(const char *name, const char *suffix)
{
	char path[PATH_MAX];

	state_path(name, suffix, path);
	if (!access(path, F_OK))
		state_remove(path);
}

static int warm(struct warming *warming, FILE *file)
{
	const struct hybrid *hybrid = &warming->volume.hybrid;
	u64 room = fields_number(&hybrid->status, "slots") * PERCENT_FILLED / 100;
	struct extents blocks[ARRAY_SIZE(lists)] = {};
	int result;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(lists); i++) {
		read_list(file, hybrid->mapping.sectors, &room, &blocks[i]);
		warming->left += extents_sectors(&blocks[i]);
	}
	catch_interrupts();
	result = await_fetches(warming, 0);
	for (i = 0; i < ARRAY_SIZE(lists); i++) {
		result = result ?: fetch(warming, lists[i], &blocks[i]);
		extents_clear(&blocks[i]);
	}
	progress_end(&warming->progress);
	if (result)
		return result;
	settle(hybrid);
	remove_state(hybrid->name.kernel, LIST_SUFFIX);
	return 0;
}

int warmth_restore(const char *name)
{
	struct warming warming = { .progress.activity = "Filling the cache" };
	struct header header;
	FILE *file = open_list(name, &header);
	int result;

	if (!file)
		return 0;
	result = hybrid_open(&warming.volume.hybrid, name) ?: warm(&warming, file);
	hybrid_close(&warming.volume.hybrid);
	fclose(file);
	return result;
}

void detached_save(const char *name, const struct fields *record)
{
	char path[PATH_MAX];

	state_path(name, RECORD_SUFFIX, path);
	config_store(path, record);
}

bool detached_load(const char *name, struct fields *record)
{
	struct fields faults = {};
	char path[PATH_MAX];
	bool loaded;

	state_path(name, RECORD_SUFFIX, path);
	loaded = config_load(path, key_judge, record, &faults);
	fields_clear(&faults);
	return loaded;
}

void detached_remove(const char *name)
{
	remove_state(name, RECORD_SUFFIX);
}

void detached_forget(const char *name)
{
	detached_remove(name);
	remove_state(name, LIST_SUFFIX);
}
