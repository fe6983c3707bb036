// SPDX-License-Identifier: GPL-2.0
/*
 * The initramfs has only a copy of each record, and cannot change the real one. So
 * whatever matters to the data is learned from the flash, and never from a record's
 * silence: missing flash may have dirty data, while retired flash says that it has none.
 */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "boot/assemble.h"
#include "boot/notes.h"
#include "boot/notify.h"
#include "boot/straight.h"
#include "boot/tables.h"
#include "device/hold.h"
#include "device/sysfs.h"
#include "output/report.h"
#include "pair/find.h"
#include "pair/locate.h"
#include "pair/profile.h"
#include "pair/record.h"
#include "recovery/recover.h"
#include "util/waiting.h"

/* Just short of the 90 s for which systemd waits, so that the cause precedes the effect. */
#define PATIENCE_MS	80000
#define LOOK_MS		250

#define WHY_NO_MODULE	"the module would not load"
#define WHY_GIVEN_UP	"it was given up in the initramfs"
#define WHY_UNKNOWN	"it was found retired at boot"

bool assemble_is_due(const char *name, const struct fields *record, dev_t disk)
{
	char attachment[SYSFS_TEXT_BYTES];

	sysfs_attachment(disk, attachment);
	return !fields_is(record, RECORD_START, "off") && !record_is_pending(record) &&
	       !(attachment[0] && fields_is(record, RECORD_DISK_ATTACHMENT, attachment)) &&
	       !note_is(NOTE_TRIED, name, attachment) && !sysfs_mapped(name);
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
	FILE *file = fopen("/sys/kernel/uevent_seqnum", "re");
	u64 count = 0;

	if (file && fscanf(file, "%llu", &count) != 1)
		count = 0;
	if (file)
		fclose(file);
	return count;
}

/* Looking for flash reads devices, so it is worth it only after the kernel has had news. */
static void await_devices(const struct fields *record)
{
	u64 deadline = now_ms() + PATIENCE_MS, seen = 0;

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
	struct block_device flash;
	struct cache cache;
	bool hibernated = block_peek(&flash, pair->flash.number) && cache_read(&flash, &cache) &&
			  cache.super.flags & cpu_to_le32(HY_SUPER_HIBERNATED);

	block_close(&flash);
	return hibernated && !boot_has_option("noresume");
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
	record_tunables(record, &pair->tunables);
	pair->unrecorded = true;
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
	if (pair_attach_recorded(pair, record))
		return FAILED;
	if (!locate_flash(record, &flash, &cache) && locate_retired_flash(record))
		return pair_find_recorded_disk(pair, record, NULL) ?:
		       go_straight(pair, record, early ? NULL : WHY_UNKNOWN);
	if (pair_find_recorded(pair, record))
		return FAILED;
	return require_target() ? fall_back(pair, record, early) : start_cached(pair, record, early);
}

static int attempt(const char *name, const struct fields *record, bool early)
{
	struct pair pair = {};
	int result;

	/* Otherwise udev is to ask again, when what is missing turns up. */
	if (devices_are_present(record))
		note_attempt(name, record);
	result = device_name_parse(&pair.name, name) ?: start_pair(&pair, record, early);
	pair_release(&pair);
	if (result)
		hold_disk(locate_named_disk(record));
	return result;
}

static bool is_running(const char *name, const struct fields *record)
{
	dev_t device = sysfs_mapped(name);
	dev_t *devices = sysfs_devices();
	bool found = false;
	const dev_t *each;

	for (each = devices; device && *each && !found; each++)
		found = is_recorded_disk(record, *each) && sysfs_holds(device, *each);
	free(devices);
	return found && sysfs_number(device, "size");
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

static int start_early(const char *name, struct fields *record, void *context)
{
	const bool *insist = context;

	if (!fields_is(record, RECORD_EARLY, "on") || is_running(name, record))
		return 0;
	if (!*insist && !(devices_are_present(record) &&
			  assemble_is_due(name, record, locate_named_disk(record))))
		return FAILED;
	return attempt(name, record, true);
}

int assemble_early(bool insist)
{
	return record_for_each(start_early, &insist);
}

static int finish_one(const char *name, struct fields *record, void *context)
{
	dev_t device = sysfs_mapped(name);

	(void)context;
	if (was_given_up(name, record)) {
		record_forget(name);
		return 0;
	}
	if (straight_is_mapped(device) && !fields_find(record, RECORD_RETIRED) &&
	    !record_is_pending(record)) {
		record_retire(name, WHY_NO_MODULE);
		/* Or the initramfs would wait for the flash, once that is put to another use. */
		return boot_notify_change(0);
	}
	if (!sysfs_is_hybrid(device) || !note_is(NOTE_EARLY, name, "yes"))
		return 0;
	note_write(NOTE_EARLY, name, "finished");
	record_check(name);
	return profile_apply_all(name, record);
}

int assemble_finish(void)
{
	return record_for_each(finish_one, NULL);
}
