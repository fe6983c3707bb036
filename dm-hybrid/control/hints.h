/* SPDX-License-Identifier: GPL-2.0 */
/* What the messages about files and pins share. They run one at a time, on a running target. */
#ifndef DM_HYBRID_HINTS_H
#define DM_HYBRID_HINTS_H

#include "../io/io.h"
#include "../policy/files.h"
#include "control.h"

#define HY_HINT_EXTENTS	256

/* A message's words, parsed whole before anything is changed or the reply overwrites them. */
struct hy_hint {
	u64 numbers[4];
	struct hy_extent extents[HY_HINT_EXTENTS];
	u32 nr_extents;
	char *result;
	unsigned int maxlen;
};

struct hy_tally {
	u64 cached, pinned;	/* sectors */
};

/* hints.c. Call it with the lock held. */
void hy_hints_changed(struct hybrid *h);

/* files.c */
int hy_on_file(struct hybrid *h, struct hy_hint *hint);
int hy_on_file_more(struct hybrid *h, struct hy_hint *hint);
int hy_on_file_open(struct hybrid *h, struct hy_hint *hint);
int hy_on_file_forget(struct hybrid *h, struct hy_hint *hint);
int hy_on_file_at(struct hybrid *h, struct hy_hint *hint);
int hy_on_file_list(struct hybrid *h, struct hy_hint *hint);

/* volumes.c */
int hy_on_vouch(struct hybrid *h, struct hy_hint *hint);
int hy_on_vouch_log(struct hybrid *h, struct hy_hint *hint);
int hy_on_doubt(struct hybrid *h, struct hy_hint *hint);

/* pins.c */
int hy_on_cached(struct hybrid *h, struct hy_hint *hint);
int hy_on_dirty_list(struct hybrid *h, struct hy_hint *hint);
int hy_on_pin(struct hybrid *h, struct hy_hint *hint);
int hy_on_pin_later(struct hybrid *h, struct hy_hint *hint);
int hy_on_unpin(struct hybrid *h, struct hy_hint *hint);
int hy_on_unpin_all(struct hybrid *h, struct hy_hint *hint);

/* Adds an extent's sectors to @tally, pinning its slots first if asked to. */
int hy_visit_extent(struct hybrid *h, sector_t start, u32 count, bool pin,
		    struct hy_tally *tally);

/* Call it with the lock held. */
void hy_cancel_pin_fills(struct hybrid *h, sector_t start, sector_t end);

#endif
