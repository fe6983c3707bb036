/* SPDX-License-Identifier: GPL-2.0 */
/* The I/O paths. A function marked "locked" needs h->lock held, and does not block. */
#ifndef DM_HYBRID_IO_H
#define DM_HYBRID_IO_H

#include <linux/bio.h>

#include "../hybrid.h"
#include "../policy/admit.h"

/* A bio on its way to the disk. */
struct hy_disk_io {
	struct list_head link;
	struct bio *bio;
	struct hy_origin origin;
	enum hy_need need;
	u32 sectors;
	bool bulk;
};

enum hy_stage {
	HY_STAGE_ENDING,	/* the target has nothing more to do for it */
	HY_STAGE_HIT,		/* on flash, by way of hit.c */
	HY_STAGE_FLASH,
	HY_STAGE_FLASH_FLUSH,
	HY_STAGE_DISK,
};

/* Kept with each bio that the target is given. */
struct hy_io {
	struct hy_request request;
	enum hy_stage stage;
	bool fua;
	bool hit;		/* it is counted in sleep.hits, and not by the gate */
	struct bvec_iter iter;	/* of a read hit, to send it to the disk after all */
	struct hy_disk_io disk;
	struct rb_node node;	/* in disk.writes */
	sector_t subtree_last;
};

static inline struct hy_io *hy_io_of(struct bio *bio)
{
	return dm_per_bio_data(bio, sizeof(struct hy_io));
}

static inline void hy_point_at_flash(struct hybrid *h, struct bio *bio,
				     const struct hy_request *request)
{
	bio->bi_iter.bi_sector = hy_slot_sector(&h->store, request->slot) +
				 hy_offset_in_block(request->sector);
	bio_set_dev(bio, h->flash_dev->bdev);
}

/* hit.c */
int hy_map_hit(struct dm_target *ti, struct bio *bio);
int hy_end_hit(struct dm_target *ti, struct bio *bio, blk_status_t *status);

/* bio.c */
int hy_map_bio(struct dm_target *ti, struct bio *bio);
int hy_end_bio(struct dm_target *ti, struct bio *bio, blk_status_t *status);
void hy_shorten(struct bio *bio);
void hy_note_submitter(struct bio *bio);
void hy_remap_to_flash(struct hybrid *h, struct bio *bio);
void hy_send_to_disk(struct hybrid *h, struct bio *bio);		/* locked */
void hy_end_all(struct bio_list *bios, blk_status_t status);

/* read.c, write.c, discard.c */
int hy_map_read(struct hybrid *h, struct bio *bio);
bool hy_read_from_disk_instead(struct hybrid *h, struct bio *bio);	/* locked */
int hy_map_write(struct hybrid *h, struct bio *bio);
int hy_map_discard(struct hybrid *h, struct bio *bio);
void hy_retry_work(struct work_struct *work);
void hy_wake_parked(struct hybrid *h);					/* locked */
void hy_disk_write_done(struct hybrid *h, struct hy_io *io);		/* locked */
bool hy_disk_write_in_flight(struct hybrid *h, hy_block_t block);	/* locked */

/* Evicts every slot that is clean and idle. Blocks. */
void hy_drop_clean(struct hybrid *h);

/* flush.c */
void hy_committer_init(struct hybrid *h);
int hy_map_flush(struct hybrid *h, struct bio *bio);
void hy_commit_soon(struct hybrid *h);					/* locked */
void hy_commit_when_due(struct hybrid *h);				/* locked */
void hy_wait_for_commit(struct hybrid *h, struct bio *bio);		/* locked */
void hy_wait_for_disk_flush(struct hybrid *h, struct bio *bio);		/* locked */

/* Any flush of the flash but a commit's is counted in committer.flushes, until the second. */
bool hy_flush_in_flight(struct hybrid *h);				/* locked */
void hy_flush_ended(struct hybrid *h, bool failed, const char *what);	/* locked */

/* Writes the superblock with the latest usage, and latches a failure. Blocks. */
int hy_update_super(struct hybrid *h);

/* Commits what has changed, and leaves the worker idle. Only while not running. */
void hy_commit_and_stop(struct hybrid *h);

/* fault.c. Each latches a failure: of the flash, of the disk, or of the index. */
void hy_fail(struct hybrid *h, const char *what);			/* locked */
void hy_fail_disk_flush(struct hybrid *h);				/* locked */
void hy_cut_off(struct hybrid *h, const char *what);			/* locked */

enum hy_health hy_health_of(const struct hy_drive *drive, u64 errors);

/* Sends an event if the health of either device has changed. */
void hy_note_health(struct hybrid *h);					/* locked */

/* fill.c */
void hy_fill_work(struct work_struct *work);
void hy_fills_clip(struct hybrid *h, struct hy_request *read);		/* locked */
bool hy_fill_join(struct hybrid *h, struct bio *bio);			/* locked */
bool hy_fill_for_miss(struct hybrid *h, struct bio *bio);
void hy_fill_ahead(struct hybrid *h);
void hy_fills_go_on(struct hybrid *h);					/* locked */

/* Takes the range from every fill. True if one is writing some of it to flash. */
bool hy_fills_cancel(struct hybrid *h, sector_t start, sector_t end);	/* locked */

/* trim.c */
void hy_trim_work(struct work_struct *work);
void hy_trim_when_due(struct hybrid *h);				/* locked */

/* Trims for a moment, and leaves the rest to the background. Blocks. */
void hy_trim_new_cache(struct hybrid *h);

/* writeback.c */
int hy_copier_init(struct hybrid *h);
void hy_copier_exit(struct hybrid *h);

/* disk.c */
void hy_disk_work(struct work_struct *work);
void hy_disk_kick(struct hybrid *h);					/* locked */
void hy_disk_queue(struct hybrid *h, struct hy_disk_io *io);		/* locked */
void hy_disk_done(struct hybrid *h, struct hy_disk_io *io);		/* locked */

/*
 * Waits for one read into disk.head, write from it, or flush (a write of no
 * sectors). For the disk's worker, or while that is stopped.
 */
int hy_disk_transfer(struct hybrid *h, blk_opf_t op, sector_t sector, u32 count,
		     enum hy_cause cause);

/* Flushes the disk if it is owed that. From where hy_disk_transfer() may be called. */
void hy_disk_pay(struct hybrid *h);

/* Pays what is owed, and leaves the worker idle. Only while not running. */
void hy_disk_settle(struct hybrid *h);

/* sense.c */
void hy_sense_init(struct hybrid *h);

/* What others have done with the disk so far is no news. */
void hy_sense_reset(struct hybrid *h);

/* The disk may have been started unseen: asks it at once, or else forgets its state. */
void hy_sense_doubt(struct hybrid *h);					/* locked */
void hy_sense_system_sleep(struct hybrid *h, bool over);			/* locked */
void hy_sense_poll(struct hybrid *h, hy_ms_t now);			/* locked */
void hy_sense_observe(struct hybrid *h, hy_ms_t now, enum hy_spin spin);	/* locked */
void hy_sense_probe(struct hybrid *h);
void hy_sense_self_test(struct hybrid *h);
void hy_sense_trace_wakes(struct hybrid *h, u64 wakes_before);		/* locked */

/* compare.c. Returns an enum hy_start or an error, and renews the witnesses in RAM. */
int hy_compare_disk(struct hybrid *h);

/* witness.c */
void hy_witnesses_load(struct hybrid *h);
void hy_witnesses_note_write(struct hybrid *h, const struct hy_io *io);	/* locked */
bool hy_witnesses_due(struct hybrid *h, hy_ms_t now, hy_ms_t *due);	/* locked */
void hy_witnesses_update(struct hybrid *h);

/* Writes @bio as far as the end of its last witness, and advances past that. */
int hy_witnesses_write(struct hybrid *h, struct bio *bio, enum hy_cause cause);

#endif
