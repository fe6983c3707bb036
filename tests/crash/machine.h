/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Stands in for the kernel around the core: a clock, the workers, and the operations in flight.
 * Each of these takes its next step after a random delay, so any order of them can come up.
 */
#ifndef CRASH_MACHINE_H
#define CRASH_MACHINE_H

#include <setjmp.h>

#include "dm-hybrid/core/core.h"
#include "drive.h"

#define NEVER		U64_MAX

enum request_kind { READ, WRITE, FLUSH, DISCARD };

/* What a bio is to the module. */
struct request {
	enum request_kind kind;
	sector_t sector;
	u32 count;
	bool fua, metadata;
	contents_t *data;
	void (*end)(struct request *request);

	int error;
	u32 parts;
};

/* As much of a request as the core takes at once. */
struct part {
	struct list_head link;
	struct request *request;
	struct hy_io io;
	u32 count;
	struct hy_op hit;
};

struct worker {
	bool awake;
	hy_ms_t due;			/* while it is not */
	u64 turn;			/* when it next asks; NEVER while it blocks */
};

/* The longest delays, as bits of microseconds, and what else differs from machine to machine. */
struct temper {
	u32 drive_bits[2], worker_bits[HY_WORKERS], caller_bits;
	u32 stall_odds;			/* a transfer takes seconds once in so many, or with 0 never */
	bool blocks;			/* workers wait for flushes and commands */
	bool simple_flush, can_trim;
	bool overwrites_busily;		/* as far as the core can tell; the workloads are too short for that */
	struct hy_disk_facts facts;
	u32 memory_odds;		/* likewise, an allocation fails */
	u32 error_odds[2][HY_OP_ZERO + 1];	/* and each operation of each drive */
	bool only_requests_fail;	/* or a commit would nearly always fail first */
};

struct machine {
	struct drive drives[2];		/* HY_FLASH and HY_DISK */
	bool disk_stopped;
	sector_t last_on_disk;		/* where its latest transfer went */
	struct temper temper;
	u64 clock;			/* microseconds */

	struct hy_core *core;
	struct worker workers[HY_WORKERS];
	struct list_head parts;		/* that have not ended */
	u32 nr_fills;			/* allocated, and not freed */
	u32 errors;			/* that the drives have given this core */
	u32 flash_dies_in;		/* operations of the disk, or 0 */
	bool flash_is_dead;
	bool rots;			/* data on it is being damaged */

	/* Why the bare disk need not be sound: until the next burst has ended, or all have. */
	bool torn, data_given_up;

	void (*user)(void);		/* is called at user_turn */
	u64 user_turn;
	void (*at_rest)(void);		/* when nothing is in flight and no worker is awake */
	void (*held)(const char *what, u64 nanoseconds);

	u32 crash_in;			/* steps of the drives until a jump to crash, or 0 */
	jmp_buf crash;
};

extern struct machine machine;

static inline hy_ms_t now(void)
{
	return machine.clock / 1000;
}

/* Zeroes, which last until the next machine_boot() at most. */
void *ram_alloc(size_t bytes);
void ram_free(void *memory);

/* Ends all that was in flight, each write with or without its effect. The drives stay on. */
void machine_boot(void);

void lock(void);
void unlock(const char *what);

#define locked(call)	({ lock(); call; unlock(#call); })

void submit(struct request *request);

/* Lets one thing happen. */
void machine_step(void);

/* Holds back those of requests that are on their way. */
void machine_stall_disk_writes(void);

/* Waits as a caller in the kernel does, who looks again only when progress is signalled. */
void await_progress(bool (*condition)(void), const char *what);

/* Waits as a user does, for whom the condition may come with a timer. */
void await(bool (*condition)(void), const char *what);

bool machine_is_at_rest(void);

#endif
