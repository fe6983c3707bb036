// SPDX-License-Identifier: GPL-2.0
/* Errors that outlast a request. Documentation/failures.md says what is promised under each. */
#include "../buffer/buffer.h"

/* Crash rule 7: what a failed flush covered is lost, and no later one saves it. */
static void latch(struct hybrid *h, enum hy_fault fault, const char *what)
{
	lockdep_assert_held(&h->lock);
	if (fault <= h->fault)
		return;
	DMERR("%s: %s failed; %s refused until the device is restarted", hy_name(h), what,
	      fault == HY_FAULT_INDEX ? "all requests are" : "writes are");
	h->fault = fault;
	h->mode = HY_MODE_FAILED;
	hy_writeback_halt(&h->cache.writeback);
	hy_wake_parked(h);
	hy_fills_go_on(h);
	if (h->cache.buffer)
		hy_migrate_when_due(h);
	schedule_work(&h->event);
}

void hy_fail(struct hybrid *h, const char *what)
{
	latch(h, HY_FAULT_FLASH, what);
}

void hy_fail_disk_flush(struct hybrid *h)
{
	latch(h, HY_FAULT_DISK, "a flush of the disk");
}

void hy_cut_off(struct hybrid *h, const char *what)
{
	latch(h, HY_FAULT_INDEX, what);
}

enum hy_health hy_health_of(const struct hy_drive *drive, u64 errors)
{
	if (hy_drive_is_missing(drive))
		return HY_HEALTH_MISSING;
	return errors ? HY_HEALTH_ERRORS : HY_HEALTH_OK;
}

static void note_health(struct hybrid *h, const char *device, enum hy_health *noted,
			enum hy_health health)
{
	if (health == *noted)
		return;
	if (health == HY_HEALTH_MISSING)
		DMERR("%s: the %s is gone; stop the device, and start it when that is back",
		      hy_name(h), device);
	*noted = health;
	schedule_work(&h->event);
}

void hy_note_health(struct hybrid *h)
{
	const struct hy_stats *stats = &h->cache.stats;

	lockdep_assert_held(&h->lock);
	note_health(h, "disk", &h->disk_health, hy_health_of(&h->disk.drive, stats->disk_errors));
	note_health(h, "flash", &h->flash_health,
		    hy_health_of(&h->flash_drive, stats->flash_errors));
}
