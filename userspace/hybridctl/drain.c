// SPDX-License-Identifier: GPL-2.0
/* Draining, and the mark which says afterwards that the disk is whole. */

#include <string.h>
#include <unistd.h>

#include "hybridctl/boot.h"
#include "hybridctl/drive.h"
#include "hybridctl/pair.h"
#include "hybridctl/record.h"
#include "lib/command.h"
#include "lib/hybrid.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"

/*
 * Drains a device and waits, showing progress.
 */

/* A lease, so that the device goes back to caching writes even if hybridctl is killed. */
#define LEASE_MESSAGE	"drain 30"
#define RENEW_MS	5000

void drain_cancel(struct hybrid *hybrid)
{
	mapper_message(hybrid->name.kernel, "drain cancel", NULL);
}

static bool drain_is(const struct hybrid *hybrid, const char *state)
{
	return fields_is(&hybrid->status, "drain", state);
}

static bool has_failed(const struct hybrid *hybrid)
{
	return drain_is(hybrid, "failed") || hybrid_mode_is(hybrid, "failed");
}

static u64 dirty_kib(const struct hybrid *hybrid)
{
	return fields_number(&hybrid->status, "dirty_kib");
}

/* In a reload, the new table shows no drain until it has loaded and taken over the old one's. */
static bool has_ended(const struct hybrid *hybrid, bool leased)
{
	if (hybrid_mode_is(hybrid, "inactive") || drain_is(hybrid, "running"))
		return false;
	return !leased || hybrid_is_clean(hybrid);
}

/* Polls until the drain has ended, one way or another. */
static int follow(struct hybrid *hybrid, bool leased, u64 deadline_ms)
{
	struct progress progress = {};
	u64 renewed_ms = now_ms();
	int result;

	if (hybrid_request(hybrid, leased ? LEASE_MESSAGE : "drain"))
		return FAILED;
	while (!(result = hybrid_refresh(hybrid)) && !interrupted() && !has_failed(hybrid) &&
	       !has_ended(hybrid, leased) && now_ms() < deadline_ms) {
		/* A suspended device refuses, and is asked again. */
		if (leased && !hybrid->mapping.suspended && now_ms() - renewed_ms >= RENEW_MS &&
		    !mapper_message(hybrid->name.kernel, LEASE_MESSAGE, NULL))
			renewed_ms = now_ms();
		progress_show(&progress, dirty_kib(hybrid));
		poll_pause();
	}
	progress_end(&progress);
	return result;
}

static int drain(struct hybrid *hybrid, bool leased)
{
	const char *outcome;

	if (follow(hybrid, leased, U64_MAX))
		return FAILED;
	if (has_failed(hybrid))
		outcome = "failed";
	else if (interrupted())
		outcome = "was interrupted";
	else if (!drain_is(hybrid, "done") && !hybrid_is_clean(hybrid))
		outcome = "was cancelled from elsewhere";
	else
		return 0;

	complain("the drain of %s %s; %s is still only on flash", hybrid->name.text, outcome,
		 size_phrase(dirty_kib(hybrid)).text);
	if (has_failed(hybrid))
		kernel_log_show();
	advise("%s", has_failed(hybrid) ? "'hybridctl doctor' says what to do." :
					  "Nothing is lost. Run the command again to finish.");
	/* A drain that failed has ended, and its status should go on saying so. */
	if (interrupted() || (leased && has_failed(hybrid)))
		drain_cancel(hybrid);
	return FAILED;
}

int drain_once(struct hybrid *hybrid)
{
	return drain(hybrid, false);
}

int drain_and_keep_clean(struct hybrid *hybrid)
{
	return drain(hybrid, true);
}

/* Empties the DRAM buffer, and commits the table. A failure shows in the status. */
static void flush(const struct hybrid *hybrid)
{
	struct block_device device;

	if (block_peek(&device, hybrid->mapping.number))
		block_flush(&device);
	block_close(&device);
}

int drain_to_stop(struct hybrid *hybrid, u64 deadline_ms)
{
	if (hybrid->mapping.suspended || !hybrid_mode_is(hybrid, "rw"))
		return 0;
	flush(hybrid);
	if (hybrid_refresh(hybrid) ||
	    (!hybrid_mode_is(hybrid, "failed") && follow(hybrid, true, deadline_ms)))
		return FAILED;
	if (interrupted()) {
		drain_cancel(hybrid);
		return fail("the drain of %s was interrupted, and it goes on running",
			    hybrid->name.text);
	}
	if (has_failed(hybrid) && !hybrid_is_clean(hybrid)) {
		caution("the drain of %s failed", hybrid->name.text);
		kernel_log_show();
	} else if (!hybrid_is_clean(hybrid)) {
		caution("the time for draining %s has run out; nothing is lost", hybrid->name.text);
	} else {
		flush(hybrid);
	}
	return hybrid_refresh(hybrid);
}

bool drain_left_disk_whole(const struct hybrid *hybrid)
{
	/* Failed flash takes no more writes, and leaves the count in RAM right. */
	return hybrid_is_clean(hybrid) && !hybrid->mapping.suspended &&
	       (hybrid_mode_is(hybrid, "rw") || fields_is(&hybrid->status, "fault", "flash"));
}

void drain_say_what_remains(const struct hybrid *hybrid, const char *verb)
{
	const char *name = hybrid->name.text;

	if (drain_left_disk_whole(hybrid)) {
		say("%s %s. All of its data is on the disk.", verb, name);
		return;
	}
	if (hybrid_mode_is(hybrid, "rw") && !hybrid_is_clean(hybrid))
		say("%s %s. %s of dirty data remains only on the flash, %s.", verb, name,
		    size_phrase(dirty_kib(hybrid)).text, hybrid_flash_name(hybrid));
	else
		say("%s %s. Dirty data may remain only on the flash, %s.", verb, name,
		    hybrid_flash_name(hybrid));
	say("Do not use %s by itself; 'hybridctl recover %s' makes it complete.",
	    hybrid->disk_path, name);
}

/*
 * hybridctl drain: writes all dirty data to the disk.
 */

static int drain_device(struct hybrid *hybrid)
{
	catch_interrupts();
	if (drain_once(hybrid))
		return FAILED;
	if (hybrid_is_clean(hybrid))
		say("Drained %s. All of its data is on the disk.", hybrid->name.text);
	else
		say("Drained %s. %s written since then is only on flash.", hybrid->name.text,
		    size_phrase(fields_number(&hybrid->status, "dirty_kib")).text);
	return 0;
}

static int run_drain(const struct arguments *arguments)
{
	return with_hybrid(arguments->words[0], drain_device);
}

const struct command drain_command = {
	.name = "drain",
	.synopsis = "NAME",
	.summary = "write all dirty data to the disk",
	.help = "Writes all dirty data to the disk, waking it if need be, and waits. The device\n"
		"stays usable and the cache stays warm. Ctrl-C cancels the drain.\n",
	.min_words = 1,
	.max_words = 1,
	.run = run_drain,
};

/*
 * Reads and writes marks, and keeps a device from writing to flash alone while it has one.
 */

static const char * const words[] = {
	[MARK_NONE] = "none",
	[MARK_CLEAN] = "clean",
	[MARK_BYPASSED] = "bypassed",
};

struct change {
	const char *uuid;
	enum mark mark;
};

static void mark_path(const char *folder, const char *uuid, enum mark mark, char path[PATH_MAX])
{
	scnprintf(path, PATH_MAX, "%s/hybrid-%s.%s", folder, uuid, words[mark]);
}

static int read_in(const char *folder, const void *uuid)
{
	char path[PATH_MAX];
	enum mark mark;

	for (mark = MARK_BYPASSED; mark != MARK_NONE; mark--) {
		mark_path(folder, uuid, mark, path);
		if (!access(path, F_OK))
			return mark;
		if (errno != ENOENT && errno != ENOTDIR)
			return MARK_UNKNOWN;
	}
	return MARK_NONE;
}

static void print_mark(FILE *file, const void *uuid)
{
	fprintf(file, "The disk of dm-hybrid's cache %s lacks nothing. Never restore this file.\n",
		(const char *)uuid);
}

static int write_in(const char *folder, const void *context)
{
	const struct change *change = context;
	char path[PATH_MAX];
	enum mark mark;

	if (change->mark != MARK_NONE) {
		mark_path(folder, change->uuid, change->mark, path);
		return state_store(path, 0644, print_mark, change->uuid) ? 0 : FAILED;
	}
	for (mark = MARK_CLEAN; mark <= MARK_BYPASSED; mark++) {
		mark_path(folder, change->uuid, mark, path);
		if (!state_remove(path))
			return FAILED;
	}
	return 0;
}

enum mark mark_get(const char *uuid)
{
	return read_in(config_folder(), uuid);
}

enum mark mark_get_early(const struct fields *record)
{
	const char *uuid = fields_text(record, RECORD_UUID);
	const char *place = fields_find(record, RECORD_BOOT_FOLDER);
	int mark;

	if (!place)
		return MARK_NONE;
	for (mark = MARK_NONE; mark < MARK_UNKNOWN; mark++)
		if (note_is(NOTE_MARK, uuid, words[mark]))
			return mark;
	mark = boot_folder_visit(place, false, read_in, uuid);
	if (mark < 0 || mark == MARK_UNKNOWN)
		return MARK_UNKNOWN;
	note_write(NOTE_MARK, uuid, words[mark]);
	return mark;
}

static int write_in_boot(const struct fields *record, const struct change *change)
{
	const char *place = fields_find(record, RECORD_BOOT_FOLDER);

	if (!place || note_is(NOTE_MARK, change->uuid, words[change->mark]))
		return 0;
	note_write(NOTE_MARK, change->uuid, "");
	/* A /boot that cannot be written may well have no mark to remove. */
	if (boot_folder_visit(place, true, write_in, change) &&
	    (change->mark != MARK_NONE ||
	     boot_folder_visit(place, false, read_in, change->uuid) != MARK_NONE))
		return FAILED;
	note_write(NOTE_MARK, change->uuid, words[change->mark]);
	return 0;
}

bool mark_set(const struct fields *record, enum mark mark)
{
	struct change change = { fields_text(record, RECORD_UUID), mark };
	bool here = !write_in(config_folder(), &change);

	if (!here)
		caution("cannot note in %s that the disk is whole: %m", config_folder());
	if (!write_in_boot(record, &change))
		return here;
	caution("cannot note in /boot that the disk is whole, so the next boot needs the flash");
	return false;
}

/* Or the loss of that pair's flash, perhaps on the same SSD, could bring the mark back. */
static int drain_beneath(const char *folder)
{
	char name[SYSFS_TEXT_BYTES];

	for_each_device(each, devices_of_path(folder)) {
		dev_t pair = find_beneath(each, sysfs_is_hybrid);

		if (pair && sysfs_text(pair, "dm/name", name) && with_hybrid(name, drain_once))
			return FAILED;
	}
	return 0;
}

/* With @held, a mark that is out of sight may not yet be durably gone. */
static int clear(const struct fields *record, bool held)
{
	struct change change = { fields_text(record, RECORD_UUID), MARK_NONE };
	const char *folder = config_folder();

	if (held || mark_get(change.uuid) != MARK_NONE) {
		if (write_in(folder, &change))
			return fail("cannot remove the mark of cache %s from %s: %m", change.uuid, folder);
		if (drain_beneath(folder))
			return FAILED;
	}
	if (write_in_boot(record, &change))
		return fail("cannot remove the mark of cache %s from /boot", change.uuid);
	return 0;
}

int mark_clear(const struct fields *record)
{
	return clear(record, false);
}

static bool has_other_cache(dev_t flash, const struct fields *record)
{
	struct cache cache;

	return cache_peek(flash, &cache) && cache.uuid[0] && !fields_is(record, RECORD_UUID, cache.uuid);
}

static bool is_recorded(const struct hybrid *hybrid, const struct fields *record)
{
	return !has_other_cache(hybrid->flash, record) && is_recorded_disk(record, hybrid->disk) &&
	       !record_is_pending(record);
}

void mark_drained(const struct hybrid *hybrid)
{
	const char *name = hybrid->name.kernel;
	struct fields record = {};

	if (record_load(name, &record) && is_recorded(hybrid, &record)) {
		if (drain_left_disk_whole(hybrid))
			mark_set(&record, MARK_CLEAN);
		/* A start that came just before the mark has not seen it. */
		if (!drain_left_disk_whole(hybrid) || (sysfs_mapped(name) && !mark_is_holding(name)))
			mark_clear(&record);
	}
	fields_clear(&record);
}

void mark_hold(const char *name, const char *write_policy)
{
	note_write(NOTE_HELD, name, write_policy);
}

bool mark_is_holding(const char *name)
{
	char policy[SYSFS_TEXT_BYTES];

	return note_read(NOTE_HELD, name, policy);
}

static bool boot_may_miss_cache(const char *name, const struct fields *record)
{
	if (fields_find(record, RECORD_UNANNOUNCED))
		return true;
	for_each_device(each, devices_beneath(sysfs_mapped(name)))
		if (fields_find(record, RECORD_NEXT_PATH) && !is_recorded_disk(record, each) && has_other_cache(each, record))
			return true;
	return false;
}

int mark_release(const char *name, const struct fields *record)
{
	char policy[SYSFS_TEXT_BYTES], message[2 * SYSFS_TEXT_BYTES];
	bool held = note_read(NOTE_HELD, name, policy);

	if (held && boot_may_miss_cache(name, record))
		return 0;
	if (clear(record, held)) {
		if (held)
			advise("Until that succeeds, the device sends every write to its disk.");
		return FAILED;
	}
	if (!held)
		return 0;
	scnprintf(message, sizeof(message), "set write_policy %s", policy);
	if (mapper_message(name, message, NULL) || mapper_message(name, "drain cancel", NULL))
		return mapper_fail("cannot let %s keep writes on flash", name);
	mark_hold(name, "");
	return 0;
}
