/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The core wakes nobody and prints nothing. It leaves signals here, and whoever
 * drops the lock acts on them.
 */
#ifndef DM_HYBRID_WORK_H
#define DM_HYBRID_WORK_H

#include "op.h"

/* Numbers of bits. Those below HY_WORKERS wake that worker. */
enum hy_signal {
	HY_SIGNAL_PROGRESS = HY_WORKERS,	/* for callers that wait */
	HY_SIGNAL_EVENT,			/* userspace should look at the status */
	HY_SIGNAL_LOG,
	HY_SIGNAL_COMMIT,			/* one has ended */
	HY_SIGNAL_BURST,			/* likewise */
};

#define HY_WORKER_BITS	(BIT(HY_WORKERS) - 1)

enum hy_level {
	HY_INFO,
	HY_WARNING,
	HY_ERROR,
	HY_FREQUENT_ERROR,
};

#define HY_LOG_LINES	4

struct hy_work {
	u32 signals;
	u32 awake;				/* workers that will ask again unprompted */
	struct list_head ready[HY_WORKERS];	/* operations that each is yet to be given */
	hy_ms_t due[HY_WORKERS];

	/* Writes that cannot start are parked, and later routed again. So is a read whose check must wait. */
	struct list_head parked, unparked;
	struct list_head stalled;		/* those that wait for write-back */
	bool fill_waits, copy_waits;

	u32 nr_lines;
	struct hy_line {
		enum hy_level level;
		char text[256];
	} lines[HY_LOG_LINES];
};

void hy_work_init(struct hy_work *work);

static inline void hy_signal(struct hy_work *work, enum hy_signal signal)
{
	work->signals |= BIT(signal);
}

/* A worker that calls this for itself is asked again after a pause. */
static inline void hy_wake(struct hy_work *work, enum hy_worker worker)
{
	work->signals |= BIT(worker);
}

static inline void hy_wake_all(struct hy_work *work)
{
	work->signals |= HY_WORKER_BITS;
}

/* For the worker itself. Returns whether @time has come; if not, it is woken then. */
static inline bool hy_time_has_come(struct hy_work *work, enum hy_worker worker, hy_ms_t time,
				    hy_ms_t now)
{
	return hy_reached(time, now, &work->due[worker]);
}

/* For whoever drops the lock, who must act on every bit that this returns. */
static inline u32 hy_take_signals(struct hy_work *work)
{
	u32 signals = work->signals & ~work->awake;

	if (signals) {
		work->signals &= ~signals;
		work->awake |= signals & HY_WORKER_BITS;
	}
	return signals;
}

/* Has @worker carry out @op. */
void hy_post(struct hy_work *work, enum hy_worker worker, struct hy_op *op);

/* The same, for the operation's owner, after making it of these fields. */
#define hy_issue(work, op, worker, ...) \
	hy_post(work, worker, ({ *(op) = (struct hy_op) { .owner = (worker), __VA_ARGS__ }; (op); }))

/* Lets the parked writes, and the fills and the burst that wait, try again. */
void hy_retry(struct hy_work *work);

/* Queues a write that waits for write-back. */
void hy_stall(struct hy_work *work, struct hy_op *write);

/* The stalled writes too: the first few, or all. */
void hy_retry_some(struct hy_work *work, u32 count);
void hy_retry_all(struct hy_work *work);

__printf(3, 4) void hy_log(struct hy_work *work, enum hy_level level, const char *format, ...);

enum hy_mode {
	HY_MODE_INACTIVE,	/* the cache is not loaded yet */
	HY_MODE_RW,
	HY_MODE_FAILED,		/* crash rule 7 */
	HY_MODE_RETIRED,
};

/* Why the mode is failed, from the mildest to the worst. */
enum hy_fault {
	HY_FAULT_NONE,
	HY_FAULT_DISK,		/* a flush of it; the table is still committed */
	HY_FAULT_FLASH,
	HY_FAULT_INDEX,		/* it may show older data, so reads fail too */
};

enum hy_phase {
	HY_PHASE_AWAKE,
	HY_PHASE_SUSPENDING,
	HY_PHASE_HIBERNATING,	/* until the image is restored, or given up */
	HY_PHASE_RESTORING,	/* this kernel is about to be replaced by an image */
};

enum hy_drain {
	HY_DRAIN_NONE,
	HY_DRAIN_RUNNING,
	HY_DRAIN_DONE,
	HY_DRAIN_FAILED,
};

/* What the device may do. */
struct hy_state {
	enum hy_mode mode;
	enum hy_fault fault;
	bool running;			/* between a resume and a suspend */
	enum hy_phase phase;		/* unless awake, every write is treated as FUA */
	bool awaits_image;		/* one may be about to be restored, so nothing is changed */
	bool shutting_down;
	enum hy_drain drain;
	hy_ms_t stay_clean_until;	/* after a drain */
	s64 epoch;			/* the Unix time at which the clock read zero */
};

static inline bool hy_is_loaded(const struct hy_state *state)
{
	return state->mode == HY_MODE_RW || state->mode == HY_MODE_FAILED;
}

/* No background work is started, so none may be waited for. */
static inline bool hy_is_resting(const struct hy_state *state)
{
	return !state->running || state->phase != HY_PHASE_AWAKE || state->awaits_image ||
	       state->shutting_down || state->fault == HY_FAULT_INDEX;
}

void hy_end_drain(struct hy_state *state, enum hy_drain outcome);

/* Latches a failure of @what. Until the cache is loaded, that is left to the loader. */
void hy_fail(struct hy_state *state, struct hy_work *work, enum hy_fault fault, const char *what);

#endif
