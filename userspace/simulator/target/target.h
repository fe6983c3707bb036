/* SPDX-License-Identifier: GPL-2.0 */
/* Stands in for dm-hybrid/io/, file for file, around the module's own policy/ and map/. */
#ifndef SIMULATOR_TARGET_H
#define SIMULATOR_TARGET_H

#include <linux/kernel.h>

#include "dm-hybrid/policy/admit.h"
#include "dm-hybrid/policy/buffered.h"
#include "dm-hybrid/policy/cache.h"
#include "engine/machine.h"

#define MAX_FILLS	64

/* A request of the target's to the disk. The caller sets all but the event. */
struct disk_io {
	struct event event;
	enum operation operation;
	sector_t sector;
	u32 count;
	enum hy_need need;
	enum hy_cause cause;
	bool bulk;		/* part of a long run of writes */
	void (*done)(struct machine *machine, struct disk_io *io);
};

/* As much of a request as routing sends one way: what a bio is to the module. */
struct part {
	struct event event;
	struct disk_io disk;
	struct hy_request request;
	struct io *io;
	bool loads;		/* a read from flash that the buffer is to keep */
	u64 stamp;
};

struct committer {
	struct event start, timer, end;
	bool wanted, armed, running;
	struct queue waiters, covered;	/* by the next commit, and by the running one */
	u32 *pages, nr_pages;
	u64 rounds;
};

struct copier {
	struct event merged, chunk_read;
	struct disk_io flush;
	sector_t start[HY_RUN_BLOCKS];
	u64 sectors[HY_RUN_BLOCKS];
	u32 blocks, writes;		/* of the chunk under way */
	bool copied;
};

struct buffering {
	struct event timer;
	struct queue waiters, covered;	/* by the next sweep, and by the running one */
	struct queue mergers;
	bool sweep_wanted;
};

struct target {
	struct hy_cache cache;
	void *map_memory;
	bool stopping;

	struct event retry;
	struct queue parked;
	struct queue disk_writes;	/* parts */

	struct event disk_work, disk_timer;
	struct queue bulk;		/* writes that wait for room at the disk */
	u32 bulk_sectors;
	struct disk_io debt_flush;
	bool flush_wanted, paying;
	u64 paying_for;
	struct queue flush_waiters, flush_covered;

	struct event fill_work;
	struct fill *fills[MAX_FILLS];
	u32 nr_fills, fill_blocks;

	struct committer committer;
	struct copier copier;
	struct buffering buffering;
};

static inline hy_ms_t policy_time(const struct machine *machine)
{
	return machine->clock.now / MILLISECOND;
}

static inline void send_to_flash(struct machine *machine, struct event *done,
				 enum operation operation, u32 count)
{
	clock_set(&machine->clock, done,
		  flash_serve(&machine->flash, machine->clock.now, operation, count));
}

static inline struct part *part_of(struct event *event)
{
	return container_of(event, struct part, event);
}

/* target.c */
void target_create(struct machine *machine);
void target_destroy(struct machine *machine);
void target_submit(struct machine *machine, struct io *io, enum operation operation);
void part_end(struct machine *machine, struct event *event);
void part_to_flash(struct machine *machine, struct part *part);
void part_to_disk(struct machine *machine, struct part *part,
		  void (*done)(struct machine *machine, struct disk_io *io));

/* read.c, write.c and discard.c. The first two return how many sectors they took. */
u32 read_submit(struct machine *machine, struct part *part);
u32 write_submit(struct machine *machine, struct part *part);
void discard_submit(struct machine *machine, sector_t start, sector_t end);
bool disk_write_in_flight(const struct target *target, hy_block_t block);
void wake_parked(struct machine *machine);
void retry_work(struct machine *machine, struct event *event);

/* buffer.c. All but the first two need a buffer. */
void buffer_create(struct target *target);
void buffer_destroy(struct target *target);
void buffer_read(struct machine *machine, struct part *part);
void buffer_keep(struct machine *machine, const struct hy_request *read, u64 stamp);
void buffer_write(struct machine *machine, struct part *part);

/* These fire @then once the pages are on flash. The second returns false if they are already. */
void buffer_flush(struct machine *machine, struct event *then);
bool buffer_merge(struct machine *machine, struct event *then);

/* files.c */
void file_submit(struct machine *machine, const struct placement *file, bool opens);

/* fill.c */
void fill_ahead(struct machine *machine);
bool fill_has_room(const struct target *target, u32 blocks);
void fill_start(struct machine *machine, const struct hy_fill_plan *plan, enum hy_need urgency,
		enum hy_cause cause, struct part *reader);
void fills_clip(const struct target *target, struct hy_request *read);
bool fill_join(struct machine *machine, struct part *reader);
bool fills_cancel(struct target *target, sector_t start, sector_t end);
void fills_go_on(struct machine *machine);
void fill_work(struct machine *machine, struct event *event);

/* flush.c */
void committer_init(struct target *target);
void flush_submit(struct machine *machine, struct part *part);
void commit_soon(struct machine *machine);
void commit_when_due(struct machine *machine);

/* disk.c */
void disk_issue(struct machine *machine, struct disk_io *io, enum hy_cause cause);
void disk_kick(struct machine *machine);
void disk_want_flush(struct machine *machine);
void disk_work(struct machine *machine, struct event *event);

/* writeback.c */
void burst_start(struct machine *machine);

#endif
