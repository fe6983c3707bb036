// SPDX-License-Identifier: GPL-2.0
/* Holds the core to "The promise" of Documentation/design.md. */
#include "ledger.h"
#include "rot.h"
#include "soundness.h"

/* A sector may show this write, or any from another on. With zeroes, any of its own. */
struct promise {
	u32 write, from;
};

static struct record {
	struct promise now, durable;
	u32 discarded;			/* the number that its latest discard took */
	u32 changing;			/* writes in flight, or DISCARDING */
	u32 first_rival;		/* the earliest write since there was none */
} *records;

struct entry {
	struct request request;
	u32 number;
	u32 first_rival;		/* writes that overlap in flight may land in any order */
	u32 covered;			/* by a flush: so many of the writes that have ended */
	bool calm;			/* it began under a light load, with no write or discard in flight */
	struct promise *promised;	/* to a read, when it began */
};

#define MOST_WRITES	BIT(20)
#define DISCARDING	U32_MAX

static struct ended_write {
	sector_t sector;
	u32 count, number;
} ended[MOST_WRITES];

static u32 nr_ended, nr_flushed, next_number;
static u32 nr_ordered;			/* those that a request has flushed, and not only a suspend */
static u32 nr_changing, last_change;	/* writes and discards: those in flight, and the newest */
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
	soundness_init(nr_sectors);
	next_number = 2;
	last_change = 0;
	nr_ended = 0;
	nr_flushed = 0;
	nr_ordered = 0;
}

void ledger_exit(void)
{
	free(records);
	soundness_exit();
}

struct request *ledger_open(enum request_kind kind, sector_t sector, u32 count, bool overlap)
{
	struct record *record = records + sector;
	struct entry *entry;
	contents_t *data;
	u32 i;

	for (i = 0; kind != READ && i < count; i++)
		if (kind == WRITE && overlap ? record[i].changing == DISCARDING : record[i].changing)
			return NULL;
	entry = ram_alloc(sizeof(*entry) + count * (sizeof(*data) + sizeof(*entry->promised)));
	data = (contents_t *)(entry + 1);
	*entry = (struct entry) {
		.request = { .kind = kind, .sector = sector, .count = count, .data = data },
		.number = next_number,
		.first_rival = next_number,
		.covered = nr_ended,
		.calm = !nr_changing && !machine.temper.overwrites_busily && !hy_sums_are_busy(&machine.core->cache),
		.promised = (struct promise *)(data + count),
	};
	next_number++;
	if (kind == WRITE || kind == DISCARD) {
		nr_changing++;
		last_change = entry->number;
	}
	gaps_note_request(sector, count, kind != READ);
	for (i = 0; i < count; i++, record++) {
		if (kind == READ) {
			entry->promised[i] = record->now;
		} else if (kind == WRITE) {
			data[i] = stamp(sector + i, entry->number);
			if (!record->changing++)
				record->first_rival = entry->number;
			entry->first_rival = min(entry->first_rival, record->first_rival);
		} else {
			*record = (struct record) { .discarded = entry->number, .changing = DISCARDING };
		}
	}
	if (kind == DISCARD)
		soundness_set(entry->number, sector, count, 0);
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

static void order_before_next(const struct ended_write *write)
{
	sector_t sector;

	for (sector = write->sector; sector < write->sector + write->count; sector++)
		if (write->number > records[sector].discarded)
			soundness_raise(next_number, sector, 1, write->number);
}

static void note_flush(u32 covered)
{
	flush_until(covered);
	for (; nr_ordered < covered; nr_ordered++)
		order_before_next(&ended[nr_ordered]);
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

static void check_copy(const struct hy_cache *cache, hy_slot_t slot, hy_block_t block, u64 sectors,
		       const char *where)
{
	const contents_t *copy = machine.drives[HY_FLASH].contents + hy_slot_sector(cache, slot);
	const contents_t *original = machine.drives[HY_DISK].contents + hy_block_start(block);

	for (; sectors; sectors &= sectors - 1)
		require(copy[__ffs64(sectors)] == original[__ffs64(sectors)],
			"wrong data: sector %llu is clean in %s, and not as on the disk",
			hy_block_start(block) + __ffs64(sectors), where);
}

/* Such a sector would change by itself when it is evicted, now or after a crash. */
static void check_if_clean(const struct hy_cache *cache, hy_slot_t slot)
{
	const struct hy_slot *cached = hy_map_slot(&cache->map, slot);
	u32 index = from_slot(slot) / HY_SECTOR_ENTRIES;
	const struct hy_super *super = &machine.core->supers.live;
	struct hy_geometry geometry = hy_super_geometry(super);
	const struct drive *flash = &machine.drives[HY_FLASH];
	u32 page = index / HY_META_SECTORS, first = page * HY_META_SECTORS, i;
	struct hy_checksum_page sums[2];
	struct hy_table_page table;
	struct hy_table_sector *sector = &table.sectors[index - first];
	const struct hy_entry *entry = &sector->entries[from_slot(slot) % HY_SECTOR_ENTRIES];
	bool dropped = false;

	if (cached->valid && !hy_slot_is_dirty(cached))
		check_copy(cache, slot, cached->block, cached->valid, "the index");
	contents_spell(drive_read(flash, HY_TABLE_SECTOR + index), sector);
	if (!entry->valid || entry->flags & HY_ENTRY_DIRTY)
		return;
	if (hy_super_has_checksums(super)) {
		for (i = 0; i < HY_META_SECTORS; i++) {
			contents_spell(drive_read(flash, HY_TABLE_SECTOR + first + i), &table.sectors[i]);
			contents_spell(drive_read(flash, hy_checksums_sector(&geometry, 0) + first + i), &sums[0].sectors[i]);
			contents_spell(drive_read(flash, hy_checksums_sector(&geometry, 1) + first + i), &sums[1].sectors[i]);
		}
		hy_checksums_mend(&sums[0], &sums[1], &table, page, cache->checksum_seed);
		hy_checksums_fit(&sums->sectors[index - first], sector, index, cache->map.nr_slots, &dropped);
	}
	check_copy(cache, slot, to_block(le32_to_cpu(entry->block)), le64_to_cpu(entry->valid), "the table");
}

static void check_written_block(const struct request *write)
{
	const struct hy_cache *cache = &machine.core->cache;

	hy_for_each_version(slot, &cache->map, hy_map_find(&cache->map, hy_block_of(write->sector)))
		check_if_clean(cache, slot);
}

static void note_write(const struct entry *entry, bool durable)
{
	const struct request *write = &entry->request;
	u32 number = entry->first_rival, i;

	for (i = 0; i < write->count; i++)
		records[write->sector + i].now = (struct promise) { number, number };
	require(nr_ended < MOST_WRITES, "too many writes for the ledger");
	ended[nr_ended] = (struct ended_write) { write->sector, write->count, number };
	if (durable || write->fua)
		make_durable(&ended[nr_ended]);
	if (write->fua)
		order_before_next(&ended[nr_ended]);
	nr_ended++;
	if (!machine.rots)
		check_written_block(write);
}

void ledger_close(struct request *request, bool durable)
{
	struct entry *entry = container_of(request, struct entry, request);
	struct record *record = records + request->sector;
	u32 i;

	trace("%llu request %u ends: %d", machine.clock, entry->number, request->error);
	for (i = 0; request->kind != READ && i < request->count; i++)
		record[i].changing = request->kind == WRITE ? record[i].changing - 1 : 0;

	if (request->error)
		require(machine.errors, "wrong data or error: a request failed, and no drive has");
	else if (request->kind == READ)
		check_read(entry);
	else if (request->kind == WRITE)
		note_write(entry, durable);
	else if (request->kind == FLUSH)
		note_flush(entry->covered);
	if (request->kind == FLUSH && !request->error && entry->calm && last_change < entry->number)
		gaps_note_flush();
	nr_changing -= request->kind == WRITE || request->kind == DISCARD;
	ram_free(entry);
}

/* Through the index, since reading all of the disk would leave nothing of the cache to test. */
static void check_block(const struct hy_cache *cache, sector_t start)
{
	const struct drive *flash = &machine.drives[HY_FLASH], *disk = &machine.drives[HY_DISK];
	u32 count = hy_sectors_in_block(start, nr_sectors - start), i;
	hy_slot_t slot = HY_NO_SLOT;
	u64 alike = 0;

	for (i = 0; i < count; i++) {
		contents_t shown = drive_read(disk, start + i);
		struct record *record = &records[start + i];
		struct promise promise = { .from = next_number };

		if (!(alike & BIT_ULL(i)))
			slot = hy_map_source(&cache->map, start + i, &alike);
		if (slot != HY_NO_SLOT)
			shown = drive_read(flash, hy_slot_sector(cache, slot) + i);
		promise.write = check(start + i, shown, record->durable, "after a restart");
		*record = (struct record) { .now = promise, .durable = promise };
		soundness_set(next_number, start + i, 1, promise.write);
	}
}

void ledger_check_all(const struct hy_cache *cache)
{
	sector_t start;
	u32 slot;

	for (start = 0; start < nr_sectors; start += HY_BLOCK_SECTORS)
		check_block(cache, start);
	for (slot = 0; slot < cache->map.nr_slots; slot++)
		check_if_clean(cache, to_slot(slot));
	nr_changing = 0;
	nr_ended = 0;
	nr_flushed = 0;
	nr_ordered = 0;
}
