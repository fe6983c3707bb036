// SPDX-License-Identifier: GPL-2.0
/*
 * hybridctl detach: drains a device and gives its flash up.
 *
 * The order is drain, suspend, retire, and only then load a table for the bare
 * disk. Were that table loaded sooner, any resume would switch to it, and the
 * disk would change under a cache that still claimed to match it. No step keeps
 * state outside the kernel, so a second run carries on from wherever one died.
 */

#include <sys/mman.h>

#include "hybridctl/boot.h"
#include "hybridctl/create.h"
#include "hybridctl/drive.h"
#include "hybridctl/move.h"
#include "hybridctl/pair.h"
#include "hybridctl/record.h"
#include "lib/command.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"

/* One is enough unless writes slip in between the drain and the suspend. */
#define MOST_ATTEMPTS	10

/* Gets the hybrid table running again, and returns @outcome if that works. */
static enum outcome resume_cached(struct hybrid *hybrid, enum outcome outcome)
{
	const char *name = hybrid->name.kernel;

	if (!mapper_clear(name) && !mapper_resume(name))
		return outcome;
	mapper_fail("cannot resume %s, which stays suspended", hybrid->name.text);
	return OUTCOME_FAILED;
}

static enum outcome leave_retired_cache(struct hybrid *hybrid)
{
	const char *name = hybrid->name.kernel;

	if (!hybrid->mapping.open_count && !mapper_remove(name, false))
		return OUTCOME_REMOVED;

	if (straight_load(name, hybrid->disk, hybrid->mapping.sectors)) {
		mapper_fail("cannot map %s straight to its disk", hybrid->name.text);
		advise("It goes on with a new, empty cache.");
		return resume_cached(hybrid, OUTCOME_FAILED);
	}
	if (!mapper_resume(name))
		return OUTCOME_ON_BARE_DISK;
	mapper_fail("cannot resume %s, which stays suspended", hybrid->name.text);
	return OUTCOME_FAILED;
}

enum outcome suspend_and_retire(struct hybrid *hybrid)
{
	const char *name = hybrid->name.kernel;
	int error;

	if (mapper_suspend(name)) {
		mapper_fail("cannot suspend %s", hybrid->name.text);
		return OUTCOME_FAILED;
	}
	if (hybrid_refresh(hybrid))
		return resume_cached(hybrid, OUTCOME_FAILED);
	if (!hybrid_is_clean(hybrid))
		return resume_cached(hybrid, OUTCOME_STILL_CACHED);

	error = mapper_message(name, "retire", NULL);
	if (error == -EBUSY)
		return resume_cached(hybrid, OUTCOME_STILL_CACHED);
	if (error) {
		mapper_fail("cannot retire the cache of %s", hybrid->name.text);
		return resume_cached(hybrid, OUTCOME_FAILED);
	}
	return OUTCOME_RETIRED;
}

static enum outcome retire_and_leave(struct hybrid *hybrid)
{
	enum outcome outcome = suspend_and_retire(hybrid);

	return outcome == OUTCOME_RETIRED ? leave_retired_cache(hybrid) : outcome;
}

static enum outcome take_over_suspended(struct hybrid *hybrid)
{
	if (hybrid_mode_is(hybrid, "retired"))
		return leave_retired_cache(hybrid);
	return resume_cached(hybrid, OUTCOME_STILL_CACHED);
}

/*
 * While the device is suspended, hybridctl must not stop, nor wait for a page
 * of its code or for a write to its log: either may be on that very device.
 */
static enum outcome run_undisturbed(enum outcome (*step)(struct hybrid *), struct hybrid *hybrid)
{
	enum outcome outcome;

	signals_block();
	report_hold();
	outcome = step(hybrid);
	report_release();
	signals_unblock();
	return outcome;
}

/* A device made with dmsetup may have the name of a stopped pair, whose disk must stay hidden. */
static void forget_own_record(const struct hybrid *hybrid, bool partitioned)
{
	struct fields record = {};
	dev_t disk = record_load(hybrid->name.kernel, &record) ? locate_named_disk(&record) : 0;

	if (!disk || disk == hybrid->disk)
		record_forget_knowing(hybrid->name.kernel, partitioned);
	fields_clear(&record);
}

/* Through the cache, while there is one to spare the disk a wake. */
static bool has_partitions(const struct hybrid *hybrid)
{
	struct partition *partitions;
	bool any;

	if (!partitions_are_scanned(hybrid->disk))
		return false;
	partitions = partitions_read(hybrid->mapping.number);
	any = partitions->number;
	free(partitions);
	return any;
}

static int detach_running(struct hybrid *hybrid)
{
	enum outcome outcome = OUTCOME_STILL_CACHED;
	bool partitioned = hybrid->mapping.suspended || !hybrid_mode_is(hybrid, "rw") ||
			   has_partitions(hybrid);
	int attempt;

	catch_interrupts();
	/* The warning could block if the device is suspended already. */
	if (mlockall(MCL_CURRENT) && !hybrid->mapping.suspended)
		caution("cannot lock hybridctl in memory: %m");
	if (hybrid->mapping.suspended)
		outcome = run_undisturbed(take_over_suspended, hybrid);
	for (attempt = 0; outcome == OUTCOME_STILL_CACHED && attempt < MOST_ATTEMPTS; attempt++) {
		if (drain_and_keep_clean(hybrid))
			return FAILED;
		warmth_save(hybrid);
		layers_lower(hybrid->mapping.number);
		outcome = run_undisturbed(retire_and_leave, hybrid);
	}

	if (outcome == OUTCOME_STILL_CACHED)
		complain("%s keeps getting dirty again; pause what writes to it, and retry",
			 hybrid->name.text);
	if (outcome == OUTCOME_STILL_CACHED || outcome == OUTCOME_FAILED) {
		drain_cancel(hybrid);
		layers_raise(hybrid->name.kernel, hybrid->disk);
		return FAILED;
	}
	forget_own_record(hybrid, partitioned);
	say("Detached %s. All of its data is on %s, and %s is free.", hybrid->name.text,
	    hybrid->disk_path, hybrid_flash_name(hybrid));
	if (outcome == OUTCOME_ON_BARE_DISK)
		say("It is in use, so it now maps straight to the disk until 'dmsetup remove'.");
	return 0;
}

static bool is_retired(const struct fields *record)
{
	struct pair pair = {};
	bool retired;

	if (record_is_uncached(record))
		return true;
	retired = !pair_attach_recorded(&pair, record) && locate_retired_flash(record) &&
		  !locate_flash(record, &pair.flash, &pair.cache);
	pair_release(&pair);
	return retired;
}

/* A run that died after the switch, or a boot without the module, left only the record. */
static int detach_leftovers(const struct device_name *name, enum presence presence)
{
	struct fields record = {};
	bool recorded, retired;

	if (presence == DEVICE_FOREIGN && !maps_straight_through(name))
		return fail("%s is not a hybrid device; 'hybridctl status' lists those",
			    name->text);
	recorded = record_load(name->kernel, &record);
	retired = recorded && is_retired(&record);
	fields_clear(&record);

	if (retired)
		record_forget(name->kernel);
	if (retired || (presence == DEVICE_FOREIGN && !recorded)) {
		say("%s has no cache; there is nothing left to detach.", name->text);
		return 0;
	}
	complain("no hybrid device named %s is running", name->text);
	if (recorded)
		advise("Its cache may have dirty data. Start it and detach it, or recover it.");
	else
		advise("'hybridctl status' lists those that are.");
	return FAILED;
}

/* Being open makes the device one that is in use, so it keeps its name until the next boot. */
static int detach_in_place(struct hybrid *hybrid)
{
	struct block_device device;
	int result;

	block_peek(&device, hybrid->mapping.number);
	result = hybrid_refresh(hybrid) ?: detach_running(hybrid);
	block_close(&device);
	if (!result)
		say("From the next boot on, the disk is used by itself.");
	return result;
}

static int detach_named(const struct device_name *name, enum presence presence,
			const struct fields *record, bool later)
{
	if (boot_check_leaving(sysfs_mapped(name->kernel), later ? complain : caution) && later)
		return FAILED;
	if (presence == DEVICE_HYBRID)
		return with_hybrid(name->kernel, later ? detach_in_place : detach_running);
	return record_is_pending(record) ? boot_cancel_later(name, record) :
		detach_leftovers(name, presence);
}

static int detach(const struct arguments *arguments)
{
	struct fields record = {};
	struct device_name name;
	enum presence presence;
	int result;

	result = device_name_find(&name, arguments->words[0]) ?: device_presence(&name, &presence);
	if (result)
		return result;
	record_load(name.kernel, &record);
	result = detach_named(&name, presence, &record, option_given(arguments, "next-boot"));
	/* As long as there is a record, a boot would wait for its file. */
	if (!result && fields_find(&record, RECORD_FLASH_FILE) && !config_exists(name.kernel))
		flash_file_remove(fields_text(&record, RECORD_FLASH_FILE));
	fields_clear(&record);
	return result;
}

const struct command detach_command = {
	.name = "detach",
	.synopsis = "NAME [--next-boot]",
	.summary = "drain, and free the flash; the disk is then complete by itself",
	.help = "Writes all dirty data to the disk and gives the flash up. A device that is not in\n"
		"use is removed; one that is goes on working, mapped straight to the disk.\n"
		"A flash file that create made is removed too. It is safe to interrupt, and a\n"
		"second run finishes the job. 'hybridctl attach' puts a cache back.\n\n"
		"  --next-boot  undo 'create --next-boot'. This too drains now, but the device\n"
		"               stays until the next boot, and fstab is checked for that boot\n",
	.min_words = 1,
	.max_words = 1,
	.extras = { { .name = "next-boot" } },
	.run = detach,
};
