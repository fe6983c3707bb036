/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The optional DRAM buffer, a volatile write cache in front of flash. It exists
 * while h->cache.buffer is set, which changes only under h->lock. A function
 * marked "locked" needs that lock and a buffer, and does not block.
 */
#ifndef DM_HYBRID_BUFFER_H
#define DM_HYBRID_BUFFER_H

#include "../control/tunables.h"
#include "../io/io.h"
#include "../policy/buffered.h"

/* The buffer is optional, so it neither waits for memory nor touches reserves. */
#define HY_BUFFER_GFP	(GFP_NOWAIT | __GFP_NOMEMALLOC | __GFP_NOWARN)

/* memory.c. The buffer starts out held. */
int hy_buffer_init(struct hybrid *h);
void hy_buffer_exit(struct hybrid *h);

/*
 * Empties the buffer to flash, without a flush, and does without one until each
 * hold has been released. A failed cache keeps what it could not write. These
 * three block, but never for the disk.
 */
void hy_buffer_hold(struct hybrid *h);
void hy_buffer_release(struct hybrid *h);

bool hy_buffer_fits(const struct hy_settings *settings, char complaint[HY_COMPLAINT_BYTES]);

/* Follows a change of buffer_mib or buffer_policy. */
int hy_buffer_remake(struct hybrid *h);

/* Gives every clean page back to the kernel. Blocks. */
void hy_buffer_drop_clean(struct hybrid *h);
void hy_buffer_stock(struct hybrid *h);					/* locked */

/* requests.c. The first two route a bio, and copy its data if the way is HY_WAY_BUFFER. */
void hy_buffer_read(struct hybrid *h, struct bio *bio);			/* locked */
void hy_buffer_write(struct hybrid *h, struct bio *bio);		/* locked */

/*
 * For a read that was routed to flash. If the buffer is to keep the data, returns
 * a bio to submit in its place, which completes it.
 */
struct bio *hy_buffer_load(struct hybrid *h, struct bio *bio);		/* locked */

/* Keeps a read's data, which is current, from sector @offset of a fill's pages. */
void hy_buffer_keep(struct hybrid *h, const struct hy_request *read, struct page **pages,
		    u32 offset);					/* locked */

/* migrate.c */
int hy_migrator_init(struct hybrid *h);
void hy_migrator_exit(struct hybrid *h);

/* Call after anything that may have made a page dirty or due. */
void hy_migrate_when_due(struct hybrid *h);				/* locked */

/* Goes on with a flush once what it covers is on flash. */
void hy_buffer_flush(struct hybrid *h, struct bio *bio);		/* locked */

/* Moves the dirty pages of the next burst's blocks into their slots. Blocks. */
void hy_buffer_merge(struct hybrid *h);

#endif
