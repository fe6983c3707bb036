// SPDX-License-Identifier: GPL-2.0
/* The state machine of a slot. */
#include "slot.h"

static bool enter(struct hy_slot *slot, enum hy_slot_state state)
{
	slot->state = state;
	slot->flags &= ~(HY_SLOT_SNAPPED | HY_SLOT_LOOSENING);
	return true;
}

static bool step_write(struct hy_slot *slot)
{
	if (slot->state == HY_SLOT_CLEAN)
		slot->state = HY_SLOT_DIRTY;
	return hy_slot_is_dirty(slot);
}

/*
 * Crash rule 2. Overwriting a sector that the table calls clean would, after a crash, leave a
 * copy that differs from the disk and can be evicted. In one that it gives to an earlier
 * generation, the new data would reach the disk too soon. And it would fail the table's checksum.
 */
static bool step_overwrite(struct hy_slot *slot)
{
	if (slot->state != HY_SLOT_CLEAN && !hy_slot_is_dirty(slot))
		return false;
	if (slot->recent & ~slot->loose && slot->flags & HY_SLOT_SHOWN)
		slot->flags = (slot->flags & ~HY_SLOT_SNAPPED) | HY_SLOT_LOOSENING;
	slot->loose |= slot->recent;
	return true;
}

static bool step_rest(struct hy_slot *slot)
{
	if (!(slot->loose & ~slot->recent))
		return false;
	slot->loose = slot->recent;
	return true;
}

static void end_looseness(struct hy_slot *slot)
{
	slot->loose = 0;
	slot->recent = 0;
	slot->awaited = false;
}

static bool step_copied(struct hy_slot *slot)
{
	if (!hy_slot_is_dirty(slot))
		return false;
	slot->written = 0;
	end_looseness(slot);
	slot->flags &= ~HY_SLOT_PUNCHED;
	slot->flags |= HY_SLOT_SHOWN;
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
	end_looseness(slot);
	return enter(slot, HY_SLOT_RETIRING);
}

static bool step_snapshot(struct hy_slot *slot)
{
	if (hy_slot_firm(slot))
		slot->flags |= HY_SLOT_SHOWN;
	if (hy_slot_awaits_commit(slot))
		slot->flags |= HY_SLOT_SNAPPED;
	return true;
}

static bool step_committed(struct hy_slot *slot)
{
	if (!(slot->flags & HY_SLOT_SNAPPED))
		return false;
	slot->flags &= ~HY_SLOT_PUNCHED;
	if (!hy_slot_firm(slot))
		slot->flags &= ~HY_SLOT_SHOWN;
	return enter(slot, slot->state == HY_SLOT_RETIRING ? HY_SLOT_FREE : slot->state);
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
	case HY_EVENT_OVERWRITE:
		return step_overwrite(slot);
	case HY_EVENT_REST:
		return step_rest(slot);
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
