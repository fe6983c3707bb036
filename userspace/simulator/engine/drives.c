// SPDX-License-Identifier: GPL-2.0
/* The time that the drives take, and the energy that they use. */
#include <linux/kernel.h>
#include <math.h>

#include "clock.h"
#include "dm-hybrid/core/common/units.h"
#include "drives.h"

#define PICOJOULES_PER_JOULE	1e12	/* nanoseconds times milliwatts */

void disk_init(struct disk *disk, const struct figures *figures, s64 timer)
{
	*disk = (struct disk) {
		.figures = figures,
		.timer = timer,
		.capacity = figures->capacity_mib * HY_MIB_SECTORS,
		.spinning = true,
	};
}

bool disk_spins(struct disk *disk, s64 now)
{
	s64 idle_until = now;

	if (now <= disk->counted_until)
		return disk->spinning;
	if (!disk->spinning) {
		idle_until = disk->counted_until;
	} else if (disk->timer && now > disk->busy_until + disk->timer) {
		idle_until = max(disk->counted_until, disk->busy_until + disk->timer);
		disk->spinning = false;
		disk->unflushed = false;
	}
	disk->time_in[DISK_IDLE] += idle_until - disk->counted_until;
	disk->time_in[DISK_ASLEEP] += now - idle_until;
	disk->counted_until = now;
	return disk->spinning;
}

void disk_stop(struct disk *disk, s64 now)
{
	disk_spins(disk, now);
	disk->spinning = false;
	disk->unflushed = false;
}

static void spend(struct disk *disk, enum disk_state state, s64 time)
{
	disk->time_in[state] += time;
	disk->counted_until += time;
	disk->busy_until = disk->counted_until;
}

static s64 seek_time(const struct disk *disk, sector_t sector)
{
	const struct figures *figures = disk->figures;
	s64 distance = llabs((s64)(sector - disk->head));
	double stroke = sqrt((double)distance / disk->capacity);
	double half_turn = 30.0 * SECOND / figures->rpm;
	double seek = half_turn + MICROSECOND * (figures->seek_min_us +
		      stroke * (figures->seek_max_us - figures->seek_min_us));

	/* Letting a short gap pass under the head is quicker than a seek. */
	if (sector >= disk->head)
		return min(seek, (double)distance * figures->disk_page_ns / PAGE_SECTORS);
	return seek;
}

static void transfer(struct disk *disk, enum disk_state state, sector_t sector, u32 count)
{
	if (count) {
		spend(disk, DISK_SEEKING, seek_time(disk, sector));
		disk->head = sector + count;
	}
	spend(disk, state, (s64)count * disk->figures->disk_page_ns / PAGE_SECTORS);
}

/*
 * Part of a RAID-5 stripe takes four requests: the old data and the old parity are read,
 * side by side on two disks, and both are written when they next come under the heads.
 */
static void small_write(struct disk *disk, sector_t sector, u32 count)
{
	s64 began = disk->counted_until, turn = 60 * SECOND / disk->figures->rpm;
	s64 pass = (s64)count * disk->figures->disk_page_ns / PAGE_SECTORS;

	transfer(disk, DISK_READING, sector, count);
	spend(disk, DISK_SEEKING, (turn - pass % turn) % turn);
	spend(disk, DISK_WRITING, pass);
	disk->small_writes++;
	disk->parity_time += disk->counted_until - began;
}

static void write_stripes(struct disk *disk, sector_t sector, u32 count)
{
	u32 stripe = 2 * disk->figures->raid5_stripe_kib, part;

	for (; count; sector += part, count -= part) {
		part = min_t(u32, count, stripe - sector % stripe);
		if (part == stripe)
			transfer(disk, DISK_WRITING, sector, part);
		else
			small_write(disk, sector, part);
	}
}

s64 disk_serve(struct disk *disk, s64 now, enum operation operation, sector_t sector, u32 count)
{
	const struct figures *figures = disk->figures;
	bool spinning = disk_spins(disk, now);

	if (operation == OP_FLUSH && !disk->unflushed && !figures->idle_flush_wakes)
		return max(disk->busy_until, now);
	if (operation != OP_READ)
		disk->unflushed = operation == OP_WRITE;
	if (!spinning) {
		disk->spinning = true;
		disk->wakes++;
		spend(disk, DISK_STARTING, figures->spinup_ms * MILLISECOND);
	}
	if (operation == OP_WRITE && figures->raid5_stripe_kib)
		write_stripes(disk, sector, count);
	else
		transfer(disk, operation == OP_READ ? DISK_READING : DISK_WRITING, sector, count);
	disk->sectors[operation] += count;
	return disk->busy_until;
}

s64 flash_serve(struct flash *flash, s64 now, enum operation operation, u32 count)
{
	const struct figures *figures = flash->figures;
	s64 page_ns = figures->flash_page_ns + (operation == OP_WRITE) * figures->flash_program_ns;
	s64 busy = operation == OP_FLUSH ? figures->flash_flush_us * MICROSECOND :
					   count * page_ns / PAGE_SECTORS;

	flash->busy_until = max(flash->busy_until, now) + busy;
	flash->busy_time += busy;
	flash->sectors[operation] += count;
	/* This delay does not hold up the next request. */
	return flash->busy_until + MICROSECOND *
	       (operation == OP_READ ? figures->flash_read_us : figures->flash_write_us);
}

double drives_joules(const struct disk *disk, const struct flash *flash)
{
	const struct figures *figures = disk->figures;
	const double milliwatts[DISK_STATES] = {
		[DISK_STARTING] = figures->spinup_mw,
		[DISK_SEEKING] = figures->seek_mw,
		[DISK_READING] = figures->read_mw,
		[DISK_WRITING] = figures->write_mw,
		[DISK_IDLE] = figures->idle_mw,
		[DISK_ASLEEP] = figures->standby_mw,
	};
	double picojoules = (double)flash->busy_time * figures->flash_mw;
	int state;

	for (state = 0; state < DISK_STATES; state++)
		picojoules += disk->time_in[state] * milliwatts[state];
	return picojoules / PICOJOULES_PER_JOULE;
}

double drives_floor_joules(const struct disk *disk)
{
	return (double)disk->counted_until * disk->figures->standby_mw / PICOJOULES_PER_JOULE;
}
