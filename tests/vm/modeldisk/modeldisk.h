/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Two SCSI drives backed by RAM: a laptop disk that seeks, sleeps and counts
 * its joules, and a SATA SSD. The stock sd driver, runtime PM and hdparm drive
 * them as they would real ones. Both have a volatile write cache.
 */
#ifndef MODELDISK_H
#define MODELDISK_H

#include <linux/hrtimer.h>
#include <linux/mutex.h>
#include <linux/spinlock.h>
#include <linux/workqueue.h>
#include <linux/xarray.h>
#include <scsi/scsi_cmnd.h>

#define MODEL_MAX_SECTORS	2048

enum activity { SPINNING_UP, SEEKING, READING, WRITING, IDLE, STANDBY, NR_ACTIVITIES };
enum operation { OP_NONE, OP_READ, OP_WRITE, OP_FLUSH, OP_DISCARD, NR_OPERATIONS };

/* How a USB bridge spoils the ATA commands that pass through it. */
enum bridge {
	BRIDGE_FAITHFUL,
	BRIDGE_REJECTS_STANDBY,
	BRIDGE_ABORTS_STANDBY,	/* and the SCSI stop too */
	BRIDGE_ALWAYS_ACTIVE,
	BRIDGE_WAKES_FIRST,	/* starts the disk for a probe, and answers when it spins */
	BRIDGE_WAKES_AFTER,	/* answers, and then starts it */
	BRIDGE_FIXED_SENSE,	/* faithful, in the other format that SAT allows */
	BRIDGE_NO_REGISTERS,
	BRIDGE_ZERO_REGISTERS,	/* and it refuses the SCSI stop */
	BRIDGE_BECOMING_READY,	/* carries out no ATA command for now */
	BRIDGE_HANGS,
};

struct counters {
	u64 ns[NR_ACTIVITIES];
	u64 requests[NR_OPERATIONS];
	u64 sectors[NR_OPERATIONS];
	u64 spinups;
	u64 stops;		/* commands that ask for standby */
	u64 probes;		/* CHECK POWER MODE */
	u64 passthroughs;	/* every other ATA command */
	u64 smart_reads;	/* of those */
	u64 aborted_tests;
};

struct drive {
	const char *name;
	bool rotating;
	bool speaks_ata;
	bool unmaps;
	bool written;	/* since the last flush */
	u32 sector_shift;	/* from its logical sectors to those of 512 bytes */
	u64 sectors;
	u64 spinup_ns;
	struct Scsi_Host *host;

	/* Under model_clock_lock. */
	unsigned int serial;
	enum bridge bridge;
	bool spinning;
	bool needs_start;	/* stopped by SCSI, it refuses to use its platters */
	u64 test_until;
	u64 head;
	u64 standby_ns;		/* the drive's own timer; 0 is never */
	u64 busy_until;
	u64 counted_until;
	struct counters count;

	/* Under model_data_lock. */
	unsigned int failing;	/* a bit for each operation */
	unsigned int bad;	/* likewise, but only at the bad sectors */
	u64 bad_sector, bad_sectors;
	bool heals;		/* a write mends those */
	bool unplugged;
	struct xarray pages;
	struct xarray undo;	/* what a power cut may bring back */
	struct xarray undo_at_crash;
};

/* The private part of a SCSI command. */
struct job {
	struct hrtimer timer;
	struct work_struct work;
	struct scsi_cmnd *cmd;
	struct drive *drive;
	enum operation op;
	u64 sector;
	u32 sectors;
};

enum { DISK, FLASH, MORE_DISKS, MAX_DRIVES = MORE_DISKS + 4 };

extern struct drive model_drives[MAX_DRIVES];
extern unsigned int model_nr_drives;
extern spinlock_t model_clock_lock;	/* time, energy and counters */
extern struct mutex model_data_lock;	/* contents and faults */

#define for_each_drive(drive) \
	for (struct drive *drive = model_drives; drive < model_drives + model_nr_drives; drive++)

/* commands.c: under model_clock_lock. Returns the time of completion. */
u64 model_decode(struct job *job, u64 now);

/* mechanics.c: under model_clock_lock. */
void model_catch_up(struct drive *drive, u64 now);
void model_spin_up(struct drive *drive);
u64 model_schedule(struct job *job);
u64 model_millijoules(const struct drive *drive);

/* contents.c: under model_data_lock. */
void model_transfer(struct job *job);
void model_arm_cut(unsigned long commands, u64 seed);
void model_crash_instead(void);
void model_unplug(struct drive *drive);
bool model_power_is_cut(void);
void model_restore_power(void);
void model_erase(struct drive *drive);

/* control.c */
extern const struct proc_ops model_proc_ops;
extern struct notifier_block model_shutdown_notifier;

#endif
