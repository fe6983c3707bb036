// SPDX-License-Identifier: GPL-2.0
/* The status line, the table line, and the reports that messages ask for. All come from RAM. */
#include <linux/ctype.h>

#include "hybrid.h"

static const char * const mode_names[] = {
	[HY_MODE_INACTIVE] = "inactive",
	[HY_MODE_RW] = "rw",
	[HY_MODE_FAILED] = "failed",
	[HY_MODE_RETIRED] = "retired",
};

static const char * const stop_names[] = {
	[HY_STOP_NONE] = "none",
	[HY_STOP_SCSI] = "scsi",
	[HY_STOP_ATA] = "ata",
};

static const char * const drain_names[] = {
	[HY_DRAIN_NONE] = "none",
	[HY_DRAIN_RUNNING] = "running",
	[HY_DRAIN_DONE] = "done",
	[HY_DRAIN_FAILED] = "failed",
};

static const char * const fault_names[] = {
	[HY_FAULT_NONE] = "none",
	[HY_FAULT_DISK] = "disk",
	[HY_FAULT_FLASH] = "flash",
	[HY_FAULT_INDEX] = "index",
};

static const char * const health_names[] = {
	[HY_HEALTH_OK] = "ok",
	[HY_HEALTH_ERRORS] = "errors",
	[HY_HEALTH_MISSING] = "missing",
};

static const char * const start_names[] = {
	[HY_START_NEW] = "new",
	[HY_START_WARM] = "warm",
	[HY_START_PARTIAL] = "partial",
	[HY_START_CHANGED] = "changed",
};

static const char * const spin_names[] = {
	[HY_SPIN_UNKNOWN] = "unknown",
	[HY_SPIN_STOPPED] = "standby",
	[HY_SPIN_SPINNING] = "spinning",
};

static const char * const scrub_names[] = {
	[HY_SCRUB_NONE] = "none",
	[HY_SCRUB_RUNNING] = "running",
	[HY_SCRUB_STOPPED] = "stopped",
	[HY_SCRUB_DONE] = "done",
};

static const char *probe_name(const struct hy_engine *engine, const struct hy_drive *drive)
{
	if (!engine->core.settings.power_probe || !hy_drive_can_probe(drive))
		return "none";
	return drive->probes_by_scsi ? "scsi" : "ata";
}

/* The first drive stands for all, unless another cannot be asked. */
static unsigned int show_methods(struct hy_engine *engine, char *result, unsigned int maxlen)
{
	const char *probe = NULL, *stop = NULL;
	const struct hy_member *member;

	spin_lock(&hy_drives_lock);
	hy_for_each_spindle(member, &engine->disk) {
		if (!probe || !hy_drive_can_probe(member->drive))
			probe = probe_name(engine, member->drive);
		stop = stop ?: stop_names[hy_drive_stop_method(member->drive)];
	}
	spin_unlock(&hy_drives_lock);
	return scnprintf(result, maxlen, "probe=%s stop=%s ", probe ?: "none", stop ?: "none");
}

/* The cache belongs to the loader until then. */
static void show_unloaded(struct hybrid *h, char *result, unsigned int maxlen)
{
	unsigned int sz = 0;

	DMEMIT("mode=%s power=unknown probe=none stop=none ", mode_names[h->engine.core.state.mode]);
	DMEMIT("slots=%u cached=0 dirty=0 dirty_kib=0 ", h->geometry.nr_slots);
	DMEMIT("dirty_age=0 drain=none read_hits=0 read_misses=0 wakes=0 wakes_24h=0 ");
	DMEMIT("spindown_after=0 pinned=0 pin_room=0 pin_waiting=0 metadata=0");
	DMEMIT(" flash_24h_kib=0 total_flash_kib=0 total_wakes=0 total_stops=0");
	DMEMIT(" fault=none disk=ok flash=ok start=none self_test=none disk_as_of=unknown");
	DMEMIT(" hoarded=0 hoard_room=0 hoard_waiting=0 waits_24h=0 writeback=ok fetch_waiting=0");
}

static void show_loaded(struct hy_engine *engine, char *result, unsigned int maxlen)
{
	struct hy_core *core = &engine->core;
	const struct hy_cache *cache = &core->cache;
	struct hy_stats *stats = &core->stats;
	struct hy_totals totals = hy_stats_totals(stats);
	hy_ms_t now = hy_now(), timeout = hy_spindle_timeout(&core->spindle, now);
	unsigned int sz = 0;

	DMEMIT("mode=%s power=%s ", mode_names[core->state.mode],
	       hy_power_name(hy_spindle_meter(&core->spindle, now)));
	sz += show_methods(engine, result + sz, maxlen - sz);
	DMEMIT("slots=%u cached=%u dirty=%u dirty_kib=%llu dirty_age=%u drain=%s ",
	       cache->map.nr_slots, hy_map_cached(&cache->map), cache->map.dirty_slots,
	       DIV_ROUND_UP_ULL(cache->map.dirty_sectors, 2), hy_writeback_age(&core->writeback, now),
	       drain_names[core->state.drain]);
	DMEMIT("read_hits=%llu read_misses=%llu wakes=%llu wakes_24h=%llu ", stats->read_hits,
	       stats->read_misses, stats->wakes, hy_daily_sum(&core->spindle.spindown.wakes, now));
	DMEMIT("spindown_after=%d", timeout == HY_NEVER ? 0 : hy_seconds(timeout));
	DMEMIT(" pinned=%u pin_room=%u pin_waiting=%u", hy_pins_count(cache), hy_pins_room(cache),
	       (core->files ? core->files->pins.count : 0) + core->reads.pins_in_flight);
	DMEMIT(" metadata=%u", cache->slru.lists[HY_LIST_METADATA].count);
	DMEMIT(" flash_24h_kib=%llu", hy_stats_flash_today(stats, now) / 2);
	DMEMIT(" total_flash_kib=%llu total_wakes=%llu total_stops=%llu", totals.written_sectors / 2,
	       totals.wakes, totals.stops);
	DMEMIT(" fault=%s disk=%s flash=%s", fault_names[core->state.fault],
	       health_names[hy_health_of(hy_stack_is_missing(&engine->disk), stats->disk_errors)],
	       health_names[hy_health_of(hy_stack_is_missing(&engine->flash), stats->flash_errors)]);
	DMEMIT(" start=%s", start_names[core->start]);
	DMEMIT(" self_test=%s", core->spindle.testing ? "running" : "none");
	if (core->state.fault == HY_FAULT_INDEX || cache->generations.unordered)
		DMEMIT(" disk_as_of=unknown");
	else if (cache->map.nr_dirty)
		DMEMIT(" disk_as_of=%lld", hy_epoch() + hy_cache_oldest_dirty(cache));
	else
		DMEMIT(" disk_as_of=now");
	DMEMIT(" hoarded=%u hoard_room=%u hoard_waiting=%u waits_24h=%llu",
	       cache->slru.lists[HY_LIST_HOARD].count, hy_hoard_room(&core->reads, now),
	       core->files ? core->files->hoard.count : 0, hy_daily_sum(&core->spindle.spindown.waits, now));
	DMEMIT(" writeback=%s fetch_waiting=%u", core->writeback.failures && cache->map.nr_dirty ? "stuck" : "ok",
	       core->files ? core->files->fetches.count : 0);
}

static void show_info(struct hybrid *h, char *result, unsigned int maxlen)
{
	hy_lock(&h->engine);
	if (hy_is_loaded(&h->engine.core.state))
		show_loaded(&h->engine, result, maxlen);
	else
		show_unloaded(h, result, maxlen);
	hy_unlock(&h->engine);
}

static void show_table(struct hybrid *h, char *result, unsigned int maxlen)
{
	const struct hy_tunable *tunable;
	char value[HY_VALUE_BYTES];
	unsigned int sz = 0;

	DMEMIT("%s %s %u", h->disk_dev->name, h->flash_dev->name, 2 * hy_nr_tunables);
	hy_for_each_tunable(tunable) {
		hy_get(h, tunable, value);
		DMEMIT(" %s %s", tunable->name, value);
	}
}

void hy_status(struct dm_target *ti, status_type_t type, unsigned int flags, char *result,
	       unsigned int maxlen)
{
	struct hybrid *h = hy_of(ti);

	hy_await_reload(h);
	if (type == STATUSTYPE_INFO)
		show_info(h, result, maxlen);
	else if (type == STATUSTYPE_TABLE)
		show_table(h, result, maxlen);
	else
		*result = '\0';
}

static unsigned int show_wake(const struct hy_wake *wake, s64 epoch, char *result,
			      unsigned int maxlen)
{
	const struct hy_origin *origin = &wake->origin;
	unsigned int sz = 0;
	const u8 *byte;

	DMEMIT("%lld %s ", epoch + hy_seconds(wake->time), hy_cause_name(origin->cause));
	if (origin->sector == HY_NO_SECTOR)
		DMEMIT("- ");
	else
		DMEMIT("%llu ", origin->sector);
	if (origin->pid)
		DMEMIT("%u ", origin->pid);
	else
		DMEMIT("- ");

	for (byte = (const u8 *)origin->process; *byte; byte++)
		DMEMIT(isascii(*byte) && isgraph(*byte) && *byte != '\\' ? "%c" : "\\%03o", *byte);
	DMEMIT("%s\n", *origin->process ? "" : "-");
	return sz;
}

void hy_show_wake_log(struct hy_engine *engine, char *result, unsigned int maxlen)
{
	const struct hy_stats *stats = &engine->core.stats;
	s64 epoch = hy_epoch();
	unsigned int sz = 0;
	u64 number, end;

	*result = '\0';
	hy_lock(engine);
	end = stats->wakes;
	for (number = end - min_t(u64, end, HY_WAKE_LOG_SIZE); number < end; number++) {
		const struct hy_wake *wake = hy_stats_wake(stats, number);

		if (wake)
			sz += show_wake(wake, epoch, result + sz, maxlen - sz);
		hy_relock(engine);
	}
	hy_unlock(engine);
}

void hy_show_timeline(struct hy_engine *engine, char *result, unsigned int maxlen)
{
	hy_ms_t now = hy_now(), time = now - HY_DAY + HY_TIMELINE_PART_MS;
	struct hy_core *core = &engine->core;
	s64 epoch = hy_epoch();
	unsigned int sz = 0;

	*result = '\0';
	hy_lock(engine);
	for (; time <= now && hy_is_loaded(&core->state); time += HY_TIMELINE_PART_MS) {
		struct hy_timeline_part part;

		hy_spindle_meter(&core->spindle, now);
		part = hy_timeline_at(&core->stats.timeline, time);
		if (memchr_inv(part.ms, 0, sizeof(part.ms)))
			DMEMIT("%lld %u %u %u %u\n", epoch + hy_seconds(hy_timeline_start(&part)),
			       part.ms[HY_SPELL_ASLEEP], part.ms[HY_SPELL_SPINNING],
			       part.ms[HY_SPELL_UNKNOWN], part.wakes);
		hy_relock(engine);
	}
	hy_unlock(engine);
}

static unsigned int count_pairs(const struct hy_drive *drive)
{
	const struct hy_member *member;
	unsigned int count = 0;

	list_for_each_entry(member, &drive->members, on_drive)
		count += READ_ONCE(member->stack->vote) != HY_VOTE_NONE;
	return count;
}

void hy_show_disks(struct hy_engine *engine, char *result, unsigned int maxlen)
{
	const struct hy_member *member;
	unsigned int sz = 0;

	*result = '\0';
	spin_lock_irq(&hy_drives_lock);
	hy_for_each_member(member, &engine->disk) {
		struct hy_drive *drive = member->drive;

		hy_drive_look(drive);
		DMEMIT("device=%u:%u power=%s probe=%s stop=%s", MAJOR(drive->bdev->bd_dev), MINOR(drive->bdev->bd_dev),
		       hy_drive_is_missing(drive) ? "missing" : spin_names[drive->spin], probe_name(engine, drive),
		       stop_names[hy_drive_stop_method(drive)]);
		DMEMIT(" wakes=%llu stops=%llu woken=%lld pairs=%u\n", drive->wakes, drive->stops, drive->woken,
		       count_pairs(drive));
	}
	spin_unlock_irq(&hy_drives_lock);
}

void hy_show_scrub(struct hy_engine *engine, char *result, unsigned int maxlen)
{
	const struct hy_scrubber *scrubber = &engine->core.scrubber;
	unsigned int sz = 0;
	u32 i;

	hy_lock(engine);
	DMEMIT("scrub=%s next=%u end=%u checked_kib=%llu disk_repairs=%u flash_repairs=%u\n",
	       scrub_names[scrubber->busy ? HY_SCRUB_RUNNING : scrubber->state], scrubber->next,
	       hy_is_loaded(&engine->core.state) ? engine->core.cache.map.nr_entries : 0,
	       scrubber->checked_sectors / 2, scrubber->disk_repairs, scrubber->flash_repairs);
	for (i = 0; i < scrubber->nr_lost; i++)
		DMEMIT("%u %llx\n", from_block(scrubber->lost[i].block), scrubber->lost[i].sectors);
	hy_unlock(engine);
}
