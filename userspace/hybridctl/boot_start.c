// SPDX-License-Identifier: GPL-2.0
/*
 * The initramfs has only a copy of each record, and cannot change the real one. So
 * whatever matters to the data is learned from the flash, and never from a record's
 * silence: missing flash may have dirty data, unless there is a mark, while retired
 * flash says that it has none.
 */

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "hybridctl/boot.h"
#include "hybridctl/cache.h"
#include "hybridctl/drive.h"
#include "hybridctl/pair.h"
#include "hybridctl/record.h"
#include "hybridctl/recovery.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"

/* Just short of the 90 s for which systemd waits, so that the cause precedes the effect. */
#define PATIENCE_MS	80000
/* With a mark, the disk is yet to be mapped in that time. Flash that was gone before gets less. */
#define MARKED_MS	60000
#define BYPASSED_MS	10000
#define LOOK_MS		250

#define WHY_NO_MODULE	"the module would not load"
#define WHY_GIVEN_UP	"it was given up in the initramfs"
#define WHY_UNKNOWN	"it was found retired at boot"
#define WHY_NO_FLASH	"its flash was missing or unreadable at boot, and the disk lacked nothing"
#define WHY_NO_START	"its cache would not start at boot, and the disk lacked nothing"

bool assemble_is_due(const char *name, const struct fields *record, dev_t disk)
{
	char attachment[SYSFS_TEXT_BYTES];

	sysfs_attachment(disk, attachment);
	if (fields_is(record, RECORD_START, "off") || record_is_pending(record) || sysfs_mapped(name))
		return false;
	return note_is(NOTE_TRIED, name, TRY_AGAIN) ||
	       (!(attachment[0] && fields_is(record, RECORD_DISK_ATTACHMENT, attachment)) &&
		!note_is(NOTE_TRIED, name, attachment));
}

static enum mark mark_of(const struct fields *record, bool early)
{
	return early ? mark_get_early(record) : mark_get(fields_text(record, RECORD_UUID));
}

static u64 patience_ms(enum mark mark)
{
	return mark == MARK_BYPASSED ? BYPASSED_MS : mark == MARK_CLEAN ? MARKED_MS : PATIENCE_MS;
}

static bool devices_are_present(const struct fields *record)
{
	const char *file = fields_find(record, RECORD_FLASH_FILE);
	struct block_device device;
	struct cache cache;

	if (!locate_disk(record, NULL, &device))
		return false;
	if (fields_find(record, RECORD_RETIRED))
		return true;
	if (file)
		return !access(file, W_OK);
	return locate_flash(record, &device, &cache) || locate_retired_flash(record);
}

static u64 count_events(void)
{
	char text[SYSFS_TEXT_BYTES];

	small_file_text("/sys/kernel/uevent_seqnum", text);
	return strtoull(text, NULL, 10);
}

/* Looking for flash reads devices, so it is worth it only after the kernel has had news. */
static void await_devices(const struct fields *record)
{
	u64 deadline = now_ms() + patience_ms(mark_of(record, false)), seen = 0;

	for (; now_ms() < deadline; usleep(LOOK_MS * 1000)) {
		u64 events = count_events();

		if (events && events == seen && !fields_find(record, RECORD_FLASH_FILE))
			continue;
		if (devices_are_present(record))
			return;
		hold_disk(locate_named_disk(record));
		seen = events;
	}
}

static void note_attempt(const char *name, const struct fields *record)
{
	char attachment[SYSFS_TEXT_BYTES];

	sysfs_attachment(locate_named_disk(record), attachment);
	note_write(NOTE_TRIED, name, attachment);
}

/* @why is NULL if the record already has a reason, or cannot be written. */
static int go_straight(struct pair *pair, const struct fields *record, const char *why)
{
	if (why)
		record_retire(pair->name.kernel, why);
	return straight_map(pair, fields_text(record, RECORD_UUID));
}

/* A restored system would wake to find its cache gone. */
static bool may_be_resumed(const struct pair *pair)
{
	struct cache cache;

	return cache_peek(pair->flash.number, &cache) &&
	       cache.super.flags & cpu_to_le32(HY_SUPER_HIBERNATED) && !boot_has_option("noresume");
}

static int fall_back(struct pair *pair, const struct fields *record, bool early)
{
	if (early && may_be_resumed(pair)) {
		complain("the system was hibernated with %s, and this kernel lacks the module",
			 pair->name.text);
		advise("Boot the kernel that hibernated, or give up that session with 'noresume'.");
		return FAILED;
	}
	caution("writing the dirty data of %s to its disk, to go on without the cache",
		pair->name.text);
	boot_notify("recovering", NULL);
	if (recover_pair(pair, 0)) {
		complain("%s stays stopped, since its disk is not complete", pair->name.text);
		advise("Boot a kernel that has the module, or see 'hybridctl recover --help'.");
		return FAILED;
	}
	return go_straight(pair, record, early ? NULL : WHY_NO_MODULE);
}

static int start_cached(struct pair *pair, const struct fields *record, bool early)
{
	/* A boot reads as fast as a scan does, but all that it reads is wanted again. */
	if (early)
		fields_set(&pair->tunables, "scan_mib", "0");
	record_tunables(record, pair);
	pair->early = early;
	pair->mark = mark_of(record, early);
	if (pair_claim(pair, O_RDONLY) || pair_start(pair))
		return FAILED;
	if (early)
		note_write(NOTE_EARLY, pair->name.kernel, "yes");
	else
		profile_apply(pair->name.kernel, record);
	return 0;
}

static int start_pair(struct pair *pair, const struct fields *record, bool early)
{
	struct block_device flash;
	struct cache cache;

	if (pair_free_name(pair))
		return FAILED;
	if (fields_find(record, RECORD_RETIRED))
		return pair_find_recorded_disk(pair, record, NULL) ?: go_straight(pair, record, NULL);
	pair->unrecorded = true;
	if (pair_attach_recorded(pair, record))
		return FAILED;
	if (!locate_flash(record, &flash, &cache) && locate_retired_flash(record))
		return pair_find_recorded_disk(pair, record, NULL) ?:
		       go_straight(pair, record, early ? NULL : WHY_UNKNOWN);
	if (pair_find_recorded(pair, record))
		return FAILED;
	return require_target() ? fall_back(pair, record, early) : start_cached(pair, record, early);
}

enum dirt { DIRT_NONE, DIRT_SOME, DIRT_UNKNOWN };

static enum dirt dirt_on_flash(const struct fields *record)
{
	struct block_device flash;
	struct table table;
	struct cache cache;
	enum dirt dirt;

	if (locate_any_flash(record, &flash, &cache) != 1 || cache.verdict != HY_FORMAT_OK ||
	    !block_open(&flash))
		return DIRT_UNKNOWN;
	table_read(&flash, &cache, &table);
	dirt = table.dirty_count ? DIRT_SOME : table_is_damaged(&table) ? DIRT_UNKNOWN : DIRT_NONE;
	table_clear(&table);
	block_close(&flash);
	return dirt;
}

/* Another system may have used the pair since it was marked. Then its flash has the last word. */
static bool may_bypass(const struct fields *record, bool early)
{
	enum mark mark = mark_of(record, early);

	return !fields_find(record, RECORD_RETIRED) && locate_named_disk(record) &&
	       (mark == MARK_BYPASSED || (mark == MARK_CLEAN && dirt_on_flash(record) != DIRT_SOME));
}

/* An initramfs leaves the mark to assemble_begin(). Meanwhile the witnesses guard the cache. */
static int bypass(struct pair *pair, const struct fields *record, bool early, const char *why)
{
	if (pair_free_name(pair) || pair_find_recorded_disk(pair, record, NULL))
		return FAILED;
	caution("%s goes on without its cache: %s", pair->name.text, why);
	if (!early)
		mark_set(record, MARK_BYPASSED);
	note_write(NOTE_BYPASSED, pair->name.kernel, why);
	note_attempt(pair->name.kernel, record);
	return go_straight(pair, record, NULL);
}

static int attempt(const char *name, const struct fields *record, bool early)
{
	bool present = devices_are_present(record);
	struct pair pair = {};
	int result = FAILED;

	if (device_name_parse(&pair.name, name))
		return FAILED;
	/* Otherwise udev is to ask again, when what is missing turns up. */
	if (present)
		note_attempt(name, record);
	note_write(NOTE_BYPASSED, name, "");
	if (present || !may_bypass(record, early))
		result = start_pair(&pair, record, early);
	pair_release(&pair);
	if (result && may_bypass(record, early))
		result = bypass(&pair, record, early, present ? WHY_NO_START : WHY_NO_FLASH);
	pair_release(&pair);
	if (result)
		hold_disk(locate_named_disk(record));
	return result;
}

static bool is_running(const char *name, const struct fields *record)
{
	dev_t device = sysfs_mapped(name);

	for_each_device(each, devices_beneath(device))
		if (is_recorded_disk(record, each))
			return sysfs_number(device, "size");
	return false;
}

static bool was_given_up(const char *name, const struct fields *record)
{
	return note_is(NOTE_FORGOTTEN, name, fields_text(record, RECORD_UUID));
}

int assemble_one(const char *name)
{
	struct fields record = {};
	int result = 0;

	if (!record_load(name, &record))
		return record_check(name);
	if (record_check(name))
		advise("Meanwhile the pair starts without what is bad.");
	if (record_is_pending(&record)) {
		say("%s waits for the next boot.", name);
	} else if (was_given_up(name, &record)) {
		/* This much can be done before /var and /boot are mounted. */
		record_retire(name, WHY_GIVEN_UP);
	} else if (!is_running(name, &record)) {
		await_devices(&record);
		if (!is_running(name, &record))
			result = attempt(name, &record, false);
	}
	fields_clear(&record);
	return result;
}

/* The hybrid device on the record's disk, whatever its name, or 0. */
static dev_t hybrid_above(const struct fields *record)
{
	for_each_device(each, devices_above(locate_named_disk(record)))
		if (sysfs_is_hybrid(each))
			return each;
	return 0;
}

int assemble_for_drain(const char *name, const struct fields *record)
{
	enum dirt dirt;

	if (sysfs_mapped(name) || hybrid_above(record) || fields_is(record, RECORD_START, "off") ||
	    record_is_uncached(record) || was_given_up(name, record))
		return 0;
	dirt = dirt_on_flash(record);
	if (dirt == DIRT_NONE)
		mark_set(record, MARK_CLEAN);
	if (dirt != DIRT_SOME || record_is_pending(record) || !devices_are_present(record))
		return 0;
	return attempt(name, record, false);
}

/* An initramfs has been waiting for about as long as the kernel has run. */
static bool is_time_to_try(const char *name, const struct fields *record)
{
	dev_t disk = locate_named_disk(record);

	if (!assemble_is_due(name, record, disk))
		return false;
	return devices_are_present(record) ||
	       (disk && now_ms() >= BYPASSED_MS && now_ms() >= patience_ms(mark_of(record, true)) &&
		may_bypass(record, true));
}

static int start_early(const char *name, struct fields *record, void *context)
{
	const bool *insist = context;

	if (!fields_is(record, RECORD_EARLY, "on") || is_running(name, record))
		return 0;
	if (!*insist && !is_time_to_try(name, record))
		return FAILED;
	return attempt(name, record, true);
}

int assemble_early(bool insist)
{
	return record_for_each(start_early, &insist);
}

static bool runs_cached(const char *name, const struct fields *record)
{
	return is_running(name, record) && sysfs_is_hybrid(sysfs_mapped(name));
}

static bool runs_bypassed(const char *name)
{
	char why[SYSFS_TEXT_BYTES];

	return straight_is_mapped(sysfs_mapped(name)) && note_read(NOTE_BYPASSED, name, why);
}

static int begin_one(const char *name, struct fields *record, void *context)
{
	if (runs_bypassed(name) && !record_is_pending(record))
		mark_set(record, MARK_BYPASSED);
	/* A soft reboot replays no events of udev's, and LVM may have stopped the pair. */
	if (note_is(NOTE_TRIED, name, TRY_AGAIN) && assemble_is_due(name, record, 0))
		return boot_notify("restart", name);
	if (!runs_cached(name, record))
		return 0;
	if (note_is(NOTE_TRIED, name, TRY_AGAIN)) {
		note_attempt(name, record);
		if (fields_find(record, RECORD_FLASH_FILE))
			boot_notify("flash-file", fields_text(record, RECORD_FLASH_FILE));
	}
	return mark_release(name, record);
}

int assemble_begin(const struct arguments *arguments)
{
	return record_for_each(begin_one, NULL);
}

static int unmark_one(const char *name, struct fields *record, void *context)
{
	dev_t device = mark_of(record, false) == MARK_NONE ? 0 : hybrid_above(record);
	char holder[SYSFS_TEXT_BYTES];

	if (!device || !sysfs_text(device, "dm/name", holder) || mark_is_holding(holder))
		return 0;
	return mark_clear(record);
}

int assemble_unmark(const struct arguments *arguments)
{
	return record_for_each(unmark_one, NULL);
}

static int finish_one(const char *name, struct fields *record, void *context)
{
	dev_t device = sysfs_mapped(name);
	int result;

	if (was_given_up(name, record)) {
		record_forget(name);
		return 0;
	}
	if (straight_is_mapped(device) && !fields_find(record, RECORD_RETIRED) &&
	    !record_is_pending(record) && !runs_bypassed(name)) {
		record_retire(name, WHY_NO_MODULE);
		/* Or the initramfs would wait for the flash, once that is put to another use. */
		return boot_notify_change(0);
	}
	if (!sysfs_is_hybrid(device) || !note_is(NOTE_EARLY, name, "yes"))
		return begin_one(name, record, context);
	note_write(NOTE_EARLY, name, "finished");
	record_check(name);
	/* /boot may have been out of reach until now. */
	result = record_follow_boot_folder(name, record);
	result = begin_one(name, record, context) ?: result;
	return profile_apply_all(name, record) ?: result;
}

int assemble_finish(void)
{
	return record_for_each(finish_one, NULL);
}
