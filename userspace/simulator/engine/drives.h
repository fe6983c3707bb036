/* SPDX-License-Identifier: GPL-2.0 */
/* Models of a hard disk and of flash. Each serves one request at a time, in order. */
#ifndef SIMULATOR_DRIVES_H
#define SIMULATOR_DRIVES_H

#include "request.h"

#define PAGE_SECTORS	8

/* Documentation/reference.md says what each means. */
struct figures {
	u32 capacity_mib;
	u32 spinup_ms, seek_min_us, seek_max_us, rpm, disk_page_ns;
	u32 spinup_mw, seek_mw, read_mw, write_mw, idle_mw, standby_mw;
	u32 idle_flush_wakes, raid5_stripe_kib;
	u32 flash_page_ns, flash_program_ns, flash_read_us, flash_write_us, flash_flush_us, flash_mw;
};

enum disk_state {
	DISK_STARTING,
	DISK_SEEKING,
	DISK_READING,
	DISK_WRITING,
	DISK_IDLE,
	DISK_ASLEEP,
	DISK_STATES,
};

struct disk {
	const struct figures *figures;
	s64 timer;		/* the drive stops itself after this long; 0 for never */
	sector_t capacity, head;
	bool spinning, unflushed;
	s64 busy_until, counted_until;
	s64 time_in[DISK_STATES];
	u64 wakes, sectors[OPERATIONS];
	u64 small_writes;	/* of RAID-5 */
	s64 parity_time;	/* that they took on the disk beside this one */
};

struct flash {
	const struct figures *figures;
	s64 busy_until, busy_time;
	u64 sectors[OPERATIONS];
};

void disk_init(struct disk *disk, const struct figures *figures, s64 timer);

/* These two return the time at which the request completes. */
s64 disk_serve(struct disk *disk, s64 now, enum operation operation, sector_t sector, u32 count);
s64 flash_serve(struct flash *flash, s64 now, enum operation operation, u32 count);

/* Also brings time_in up to @now. */
bool disk_spins(struct disk *disk, s64 now);
void disk_stop(struct disk *disk, s64 now);

/* Of both drives, and of a disk that sleeps for the same time. */
double drives_joules(const struct disk *disk, const struct flash *flash);
double drives_floor_joules(const struct disk *disk);

#endif
