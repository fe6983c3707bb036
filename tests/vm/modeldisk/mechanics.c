// SPDX-License-Identifier: GPL-2.0
/* How long each request takes, and the energy that it is modelled to cost. */
#include <linux/math.h>
#include <linux/moduleparam.h>

#include "modeldisk.h"

/* Seagate Momentus XT ST93205620AS, the drive of the NVCache paper. */
#define SEEK_MIN_NS	1500000
#define SEEK_MAX_NS	22000000
#define HALF_TURN_NS	4166667
#define DISK_SECTOR_NS	8375

static const u64 disk_mw[NR_ACTIVITIES] = {
	[SPINNING_UP] = 5000, [SEEKING] = 2200, [READING] = 2400,
	[WRITING] = 2300, [IDLE] = 1400, [STANDBY] = 400,
};

#define FLASH_SECTOR_NS	1000
#define FLASH_READ_NS	90000
#define FLASH_WRITE_NS	40000
#define FLASH_FLUSH_NS	1000000
/* A discard occupies the flash for 21 ms a GiB. It takes effect late, so writes overtake it. */
#define FLASH_DISCARD_SECTOR_NS	10ULL

static uint flash_discard_ms = 5;
module_param(flash_discard_ms, uint, 0444);

static const u64 flash_mw[NR_ACTIVITIES] = { [READING] = 200, [WRITING] = 200 };

/* Counts the rest since the last request. The standby timer acts here, in hindsight. */
void model_catch_up(struct drive *drive, u64 now)
{
	u64 idle_until = now, quiet_since = max(drive->busy_until, drive->test_until);

	if (now <= drive->counted_until)
		return;
	if (!drive->spinning) {
		idle_until = drive->counted_until;
	} else if (drive->standby_ns && now > quiet_since + drive->standby_ns) {
		idle_until = max(drive->counted_until, quiet_since + drive->standby_ns);
		drive->spinning = false;
	}
	drive->count.ns[IDLE] += idle_until - drive->counted_until;
	drive->count.ns[STANDBY] += now - idle_until;
	drive->counted_until = now;
}

static void spend(struct drive *drive, enum activity activity, u64 ns)
{
	drive->count.ns[activity] += ns;
	drive->counted_until += ns;
	drive->busy_until = drive->counted_until;
}

/* Also restarts the standby timer of a disk that spins already. */
void model_spin_up(struct drive *drive)
{
	drive->count.spinups += !drive->spinning;
	spend(drive, SPINNING_UP, drive->spinning ? 0 : drive->spinup_ns);
	drive->spinning = true;
}

static u64 seek_ns(const struct drive *drive, u64 sector)
{
	u64 distance = abs((s64)(sector - drive->head));
	u64 root_of_share = int_sqrt64((distance << 20) / drive->sectors);
	u64 ns = SEEK_MIN_NS + (SEEK_MAX_NS - SEEK_MIN_NS) * root_of_share / 1024 + HALF_TURN_NS;

	/* A short way ahead, waiting for the platter is quicker. */
	return sector >= drive->head ? min(ns, distance * DISK_SECTOR_NS) : ns;
}

static bool idle_flush_wakes = true;
module_param(idle_flush_wakes, bool, 0444);
MODULE_PARM_DESC(idle_flush_wakes, "Spin up even for a flush with nothing to write");

/* Any other request wakes the disk. */
static bool is_free_flush(const struct job *job)
{
	return !idle_flush_wakes && job->op == OP_FLUSH &&
	       !(job->drive->spinning && job->drive->written);
}

u64 model_schedule(struct job *job)
{
	enum activity activity = job->op == OP_READ ? READING : WRITING;
	struct drive *drive = job->drive;

	drive->count.requests[job->op]++;
	drive->count.sectors[job->op] += job->sectors;
	if (job->op == OP_DISCARD) {
		spend(drive, WRITING, job->sectors * FLASH_DISCARD_SECTOR_NS);
		return drive->busy_until + (u64)flash_discard_ms * NSEC_PER_MSEC;
	}
	if (!drive->rotating) {
		spend(drive, activity,
		      job->op == OP_FLUSH ? FLASH_FLUSH_NS : job->sectors * FLASH_SECTOR_NS);
		return drive->busy_until + (job->op == OP_READ ? FLASH_READ_NS : FLASH_WRITE_NS);
	}

	if (is_free_flush(job))
		return drive->busy_until;
	if (job->op != OP_READ)
		drive->written = job->op == OP_WRITE;
	model_spin_up(drive);
	if (job->sectors) {
		spend(drive, SEEKING, seek_ns(drive, job->sector));
		spend(drive, activity, (u64)job->sectors * DISK_SECTOR_NS);
		drive->head = job->sector + job->sectors;
	}
	return drive->busy_until;
}

u64 model_millijoules(const struct drive *drive)
{
	const u64 *mw = drive->rotating ? disk_mw : flash_mw;
	u64 nanojoules = 0;

	for (int activity = 0; activity < NR_ACTIVITIES; activity++)
		nanojoules += drive->count.ns[activity] / NSEC_PER_USEC * mw[activity];
	return nanojoules / 1000000;
}
