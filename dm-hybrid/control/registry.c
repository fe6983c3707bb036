// SPDX-License-Identifier: GPL-2.0
/*
 * All hybrid targets. Device-mapper opens every device as one holder, so it does
 * not stop two of them sharing one. During a reload, two belong to one device.
 */
#include "hybrid.h"

static LIST_HEAD(targets);
static DEFINE_MUTEX(targets_lock);

static bool overlap(const struct dm_dev *one, const struct dm_dev *other)
{
	struct block_device *a = one->bdev, *b = other->bdev;

	return a->bd_disk == b->bd_disk &&
	       get_start_sect(a) < get_start_sect(b) + bdev_nr_sectors(b) &&
	       get_start_sect(b) < get_start_sect(a) + bdev_nr_sectors(a);
}

static bool uses(const struct hybrid *h, const struct dm_dev *dev)
{
	return overlap(h->disk_dev, dev) || overlap(h->flash_dev, dev);
}

static bool same_device(const struct hybrid *a, const struct hybrid *b)
{
	return hy_device(a) == hy_device(b);
}

const char *hy_register(struct hybrid *h)
{
	const struct hybrid *other;
	const char *refusal = NULL;

	if (overlap(h->disk_dev, h->flash_dev))
		return "disk and flash are the same device, or overlap";

	mutex_lock(&targets_lock);
	list_for_each_entry(other, &targets, registered) {
		if (same_device(h, other))
			continue;
		if (uses(other, h->disk_dev))
			refusal = "the disk is already in use by another hybrid target";
		if (uses(other, h->flash_dev))
			refusal = "the flash is already in use by another hybrid target";
	}
	if (!refusal)
		list_add(&h->registered, &targets);
	mutex_unlock(&targets_lock);
	return refusal;
}

void hy_unregister(struct hybrid *h)
{
	mutex_lock(&targets_lock);
	list_del_init(&h->registered);
	mutex_unlock(&targets_lock);
}

static enum hy_fault fault_of(const struct hybrid *h)
{
	return READ_ONCE(h->engine.core.state.fault);
}

static struct hybrid *predecessor(const struct hybrid *h, bool even_retired)
{
	struct hybrid *other;

	lockdep_assert_held(&targets_lock);
	list_for_each_entry(other, &targets, registered) {
		enum hy_mode mode = READ_ONCE(other->engine.core.state.mode);

		if (other != h && same_device(h, other) &&
		    (mode == HY_MODE_RETIRED ? even_retired : mode != HY_MODE_INACTIVE))
			return other;
	}
	return NULL;
}

bool hy_replaces_other_cache(struct hybrid *h, const u8 *uuid)
{
	const struct hybrid *old;
	bool other;

	mutex_lock(&targets_lock);
	old = predecessor(h, false);
	/* One that has lost its index has nothing in use. */
	if (old && fault_of(old) == HY_FAULT_INDEX)
		old = NULL;
	/* A copy of the flash has the same UUID, and may lack the latest writes. */
	other = old && (old->flash_dev->bdev != h->flash_dev->bdev ||
			memcmp(old->engine.core.supers.live.uuid, uuid, HY_UUID_BYTES));
	mutex_unlock(&targets_lock);
	return other;
}

bool hy_replaces_unsaved_writes(struct hybrid *h)
{
	const struct hybrid *other;
	bool unsaved = false;

	mutex_lock(&targets_lock);
	list_for_each_entry(other, &targets, registered)
		if (same_device(h, other))
			unsaved |= fault_of(other) != HY_FAULT_NONE;
	mutex_unlock(&targets_lock);
	return unsaved && hy_is_open(h);
}

bool hy_has_served(struct hybrid *h)
{
	const struct hybrid *other;
	bool served = false;

	mutex_lock(&targets_lock);
	list_for_each_entry(other, &targets, registered)
		served |= same_device(h, other) && other->has_run;
	mutex_unlock(&targets_lock);
	return served;
}

/* The old table is suspended and takes no more messages, so it needs no lock. */
bool hy_inherit(struct hybrid *h)
{
	struct hybrid *old;
	bool intact = false;

	mutex_lock(&targets_lock);
	old = predecessor(h, true);
	if (old && old->disk_dev->bdev == h->disk_dev->bdev) {
		hy_lock(&h->engine);
		hy_core_inherit(&h->engine.core, &old->engine.core);
		if (old->flash_dev->bdev != h->flash_dev->bdev)
			hy_core_forget_flash(&h->engine.core);
		h->engine.wakes_traced = old->engine.wakes_traced;
		hy_unlock(&h->engine);
		intact = old->engine.core.state.mode == HY_MODE_RW;
	}
	mutex_unlock(&targets_lock);
	return intact;
}

bool hy_inherit_index(struct hybrid *h)
{
	struct hybrid *old;
	bool usable;

	mutex_lock(&targets_lock);
	old = predecessor(h, false);
	/* With fewer slots here, a new spare table may lie over the last of the old ones. */
	usable = old && old->disk_dev->bdev == h->disk_dev->bdev && fault_of(old) != HY_FAULT_INDEX &&
		 old->engine.core.cache.map.nr_slots == h->engine.core.cache.map.nr_slots;
	if (usable) {
		swap(h->map_memory, old->map_memory);
		hy_core_inherit_index(&h->engine.core, &old->engine.core);
	}
	mutex_unlock(&targets_lock);
	return usable;
}

void hy_inherit_sysfs(struct hybrid *h)
{
	struct hybrid *other;

	mutex_lock(&targets_lock);
	list_for_each_entry(other, &targets, registered)
		if (!h->sysfs && same_device(h, other))
			h->sysfs = xchg(&other->sysfs, NULL);
	mutex_unlock(&targets_lock);
}
