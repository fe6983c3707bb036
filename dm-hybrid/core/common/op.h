/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The core does no I/O. It hands out operations, and its caller carries them out and
 * reports how they ended.
 */
#ifndef DM_HYBRID_OP_H
#define DM_HYBRID_OP_H

#include <linux/kernel.h>
#include <linux/list.h>

#include "stats.h"

/* Threads that may block, each on its own kind of operation. */
enum hy_worker {
	HY_FLASH_WORKER,	/* writes that waited, fills and the buffer; never the disk */
	HY_COMMIT_WORKER,	/* the table and the superblocks; never the disk */
	HY_DISK_WORKER,		/* all that reaches the disk, through a spin-up if need be */
	HY_COPY_WORKER,		/* write-back, and tasks such as a start */
	HY_TRIM_WORKER,
	HY_WORKERS,
};

enum hy_device {
	HY_FLASH,
	HY_DISK,
	HY_TABLE,		/* the flash, in whole pages; a write ends with a flush of it */
};

/* The result is 0 or an error, unless it says otherwise. -ENODATA is a bad sector. */
enum hy_op_kind {
	HY_OP_READ,
	HY_OP_WRITE,		/* for a request's own to flash, see hy_core_checksums() */
	HY_OP_FLUSH,
	HY_OP_TRIM,
	HY_OP_ZERO,

	HY_OP_PROBE,		/* the result is an enum hy_spin */
	HY_OP_STOP,
	HY_OP_ASK_TEST,		/* the result is 1 if a self-test runs, 0 or -EAGAIN */
	HY_OP_GUARD_TEST,	/* let nothing stop the disk while count is not 0 */

	HY_OP_COPY_IN,		/* count sectors of the request, from skip on, into pages */
	HY_OP_COPY_OUT,		/* the reverse */
	HY_OP_ALLOCATE,		/* sets memory to bytes zeroes and pages to count pages, or fails */
	HY_OP_COMPUTE,		/* call compute() without the lock */
	HY_OP_CHECKSUM,		/* call hy_op_checksum() without the lock */
	HY_OP_VERIFY,		/* what the request has read; the result is 0 or -EILSEQ */
	HY_OP_PAUSE,		/* let others have the lock */

	/* These are not reported. */
	HY_OP_FREE,		/* what was allocated, of which the operation itself may be a part */
	HY_OP_END,		/* the request, with this result */
};

enum hy_need {
	HY_BACKGROUND,		/* nobody waits for it */
	HY_CONVENIENT,		/* foreground, but flash would have done as well */
	HY_NEEDED,		/* foreground; only this restarts the idle time */
};

/* Some sectors of each of several blocks, which lie side by side in memory. */
struct hy_scatter {
	u32 blocks;
	u64 sectors[HY_RUN_BLOCKS];
	sector_t start[HY_RUN_BLOCKS];	/* of each on the device */
};

struct hy_op {
	struct list_head link;
	enum hy_op_kind kind;
	enum hy_device device;
	enum hy_worker owner;		/* is woken when it ends */
	int result;
	bool pending;			/* it has not ended */
	bool locked;			/* a copy that must be made before the lock is dropped */

	/* Where a transfer goes; hy_op_next_piece() knows all three forms. */
	sector_t sector;
	u32 count;
	const struct hy_scatter *scatter;
	const sector_t *places;		/* of each page */
	u32 ahead;			/* sectors that will be read after these */

	/* Its data is in pages, from sector offset on, or else the request's, from skip on. */
	void **pages;
	u32 offset, skip;
	struct hy_io *io;		/* the request that it serves, if any */

	union {
		int (*compute)(struct hy_op *op);
		struct {
			void *memory;
			size_t bytes;
		};
		struct {
			u16 *checksums;	/* for each page; its places are then those on the disk */
			u32 seed;
		};
	};

	/* For the disk's queue. */
	bool queued;
	bool bulk;			/* part of a long run of writes */
	bool start_first;		/* the drive is told to start as well */
	enum hy_need need;
	struct hy_origin origin;
};

/* Consecutive sectors of a device, and their offset in the operation's pages. */
struct hy_piece {
	sector_t sector;
	u32 count, offset;
};

/* Moves @piece, which starts as zeroes, on through a transfer. Needs no lock. */
bool hy_op_next_piece(const struct hy_op *op, struct hy_piece *piece);

enum hy_way {
	HY_WAY_FLASH,
	HY_WAY_DISK,
	HY_WAY_WAIT_COMMIT,	/* start a commit, and ask again after it */
	HY_WAY_WAIT_SLOT,	/* ask again when I/O to a slot has ended */
	HY_WAY_BUFFER,		/* to or from the DRAM buffer */
	HY_WAY_WAIT_DISK,	/* ask again when write-back has got on */
	HY_WAY_FAIL,		/* the flash is full, and write-back fails */
};

struct hy_request {
	/* Set by the caller. Routing may lower count; ask again for the rest. */
	sector_t sector;
	u32 count;
	bool write;
	bool metadata;
	bool durable;		/* a write with FUA */
	bool verified;		/* with the end of a read, which is -EILSEQ if that failed */
	bool retry;		/* it has waited, and lies in one block */

	/* Set by routing. */
	bool sequential, catches_up, outsize, scattered, write_hot, reads_first, played;
	bool counted;		/* among the committer's writes */
	u16 after;		/* the generations before this must be on the disk before it is */
	enum hy_way way;
	hy_slot_t slot;		/* HY_WAY_FLASH: the first of consecutive slots */
	enum hy_need need;	/* HY_WAY_DISK */
	enum hy_cause cause;	/* HY_WAY_DISK */
};

/* Where the most that one piece of @request can cover ends. */
static inline sector_t hy_request_reach(const struct hy_request *request)
{
	return min_t(sector_t, request->sector + request->count,
		     hy_block_start(hy_block_of(request->sector)) +
		     HY_RUN_BLOCKS * HY_BLOCK_SECTORS);
}

static inline bool hy_in_one_block(sector_t sector, u32 count)
{
	return count - 1 < HY_BLOCK_SECTORS - hy_offset_in_block(sector);
}

/* A request in the core's hands. */
struct hy_io {
	struct hy_request request;
	struct hy_op op;		/* its present step; the link serves every queue */
	struct list_head writing;	/* among the writes on their way to the disk */
};

static inline struct hy_io *hy_io_take(struct list_head *queue)
{
	struct hy_io *io = list_first_entry_or_null(queue, struct hy_io, op.link);

	if (io)
		list_del(&io->op.link);
	return io;
}

/* Makes the request's next step, for all of its sectors. Who submitted it is kept. */
struct hy_op *hy_io_step(struct hy_io *io, enum hy_op_kind kind, enum hy_device device);
struct hy_op *hy_io_end(struct hy_io *io, int result);

#endif
