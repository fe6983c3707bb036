// SPDX-License-Identifier: GPL-2.0
/* Asks device-mapper and sysfs about each device. */
#include <string.h>

#include "boot/notes.h"
#include "boot/straight.h"
#include "device/sysfs.h"
#include "output/report.h"
#include "pair/record.h"
#include "status/snapshot.h"

static void read_timeline(struct snapshot *snapshot)
{
	char *reply, *rest;
	const char *line;

	/* Until the next boot, an upgraded hybridctl may face a module that has none. */
	if (!fields_find(&snapshot->hybrid.status, "flash_24h_kib") ||
	    mapper_message(snapshot->hybrid.name.kernel, "timeline", &reply))
		return;
	rest = reply;
	while ((line = strsep(&rest, "\n")) && snapshot->half_hours < HY_TIMELINE_PARTS) {
		struct half_hour *part = &snapshot->day[snapshot->half_hours];

		if (sscanf(line, "%llu %llu %llu %llu %llu", &part->start, &part->ms[HY_SPELL_ASLEEP],
			   &part->ms[HY_SPELL_SPINNING], &part->ms[HY_SPELL_UNKNOWN],
			   &part->wakes) == 5)
			snapshot->half_hours++;
	}
	free(reply);
}

static void recall_fallback(struct hybrid *hybrid)
{
	char why[SYSFS_TEXT_BYTES] = "the cache could not be started at boot";
	struct fields record = {};

	fields_set(&hybrid->status, "cache",
		   note_read(NOTE_BYPASSED, hybrid->name.kernel, why) ? "bypassed" : "retired");
	record_read(hybrid->name.kernel, &record);
	fields_set(&hybrid->status, "mode", MODE_FALLBACK);
	fields_set(&hybrid->status, "why", fields_find(&record, RECORD_RETIRED) ?: why);
	fields_clear(&record);
}

/* Fills in the mapping, and with it the disk, of a device that is a fallback. */
static bool open_fallback(struct hybrid *hybrid, const char *name)
{
	/* The status comes first, since the table of another target may hold a key. */
	if (mapper_query(name, MAPPER_STATUS, &hybrid->mapping) ||
	    !straight_is_mapped(hybrid->mapping.number) ||
	    mapper_query(name, MAPPER_TABLE, &hybrid->mapping) ||
	    device_name_parse(&hybrid->name, name))
		return false;
	hybrid->disk = device_number(hybrid->mapping.line);
	sysfs_node(hybrid->disk, hybrid->disk_path);
	recall_fallback(hybrid);
	return true;
}

static void add(struct snapshots *snapshots, const struct hybrid *hybrid)
{
	struct snapshot *snapshot;

	snapshots->items = need(reallocarray(snapshots->items, snapshots->count + 1,
					     sizeof(*snapshot)));
	snapshot = &snapshots->items[snapshots->count++];
	*snapshot = (struct snapshot) { .hybrid = *hybrid };
	if (!hybrid->mapping.suspended)
		sysfs_folder(hybrid->mapping.number, "hybrid/stats", &snapshot->stats);
	read_timeline(snapshot);
}

static bool add_fallback(struct snapshots *snapshots, const char *name)
{
	struct hybrid hybrid = {};
	bool found = open_fallback(&hybrid, name);

	if (found)
		add(snapshots, &hybrid);
	return found;
}

static int add_hybrid(struct snapshots *snapshots, const char *name)
{
	struct hybrid hybrid;
	int result = hybrid_open(&hybrid, name);

	if (!result)
		add(snapshots, &hybrid);
	return result;
}

static int take_one(struct snapshots *snapshots, const char *text)
{
	enum presence presence;
	struct device_name name;
	int result = device_name_parse(&name, text) ?: device_presence(&name, &presence);

	if (result || (presence == DEVICE_FOREIGN && add_fallback(snapshots, name.kernel)))
		return result;
	return add_hybrid(snapshots, text);
}

static int take_all(struct snapshots *snapshots)
{
	struct fields all = {}, ours = {};
	const struct field *name;
	int result = hybrid_list(&ours);

	if (!result && mapper_list(&all))
		result = mapper_fail("cannot list the devices");
	for_each_field(name, &all) {
		if (!fields_find(&ours, name->key))
			add_fallback(snapshots, name->key);
		else if (add_hybrid(snapshots, name->key))
			result = FAILED;
	}
	fields_clear(&all);
	fields_clear(&ours);
	return result;
}

int snapshots_take(struct snapshots *snapshots, const char *name)
{
	return name ? take_one(snapshots, name) : take_all(snapshots);
}

void snapshots_clear(struct snapshots *snapshots)
{
	struct snapshot *snapshot;

	for_each_snapshot(snapshot, snapshots) {
		hybrid_close(&snapshot->hybrid);
		fields_clear(&snapshot->stats);
	}
	free(snapshots->items);
	*snapshots = (struct snapshots) {};
}
