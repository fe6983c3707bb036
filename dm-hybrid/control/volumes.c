// SPDX-License-Identifier: GPL-2.0
/* The messages by which userspace, which sees through the layers above, says what lies where. */
#include "../store/witness.h"
#include "hints.h"

enum volume_kind { UNWITNESSED, WITNESSED, WITNESSED_WITH_LOG };

static int tell(struct hybrid *h, const struct hy_hint *hint, enum volume_kind kind)
{
	const struct hy_extent *extent = hint->extents, *past = extent + hint->nr_extents;
	sector_t witness = hint->numbers[0];

	if (witness >= h->ti->len) {
		DMERR_LIMIT("%s: the witness must be within the device", hy_name(h));
		return -EINVAL;
	}
	spin_lock_irq(&h->lock);
	while (extent < past) {
		sector_t start = extent->start, end = start;

		while (extent < past && extent->start == end)
			end += extent++->count;
		if (kind == UNWITNESSED)
			hy_volumes_doubt(h->witnessing.volumes, start, end);
		else
			hy_volumes_vouch(h->witnessing.volumes, start, end, witness,
					 kind == WITNESSED_WITH_LOG);
	}
	h->witnessing.changed = true;
	hy_disk_kick(h);
	spin_unlock_irq(&h->lock);
	return 0;
}

int hy_on_vouch(struct hybrid *h, struct hy_hint *hint)
{
	return tell(h, hint, WITNESSED);
}

int hy_on_vouch_log(struct hybrid *h, struct hy_hint *hint)
{
	return tell(h, hint, WITNESSED_WITH_LOG);
}

int hy_on_doubt(struct hybrid *h, struct hy_hint *hint)
{
	return tell(h, hint, UNWITNESSED);
}
