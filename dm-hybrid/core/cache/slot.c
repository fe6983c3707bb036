// SPDX-License-Identifier: GPL-2.0
/* The state machine of a slot. */
#include "slot.h"

static bool enter(struct hy_slot *slot, enum hy_slot_state state)
{
	slot->state = state;
	slot->flags &= ~HY_SLOT_SNAPPED;
	return true;
}

static bool step_write(struct hy_slot *slot)
{
	if (slot->state == HY_SLOT_CLEAN)
		return enter(slot, slot->flags & HY_SLOT_SHOWN_CLEAN ? HY_SLOT_DIRTYING :
								       HY_SLOT_DIRTY);
	return hy_slot_is_dirty(slot);
}

static bool step_copied(struct hy_slot *slot)
{
	if (!hy_slot_is_dirty(slot))
		return false;
	slot->written = 0;
	slot->flags &= ~HY_SLOT_PUNCHED;
	slot->flags |= HY_SLOT_SHOWN_CLEAN;
	return enter(slot, HY_SLOT_CLEAN);
}

/* Crash rule 3: only an idle slot is removed. */
static bool step_remove(struct hy_slot *slot, bool even_dirty)
{
	if (slot->users)
		return false;
	if (slot->state != HY_SLOT_CLEAN && !(even_dirty && hy_slot_is_dirty(slot)))
		return false;
	slot->valid = 0;
	return enter(slot, HY_SLOT_RETIRING);
}

static bool step_snapshot(struct hy_slot *slot)
{
	if (slot->state == HY_SLOT_CLEAN && slot->valid)
		slot->flags |= HY_SLOT_SHOWN_CLEAN;
	else if (slot->state == HY_SLOT_DIRTYING || slot->state == HY_SLOT_RETIRING)
		slot->flags |= HY_SLOT_SNAPPED;
	return true;
}

static bool step_committed(struct hy_slot *slot)
{
	if (!(slot->flags & HY_SLOT_SNAPPED))
		return false;
	slot->flags &= ~HY_SLOT_SHOWN_CLEAN;
	return enter(slot, slot->state == HY_SLOT_DIRTYING ? HY_SLOT_DIRTY : HY_SLOT_FREE);
}

u64 hy_slot_on_disk(const struct hy_slot *slot, u64 sectors)
{
	u32 page;

	for (page = 0; page < HY_BLOCK_PAGES; page++)
		if (slot->written & 1U << page)
			sectors &= ~hy_block_bits(U8_MAX, page);
	return sectors;
}

bool hy_slot_step(struct hy_slot *slot, enum hy_slot_event event)
{
	switch (event) {
	case HY_EVENT_ALLOCATE:
		if (slot->state != HY_SLOT_FREE)
			return false;
		slot->flags = 0;
		slot->written = 0;
		return enter(slot, HY_SLOT_CLEAN);
	case HY_EVENT_WRITE:
		return step_write(slot);
	case HY_EVENT_COPIED:
		return step_copied(slot);
	case HY_EVENT_EVICT:
	case HY_EVENT_DISCARD:
		return step_remove(slot, event == HY_EVENT_DISCARD);
	case HY_EVENT_SNAPSHOT:
		return step_snapshot(slot);
	case HY_EVENT_COMMITTED:
		return step_committed(slot);
	default:
		return false;
	}
}
