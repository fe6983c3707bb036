/* SPDX-License-Identifier: GPL-2.0 */
/* A disk that sleeps, and a worker that does to it what the schedule says. */
#ifndef DM_HYBRID_TEST_DRIVE_H
#define DM_HYBRID_TEST_DRIVE_H

#include "fixture.h"

#define SPINUP_TIME	(3 * HY_SECOND)
#define REQUEST_TIME	10

/* A disk that can be asked and stopped, in a state that the cache knows. */
struct fixture *with_drive(struct kunit *test, enum hy_spin spin);

/*
 * A large disk that sleeps after 15 s, and does now. Prefetch is on, but with no
 * reach, streams, back-off or daily budget until the case asks for them.
 */
#define LARGE_DISK_BLOCKS	(1U << 20)
struct fixture *with_prefetch(struct kunit *test, u32 nr_slots);

/* One request, from its queueing to its end. Moves the clock. */
void drive_request(struct fixture *f, enum hy_need need, enum hy_cause cause);

/* A read that flash cannot serve. */
void drive_read(struct fixture *f);

/* A whole read, with its fills. Returns whether flash served all of it. */
bool drive_serve(struct fixture *f, sector_t sector, u32 count);

/* One step of a ranking. Returns whether more are left. */
bool gather_ranks(struct fixture *f);

/* Whether a burst may begin. */
bool may_copy(struct fixture *f);

/* Lets time pass. The schedule is asked only at the times that it names. */
void run_for(struct fixture *f, hy_ms_t time);

static inline void queue_for_disk(struct fixture *f, enum hy_need need, u32 sectors)
{
	hy_spindle_queue(&f->core.spindle, f->now, &(struct hy_op) { .need = need, .count = sectors });
}

#endif
