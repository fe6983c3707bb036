// SPDX-License-Identifier: GPL-2.0
/*
 * Holds a device to a disk's promise. A read shows the latest write. After a
 * power cut a sector shows its last flushed version or one written since, and
 * then does not change by itself. A discarded sector may show any earlier
 * version of its own, but goes on showing the same one.
 *
 * Callers overlap a write or discard with another request only in a race.
 */
#include <err.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#include "../modeldisk/stamp.h"
#include "ledger.h"

#define LEDGER_PATH	"/tmp/ledger"
#define CHUNK_SECTORS	128
#define MAX_UNFLUSHED	(1 << 20)
#define MAX_COMPLAINTS	5
#define UNDECIDED	(~0U)

/* Versions and discards are numbered by one clock. */
struct sector {
	unsigned int shown;
	unsigned int latest;
	unsigned int durable;
	unsigned int discarded;
};

struct write {
	struct range range;
	unsigned int version;
};

static struct {
	bool ready;
	pthread_mutex_t lock;	/* for all but the sectors that a request has to itself */
	unsigned int clock, clock_at_power_on;
	unsigned long writes_ended, writes_flushed;
	struct write unflushed[MAX_UNFLUSHED];
	unsigned long end_of_use;
	bool used[LEDGER_SECTORS / CHUNK_SECTORS];
	struct sector sectors[LEDGER_SECTORS];
} *ledger;

static _Atomic int complaints;

#define for_each_sector(number, range) \
	for (unsigned long number = (range).first; number < end_of(range); number++)

static unsigned long end_of(struct range range)
{
	return range.first + range.sectors;
}

void ledger_open(void)
{
	int fd = open(LEDGER_PATH, O_RDWR | O_CREAT, 0600);
	pthread_mutexattr_t shared;

	if (fd < 0 || flock(fd, LOCK_EX) || ftruncate(fd, sizeof(*ledger)))
		err(2, LEDGER_PATH);
	ledger = mmap(NULL, sizeof(*ledger), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (ledger == MAP_FAILED)
		err(2, LEDGER_PATH);
	if (!ledger->ready) {
		pthread_mutexattr_init(&shared);
		pthread_mutexattr_setpshared(&shared, PTHREAD_PROCESS_SHARED);
		pthread_mutex_init(&ledger->lock, &shared);
		ledger->ready = true;
	}
	flock(fd, LOCK_UN);
	close(fd);
}

static void mark_used(struct range range)
{
	if (end_of(range) > LEDGER_SECTORS)
		errx(2, "sector %lu lies beyond the ledger", end_of(range));
	for (unsigned long chunk = range.first / CHUNK_SECTORS;
	     chunk * CHUNK_SECTORS < end_of(range); chunk++)
		ledger->used[chunk] = true;
	pthread_mutex_lock(&ledger->lock);
	if (ledger->end_of_use < end_of(range))
		ledger->end_of_use = end_of(range);
	pthread_mutex_unlock(&ledger->lock);
}

bool ledger_next_used(struct range *range, unsigned long max_sectors)
{
	range->first = end_of(*range);
	range->sectors = 0;
	while (range->first < ledger->end_of_use && !ledger->used[range->first / CHUNK_SECTORS])
		range->first += CHUNK_SECTORS;
	while (end_of(*range) < ledger->end_of_use && range->sectors < max_sectors &&
	       ledger->used[end_of(*range) / CHUNK_SECTORS])
		range->sectors += CHUNK_SECTORS;
	return range->sectors;
}

static unsigned int tick(void)
{
	unsigned int now;

	pthread_mutex_lock(&ledger->lock);
	now = ++ledger->clock;
	pthread_mutex_unlock(&ledger->lock);
	return now;
}

unsigned int ledger_begin_write(struct range range, void *data)
{
	unsigned int version = tick();

	mark_used(range);
	for_each_sector(number, range) {
		ledger->sectors[number].shown = version;
		ledger->sectors[number].latest = version;
		fill_with_word(data, SECTOR_BYTES, stamp(number / PAGE_SECTORS, version));
		data += SECTOR_BYTES;
	}
	return version;
}

static void make_durable(struct write write)
{
	for_each_sector(number, write.range)
		if (ledger->sectors[number].durable < write.version)
			ledger->sectors[number].durable = write.version;
}

void ledger_end_write(struct range range, unsigned int version, bool durable)
{
	struct write write = { range, version };

	pthread_mutex_lock(&ledger->lock);
	if (ledger->writes_ended - ledger->writes_flushed == MAX_UNFLUSHED)
		errx(2, "too many writes without a flush");
	if (durable)
		make_durable(write);
	else
		ledger->unflushed[ledger->writes_ended++ % MAX_UNFLUSHED] = write;
	pthread_mutex_unlock(&ledger->lock);
}

void ledger_discard(struct range range)
{
	unsigned int now = tick();

	mark_used(range);
	for_each_sector(number, range) {
		ledger->sectors[number].shown = UNDECIDED;
		ledger->sectors[number].discarded = now;
	}
}

unsigned long ledger_begin_flush(void)
{
	unsigned long ticket;

	pthread_mutex_lock(&ledger->lock);
	ticket = ledger->writes_ended;
	pthread_mutex_unlock(&ledger->lock);
	return ticket;
}

void ledger_end_flush(unsigned long ticket)
{
	pthread_mutex_lock(&ledger->lock);
	while (ledger->writes_flushed < ticket)
		make_durable(ledger->unflushed[ledger->writes_flushed++ % MAX_UNFLUSHED]);
	pthread_mutex_unlock(&ledger->lock);
}

/* True if @data is some version that sector @number has had. */
static bool is_own(unsigned long number, const unsigned long *data)
{
	unsigned int version = stamp_version(*data);

	return *data == stamp(number / PAGE_SECTORS, version) &&
	       version <= ledger->sectors[number].latest && is_one_word(data, SECTOR_BYTES);
}

static void complain(const char *when, unsigned long number, const unsigned long *data)
{
	const struct sector *sector = &ledger->sectors[number];

	if (complaints++ >= MAX_COMPLAINTS)
		return;
	warnx("%s, sector %lu holds %s %u (%#lx); expected %d, latest %u, flushed %u, discarded %u",
	      when, number, is_own(number, data) ? "version" : "foreign data, version",
	      stamp_version(*data), *data, (int)sector->shown, sector->latest, sector->durable,
	      sector->discarded);
}

bool ledger_check(struct range range, const void *data)
{
	bool right = true;

	mark_used(range);
	for_each_sector(number, range) {
		unsigned int version = stamp_version(*(const unsigned long *)data);
		struct sector *sector = &ledger->sectors[number];

		if (sector->shown == UNDECIDED)
			sector->shown = version;
		if (version != sector->shown || !is_own(number, data)) {
			complain("on reading", number, data);
			right = false;
		}
		data += SECTOR_BYTES;
	}
	return right;
}

bool ledger_end_race(struct range range, unsigned int first, const void *data)
{
	const void *next = data;

	for_each_sector(number, range) {
		unsigned int version = stamp_version(*(const unsigned long *)next);

		if (version >= first)
			ledger->sectors[number].shown = version;
		next += SECTOR_BYTES;
	}
	ledger_end_write(range, first, false);
	return ledger_check(range, data);
}

static bool may_survive(const struct sector *sector, unsigned int version)
{
	return version == sector->durable || sector->discarded > sector->durable ||
	       (version > sector->durable && version > ledger->clock_at_power_on);
}

bool ledger_check_after_cut(struct range range, const void *data)
{
	bool right = true;

	for_each_sector(number, range) {
		unsigned int version = stamp_version(*(const unsigned long *)data);
		struct sector *sector = &ledger->sectors[number];

		if (!may_survive(sector, version) || !is_own(number, data)) {
			complain("after the cut", number, data);
			right = false;
		}
		sector->shown = version;
		sector->durable = version;
		sector->discarded = 0;
		data += SECTOR_BYTES;
	}
	return right;
}

void ledger_power_restored(void)
{
	ledger->clock_at_power_on = ledger->clock;
	ledger->writes_flushed = ledger->writes_ended;
}
