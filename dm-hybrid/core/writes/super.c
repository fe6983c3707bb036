// SPDX-License-Identifier: GPL-2.0
/* Updates the two superblocks. */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "commit.h"

/* Each copy is written, and then flushed. */
#define STEPS	(2 * HY_SUPER_COPIES)

u32 hy_supers_update(struct hy_supers *supers)
{
	supers->wanted = true;
	hy_wake(supers->work, HY_COMMIT_WORKER);
	return supers->begun + 1;
}

bool hy_supers_flag(struct hy_supers *supers, u32 flag, bool set)
{
	u32 before = le32_to_cpu(supers->live.flags);

	supers->live.flags = cpu_to_le32(set ? before | flag : before & ~flag);
	return set != !!(before & flag);
}

static void begin(struct hy_supers *supers, hy_ms_t now)
{
	struct hy_stats *stats = supers->spindle->stats;

	if (hy_is_loaded(supers->state)) {
		hy_stats_wear(stats, HY_FLASH_FOR_METADATA, HY_SUPER_COPIES * HY_META_SECTORS);
		hy_usage_save(stats, &supers->spindle->spindown.wakes, supers->state->epoch, now,
			      &supers->live);
	}
	hy_super_advance(&supers->live);
	memcpy(*supers->page, &supers->live, HY_META_BYTES);
	supers->wanted = false;
	supers->begun++;
	supers->step = 0;
}

/* Crash rule 7: another's flush may have failed, and lost this write. */
static int error_of(const struct hy_supers *supers)
{
	return supers->op.result ?: supers->state->fault >= HY_FAULT_FLASH ? -EIO : 0;
}

static void end(struct hy_supers *supers)
{
	supers->ended++;
	supers->error = error_of(supers);
	if (supers->op.result) {
		supers->spindle->stats->flash_errors++;
		hy_fail(supers->state, supers->work, HY_FAULT_FLASH, "an update of the superblock");
	}
	hy_wake(supers->work, HY_DISK_WORKER);
	hy_retry(supers->work);
}

void hy_supers_work(struct hy_supers *supers, hy_ms_t now)
{
	if (supers->begun != supers->ended && (error_of(supers) || ++supers->step == STEPS))
		end(supers);
	if (supers->begun == supers->ended) {
		if (!supers->wanted)
			return;
		begin(supers, now);
	}

	/* The other copy goes first: it may be damaged, and the good one must not tear. */
	if (supers->step == STEPS / 2)
		supers->newest = !supers->newest;
	if (supers->step % 2)
		hy_issue(supers->work, &supers->op, HY_COMMIT_WORKER, .kind = HY_OP_FLUSH);
	else
		hy_issue(supers->work, &supers->op, HY_COMMIT_WORKER, .kind = HY_OP_WRITE,
			 .sector = HY_SUPER_SECTOR(!supers->newest), .count = HY_META_SECTORS,
			 .pages = supers->page);
}
