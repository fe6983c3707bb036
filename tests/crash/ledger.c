// SPDX-License-Identifier: GPL-2.0
/* Holds the core to "The promise" of Documentation/design.md. */
#include "ledger.h"

/* A sector may show this write, or any from another on. With zeroes, any of its own. */
struct promise {
	u32 write, from;
};

static struct record {
	struct promise now, durable;
	u32 discarded;			/* the number that its latest discard took */
	bool changing;
} *records;

struct entry {
	struct request request;
	u32 number;
	u32 covered;			/* by a flush: so many of the writes that have ended */
	struct promise *promised;	/* to a read, when it began */
};

#define MOST_WRITES	BIT(20)

static struct ended_write {
	sector_t sector;
	u32 count, number;
} ended[MOST_WRITES];

static u32 nr_ended, nr_flushed, next_number;
static sector_t nr_sectors;

static contents_t stamp(sector_t sector, u32 number)
{
	return (u64)number << 32 | sector;
}

/* Returns the number of the write that it shows. */
static u32 check(sector_t sector, contents_t contents, struct promise promise, const char *when)
{
	u32 number = contents >> 32;

	if (contents != stamp(sector, number) || !number || number >= next_number)
		fail("wrong data %s: sector %llu has %#llx, which was never written to it", when,
		     sector, contents);
	if (number != promise.write && number < promise.from)
		fail("wrong data %s: sector %llu has write %u, not %u or one from %u on", when,
		     sector, number, promise.write, promise.from);
	return number;
}

void ledger_init(struct drive *disk)
{
	sector_t sector;

	nr_sectors = disk->sectors;
	records = malloc(nr_sectors * sizeof(*records));
	require(records, "out of memory");
	for (sector = 0; sector < nr_sectors; sector++) {
		disk->contents[sector] = stamp(sector, 1);
		records[sector] = (struct record) { .now = { 1, 1 }, .durable = { 1, 1 } };
	}
	next_number = 2;
	nr_ended = 0;
	nr_flushed = 0;
}

void ledger_exit(void)
{
	free(records);
}

struct request *ledger_open(enum request_kind kind, sector_t sector, u32 count)
{
	struct record *record = records + sector;
	struct entry *entry;
	contents_t *data;
	u32 i;

	for (i = 0; kind != READ && i < count; i++)
		if (record[i].changing)
			return NULL;
	entry = ram_alloc(sizeof(*entry) + count * (sizeof(*data) + sizeof(*entry->promised)));
	data = (contents_t *)(entry + 1);
	*entry = (struct entry) {
		.request = { .kind = kind, .sector = sector, .count = count, .data = data },
		.number = next_number++,
		.covered = nr_ended,
		.promised = (struct promise *)(data + count),
	};
	for (i = 0; i < count; i++) {
		entry->promised[i] = record[i].now;
		record[i].changing |= kind != READ;
		if (kind == WRITE)
			data[i] = stamp(sector + i, entry->number);
		else if (kind == DISCARD)
			record[i] = (struct record) { .discarded = entry->number, .changing = true };
	}
	trace("%llu request %u: kind %d, %llu+%u", machine.clock, entry->number, kind, sector, count);
	return &entry->request;
}

static void make_durable(const struct ended_write *write)
{
	struct record *record = records + write->sector, *end = record + write->count;

	for (; record < end; record++)
		if (write->number > record->discarded && write->number >= record->durable.from)
			record->durable = (struct promise) { write->number, write->number };
}

static void flush_until(u32 covered)
{
	for (; nr_flushed < covered; nr_flushed++)
		make_durable(&ended[nr_flushed]);
}

void ledger_flush(void)
{
	flush_until(nr_ended);
}

static void check_read(const struct entry *entry)
{
	const struct request *read = &entry->request;
	u32 i;

	for (i = 0; i < read->count; i++) {
		bool discarded = records[read->sector + i].discarded > entry->number;

		check(read->sector + i, read->data[i],
		      discarded ? (struct promise) {} : entry->promised[i], "in a read");
	}
}

static void note_write(const struct entry *entry, bool durable)
{
	const struct request *write = &entry->request;
	u32 i;

	for (i = 0; i < write->count; i++)
		records[write->sector + i].now = (struct promise) { entry->number, entry->number };
	require(nr_ended < MOST_WRITES, "too many writes for the ledger");
	ended[nr_ended] = (struct ended_write) { write->sector, write->count, entry->number };
	if (durable || write->fua)
		make_durable(&ended[nr_ended]);
	nr_ended++;
}

void ledger_close(struct request *request, bool durable)
{
	struct entry *entry = container_of(request, struct entry, request);
	u32 i;

	trace("%llu request %u ends: %d", machine.clock, entry->number, request->error);
	for (i = 0; request->kind != READ && i < request->count; i++)
		records[request->sector + i].changing = false;

	if (request->error)
		require(machine.errors, "a request failed, and no drive has");
	else if (request->kind == READ)
		check_read(entry);
	else if (request->kind == WRITE)
		note_write(entry, durable);
	else if (request->kind == FLUSH)
		flush_until(entry->covered);
	ram_free(entry);
}

/* Through the index, since reading all of the disk would leave nothing of the cache to test. */
static void check_block(const struct hy_cache *cache, sector_t start)
{
	const struct drive *flash = &machine.drives[HY_FLASH], *disk = &machine.drives[HY_DISK];
	hy_slot_t slot = hy_map_find(&cache->map, hy_block_of(start));
	const struct hy_slot *cached = slot == HY_NO_SLOT ? NULL : hy_map_slot(&cache->map, slot);
	u32 count = hy_sectors_in_block(start, nr_sectors - start), i;

	for (i = 0; i < count; i++) {
		contents_t on_disk = drive_read(disk, start + i), shown = on_disk;
		struct record *record = &records[start + i];
		struct promise promise = { .from = next_number };

		if (cached && cached->valid & BIT_ULL(i))
			shown = drive_read(flash, hy_slot_sector(cache, slot) + i);
		promise.write = check(start + i, shown, record->durable, "after a restart");
		if (shown != on_disk && !hy_slot_is_dirty(cached))
			fail("wrong data after a restart: clean sector %llu is not as on the disk",
			     start + i);
		*record = (struct record) { .now = promise, .durable = promise };
	}
}

void ledger_check_all(const struct hy_cache *cache)
{
	sector_t start;

	for (start = 0; start < nr_sectors; start += HY_BLOCK_SECTORS)
		check_block(cache, start);
	nr_ended = 0;
	nr_flushed = 0;
}
