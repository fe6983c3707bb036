/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The core holds all of the cache's state and makes every decision, the crash rules among
 * them. It knows no bio, lock or clock, allocates nothing and calls nothing outside itself, so
 * the module, the simulator and the tests run the same code. Documentation/design.md follows
 * requests through it.
 *
 * An event goes in, with the time, and an operation may come out. The caller holds one lock
 * over each call, and none takes long. Before it drops the lock it acts on hy_take_signals().
 *
 * Its parts lie in layers, and each calls only those below it: common/, cache/, then
 * spindle/, files/, buffer/ and format/, then reads/, then writes/, and last this folder.
 */
#ifndef DM_HYBRID_CORE_H
#define DM_HYBRID_CORE_H

#include "task.h"
#include "writes/route.h"
#include "writes/copier.h"
#include "writes/scrub.h"
#include "reads/fill.h"

/* The pages that it needs for itself: for tasks, a commit, checks, witnesses and a superblock. */
#define HY_COPY_PAGES	(HY_RUN_BLOCKS * HY_BLOCK_PAGES)
#define HY_CORE_PAGES	(HY_COPY_PAGES + HY_COMMIT_PAGES + HY_CHECKS * HY_BLOCK_PAGES + \
			 HY_HEAD_SECTORS / HY_PAGE_SECTORS + 1)

/* The disk's worker, besides the queue that it serves. */
struct hy_schedule {
	struct hy_op command;		/* nothing else is done meanwhile */
	bool probed;			/* for the operation that is next in the queue */
	bool checking_test;

	struct hy_op transfer;		/* a flush or a start, which goes through the queue */
	bool awaits_own;		/* the worker's own transfer has been issued */
	u64 paying;			/* what that flush covers */
	struct list_head covered;	/* the requests that wait for it */
};

struct hy_core {
	struct hy_state state;
	struct hy_files *files;		/* NULL until one has been named */
	struct hy_buffer *buffer;	/* NULL while there is none */
	struct hy_settings settings;
	struct hy_work work;
	struct hy_cache cache;
	struct hy_fills fills;
	struct hy_writes writes;
	struct hy_stats stats;
	struct hy_reads reads;
	struct hy_spindle spindle;
	struct hy_disk disk;
	struct hy_schedule schedule;
	struct hy_writeback writeback;
	struct hy_copier copier;
	struct hy_scrubber scrubber;
	struct hy_committer committer;
	struct hy_supers supers;
	struct hy_witnessing witnessing;
	struct hy_checker checker;
	struct hy_trimmer trimmer;
	struct hy_task task;

	enum hy_start start;
	hy_ms_t image_due;		/* when an awaited image is given up */
	struct hy_op pause;
};

/*
 * core.c. A start is: init, hy_task_examine, reset, empty, perhaps inherit, hy_task_format
 * or hy_task_load, mode rw, and resume. A stop is: suspend, and hy_task_stop.
 */

/* @core is zeroes but for its settings. @pages are HY_CORE_PAGES of HY_PAGE_BYTES. */
void hy_core_init(struct hy_core *core, void **pages, hy_ms_t now);

/* Before a load, gives write-back the pages of so many slots, in place of those of the tasks. */
void hy_core_reserve(struct hy_core *core, void **pages, u32 slots);

/* Forgets the counters and the disk. The usage is taken from the superblock, if one was read. */
void hy_core_reset(struct hy_core *core, hy_ms_t now);

/* While the mode is inactive. Slow, and needs no lock. @memory is as for hy_map_init(). */
void hy_core_empty(struct hy_core *core, void *memory, struct hy_shape shape, sector_t disk_sectors,
		   hy_ms_t now);

/* Takes the counters, the disk's state, the files and a drain from a core that has stopped. */
void hy_core_inherit(struct hy_core *core, struct hy_core *old);

/* Takes its index too, in place of one from the flash. */
void hy_core_inherit_index(struct hy_core *core, const struct hy_core *old);

void hy_core_resume(struct hy_core *core, hy_ms_t now);
void hy_core_suspend(struct hy_core *core);

/* Whether no operation is under way, or about to be. Requests are the caller's to count. */
bool hy_core_is_still(const struct hy_core *core);

/* Call after changing files or buffer. */
void hy_core_link(struct hy_core *core);

/*
 * The next thing for a worker to do. With NULL it sleeps until it is signalled, or until
 * *@due. Copies, and what is not reported, it does before it asks again.
 */
struct hy_op *hy_core_next(struct hy_core *core, enum hy_worker worker, hy_ms_t now, hy_ms_t *due);

/* Reports an operation. Returns the next step of a request, for the caller to take; or NULL. */
struct hy_op *hy_core_done(struct hy_core *core, struct hy_op *op, int result, hy_ms_t now);

/*
 * requests.c. These take a request, and return as hy_core_done(). A read or a write may be
 * cut short, and the rest is then a request of its own. The origin of @io's operation says
 * who submitted it.
 */
struct hy_op *hy_core_read(struct hy_core *core, struct hy_io *io, hy_ms_t now);
struct hy_op *hy_core_write(struct hy_core *core, struct hy_io *io, hy_ms_t now);
struct hy_op *hy_core_discard(struct hy_core *core, struct hy_io *io, hy_ms_t now);

/* @simple says that the caller can flush the flash without blocking. */
struct hy_op *hy_core_flush(struct hy_core *core, struct hy_io *io, bool simple, hy_ms_t now);

struct hy_op *hy_request_done(struct hy_core *core, struct hy_io *io, hy_ms_t now);
void hy_requests_work(struct hy_core *core, hy_ms_t now);

/* The short way, for a plain request in one block. If true, it goes to its slot on flash. */
static __always_inline bool hy_core_hit(struct hy_core *core, struct hy_request *request,
					bool write, hy_ms_t now)
{
	const struct hy_state *state = &core->state;

	if (unlikely(state->mode != HY_MODE_RW || state->phase != HY_PHASE_AWAKE || core->buffer))
		return false;
	if (!hy_in_whole_pages(request->sector, request->count))
		return false;
	if (!write)
		return likely(!core->reads.streams.running_dry) && hy_hit_read(&core->reads, request, now);
	/* Crash rule 6: only the long way cancels fills. */
	if (unlikely(core->fills.count || state->awaits_image) || !hy_hit_write(&core->writes, request, now))
		return false;
	hy_commit_write_sent(&core->committer, request);
	return true;
}

/* A read must have been verified. If it has failed, or this is false, report the operation that the second makes of it. */
static __always_inline bool hy_core_hit_done(struct hy_core *core, struct hy_request *request)
{
	hy_commit_write_ended(&core->committer, request);
	return likely(core->state.phase == HY_PHASE_AWAKE) && hy_hit_done(&core->cache, request);
}

struct hy_op *hy_core_hit_op(struct hy_io *io);

/*
 * For a request's own transfer to or from flash, which is of whole pages. Neither needs the lock.
 *
 * Each page of a read must sum to its number here, unless that is 0. A mismatch only has the core
 * look for itself. A write's pages can change in flight, so it is made from a copy, whose sums are
 * first stored here. With no memory for that it ends with -ENOMEM, and the core uses its own.
 */
static inline u16 *hy_core_checksums(const struct hy_core *core, const struct hy_request *request)
{
	return hy_map_checksums(&core->cache.map, request->slot) +
	       hy_offset_in_block(request->sector) / HY_PAGE_SECTORS;
}

/* schedule.c */
enum hy_action {
	HY_ACTION_NONE,
	HY_ACTION_PROBE,
	HY_ACTION_FLUSH,
	HY_ACTION_AGAIN,	/* nothing, but let others have the lock before asking again */
	HY_ACTION_RANK,
	HY_ACTION_PREFETCH,
	HY_ACTION_WRITEBACK,	/* one burst */
	HY_ACTION_START,
	HY_ACTION_CHECK_TEST,
	HY_ACTION_STOP,		/* the spindle counts as stopped already */
};

/*
 * The next thing to do with the disk, which must then be done. With HY_ACTION_NONE, ask
 * again at *due, or sooner if the disk finishes a request or a setting changes. Requests that
 * flash serves can also bring work forward, but none that minds a few seconds' delay.
 */
enum hy_action hy_schedule_next(struct hy_core *core, hy_ms_t now, hy_ms_t *due);

/* disk_worker.c */
void hy_schedule_work(struct hy_core *core, hy_ms_t now);
void hy_schedule_done(struct hy_core *core, struct hy_op *op, hy_ms_t now);
bool hy_schedule_is_idle(const struct hy_core *core);

/* commands.c: what a user, or the system, asks for. */
void hy_core_change_settings(struct hy_core *core, const struct hy_settings *settings, hy_ms_t now);
int hy_core_drain(struct hy_core *core, hy_ms_t stay_clean, hy_ms_t now);
void hy_core_cancel_drain(struct hy_core *core);
void hy_core_stop_disk(struct hy_core *core, hy_ms_t now);
void hy_core_start_disk(struct hy_core *core);
void hy_core_tell_power(struct hy_core *core, bool spins, hy_ms_t now);
void hy_core_clear_stats(struct hy_core *core, hy_ms_t now);

/* The errors that have been counted were those of other flash. */
void hy_core_forget_flash(struct hy_core *core);

/* Forgets what was learned about the workload, and commits what was dropped. */
void hy_core_forget(struct hy_core *core);

/* Takes the file table away, for the caller to free. None may be being ranked. */
struct hy_files *hy_core_take_files(struct hy_core *core);

/* After a change to files or pins: there may be something to fetch, or to record. */
void hy_core_files_changed(struct hy_core *core);

void hy_core_enter_phase(struct hy_core *core, enum hy_phase phase, hy_ms_t now);

/* Someone wants the cache changed, so no image is going to be restored. */
void hy_core_give_up_image(struct hy_core *core, hy_ms_t now);

/* Call when the state may again allow background work. */
void hy_core_carry_on(struct hy_core *core, hy_ms_t now);

#endif
