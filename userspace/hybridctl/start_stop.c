// SPDX-License-Identifier: GPL-2.0
/* hybridctl start, stop, grow, sleep and wake. */

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>

#include "dm-hybrid/core/common/units.h"
#include "hybridctl/create.h"
#include "hybridctl/drive.h"
#include "hybridctl/move.h"
#include "hybridctl/pair.h"
#include "hybridctl/record.h"
#include "hybridctl/recovery.h"
#include "lib/command.h"
#include "lib/hybrid.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"
#include "lib/tunables.h"

/*
 * hybridctl start: starts an existing cache.
 */

static int find_recorded(struct pair *pair, struct fields *record)
{
	if (record_check(pair->name.kernel)) {
		if (!config_exists(pair->name.kernel))
			advise("Run 'hybridctl start NAME DISK FLASH'.");
		return FAILED;
	}
	record_load(pair->name.kernel, record);
	if (fields_find(record, RECORD_RETIRED)) {
		complain("the cache of %s is retired: %s", pair->name.text,
			 fields_text(record, RECORD_RETIRED));
		advise("'hybridctl create' makes a new one; 'hybridctl detach' frees the disk.");
		return FAILED;
	}
	return pair_free_name(pair) ?: pair_attach_recorded(pair, record) ?:
	       pair_find_recorded(pair, record);
}

static int find_given(struct pair *pair, struct fields *record, char * const *paths)
{
	record_load(pair->name.kernel, record);
	return pair_find(pair, paths[0], paths[1]) ?: pair_free_name(pair);
}

/* The kernel would format blank flash, and so hide that the real cache is missing. */
static int check_cache(const struct pair *pair)
{
	enum hy_verdict verdict = pair->cache.verdict;

	if (verdict == HY_FORMAT_OK)
		return 0;
	complain("%s: %s", pair->flash.path, hy_verdict_text(verdict));
	if (verdict == HY_FORMAT_BLANK || verdict == HY_FORMAT_FOREIGN)
		advise("Check that DISK comes before FLASH. 'hybridctl create' makes a new cache.");
	return FAILED;
}

static int check_twin(const struct pair *pair)
{
	if (fields_is(&pair->tunables, "accept_disk", "on") ||
	    !is_other_usb_disk(&pair->cache, pair->disk.number))
		return 0;
	disk_match_check(DISK_IS_ANOTHER, &pair->cache, &pair->disk);
	advise("If it holds the same data, as after a move to another case, add accept_disk=on.");
	return FAILED;
}

static int start_pair(struct pair *pair, struct fields *record, char * const *words)
{
	bool given = words[1] && !is_assignment(words[1]);
	int result;

	if (given && (!words[2] || is_assignment(words[2])))
		return misuse("give both DISK and FLASH, or neither");
	result = device_name_find(&pair->name, words[0]) ?:
		 tunables_parse(&pair->tunables, words + (given ? 3 : 1), true);
	if (result)
		return result;

	if (!given && record_load(pair->name.kernel, record) && move_was_cut(record))
		return move_finish(pair->name.kernel, record);
	fields_clear(record);
	result = given ? find_given(pair, record, words + 1) : find_recorded(pair, record);
	if (result || pair_claim(pair, O_RDONLY) || check_cache(pair) || check_twin(pair))
		return FAILED;
	if (!fields_is(record, RECORD_UUID, pair->cache.uuid)) {
		fields_clear(record);
		result = erasure_check_start(pair);
	} else if (given) {
		result = record_check(pair->name.kernel);
	}
	if (result)
		return result;
	record_tunables(record, pair);
	return require_target() ?: pair_start(pair) ?: profile_apply(pair->name.kernel, record) ?:
	       warmth_restore(pair->name.kernel);
}

static int start(const struct arguments *arguments)
{
	struct fields record = {};
	struct pair pair = {};
	int result = start_pair(&pair, &record, arguments->words);

	fields_clear(&record);
	pair_release(&pair);
	return result;
}

const struct command start_command = {
	.name = "start",
	.synopsis = "NAME [DISK FLASH] [KEY=VALUE...]",
	.summary = "start a device from an existing cache",
	.help = "Starts /dev/mapper/NAME from an existing cache; it never formats. Without DISK\n"
		"and FLASH, it finds the pair last started as NAME, even under new device names.\n"
		"Tunables given here join those that are remembered.\n",
	.min_words = 1,
	.max_words = ANY_NUMBER,
	.takes_tunables = true,
	.run = start,
};

/*
 * hybridctl stop: writes a device's dirty data back, and removes it.
 */

/* To outwait a passing opener, such as udev. */
#define OPENER_MS	5000

static int refuse_in_use(const struct hybrid *hybrid)
{
	complain("%s is in use", hybrid->name.text);
	show_users(hybrid->mapping.number);
	return FAILED;
}

/* A stop that is going to be refused must not wake the disk. */
static int check_unused(struct hybrid *hybrid)
{
	u64 deadline = now_ms() + OPENER_MS;

	for (; now_ms() < deadline; poll_pause()) {
		if (hybrid_refresh(hybrid))
			return FAILED;
		if (!hybrid->mapping.open_count)
			return 0;
	}
	return refuse_in_use(hybrid);
}

static int remove_running(struct hybrid *hybrid)
{
	int error = mapper_remove(hybrid->name.kernel, true);

	if (error == -EBUSY)
		return refuse_in_use(hybrid);
	if (error)
		return mapper_fail("cannot stop %s", hybrid->name.text);
	mark_hold(hybrid->name.kernel, "");
	as_of_save(hybrid);
	drain_say_what_remains(hybrid, "Stopped");
	return 0;
}

static int drain_and_remove(struct hybrid *hybrid)
{
	if (check_unused(hybrid))
		return FAILED;
	catch_interrupts();
	if (drain_to_stop(hybrid, now_ms() + DRAIN_PATIENCE_MS) || remove_running(hybrid))
		return FAILED;
	mark_drained(hybrid);
	return 0;
}

static int stop_running(const char *name, bool drain)
{
	struct hybrid hybrid;
	bool lowered;
	int result;

	if (hybrid_open(&hybrid, name))
		return FAILED;
	lowered = hybrid.mapping.open_count;
	layers_lower(hybrid.mapping.number);
	lowered = lowered && !hybrid_refresh(&hybrid) && !hybrid.mapping.open_count;
	result = drain ? drain_and_remove(&hybrid) : remove_running(&hybrid);
	if (result && lowered)
		layers_raise(hybrid.name.kernel, hybrid.disk);
	hybrid_close(&hybrid);
	return result;
}

static int stop(const struct arguments *arguments)
{
	struct device_name name;
	enum presence presence;
	int result;

	result = device_name_find(&name, arguments->words[0]) ?: device_presence(&name, &presence);
	if (result)
		return result;
	if (presence == DEVICE_FOREIGN) {
		complain("%s is not a hybrid device", name.text);
		advise("If it has been detached, 'dmsetup remove' removes it.");
		return FAILED;
	}
	if (presence != DEVICE_HALF_MADE)
		return stop_running(name.kernel, !option_given(arguments, "no-drain"));
	if (mapper_remove(name.kernel, true))
		return mapper_fail("cannot remove the half-made device %s", name.text);
	say("Removed %s, which had never started.", name.text);
	return 0;
}

const struct command stop_command = {
	.name = "stop",
	.synopsis = "NAME [--no-drain]",
	.summary = "drain, remove the device, and keep its cache for the next start",
	.help = "Writes all dirty data to the disk and removes a device that is not in use. The\n"
		"next start is warm. What the disk does not take within 10 minutes stays on the\n"
		"flash until then, and is reported. Ctrl-C leaves the device running.\n\n"
		"  --no-drain  leave the dirty data on the flash, and the disk asleep\n",
	.min_words = 1,
	.max_words = 1,
	.extras = { { .name = "no-drain" } },
	.run = stop,
};

/*
 * hybridctl grow: lets a running device cover a disk that has become larger.
 */

/* The old table goes on if the new one is refused. */
static int switch_table(const struct hybrid *hybrid, u64 sectors)
{
	const char *name = hybrid->name.kernel;
	struct mapping table;

	if (mapper_query(name, MAPPER_TABLE, &table) ||
	    mapper_load(name, sectors, HYBRID_TARGET, table.line))
		return mapper_fail("cannot grow %s", hybrid->name.text);
	if (mapper_resume(name))
		return mapper_fail("cannot resume %s at its new size", hybrid->name.text);
	return 0;
}

static int grow_running(struct hybrid *hybrid)
{
	u64 unit = sysfs_number(hybrid->mapping.number, "queue/logical_block_size") / HY_SECTOR_BYTES;
	u64 now = hybrid->mapping.sectors;
	u64 sectors = round_down(sysfs_number(hybrid->disk, "size"), unit ?: 1);
	int result;

	if (sectors < now) {
		complain("cannot shrink %s from %llu to %llu sectors", hybrid->name.text, now,
			 sectors);
		advise("Give %s its old size back, and detach the cache before you shrink it.",
		       hybrid->disk_path);
		return FAILED;
	}
	if (sectors == now) {
		say("%s already covers all of %s.", hybrid->name.text, hybrid->disk_path);
		return 0;
	}
	if (hybrid->mapping.suspended)
		return fail("%s is suspended; resume it first with 'dmsetup resume'",
			    hybrid->name.text);

	/* hybridctl's own pages may be on the device, which is suspended for a moment. */
	if (mlockall(MCL_CURRENT))
		caution("cannot lock hybridctl in memory: %m");
	signals_block();
	result = switch_table(hybrid, sectors);
	signals_unblock();
	result = result ?: hybrid_refresh(hybrid);
	if (!result && hybrid_mode_is(hybrid, "failed"))
		return fail("the cache of %s has failed; 'hybridctl doctor' says what to do",
			    hybrid->name.text);
	if (!result)
		say("%s has grown from %s to %s. Now grow what is on it.", hybrid->name.text,
		    size_phrase(now / 2).text, size_phrase(sectors / 2).text);
	return result;
}

static int grow(const struct arguments *arguments)
{
	return with_hybrid(arguments->words[0], grow_running);
}

const struct command grow_command = {
	.name = "grow",
	.synopsis = "NAME",
	.summary = "follow a disk that has become larger",
	.help = "Makes a running device as large as its disk now is. It may stay mounted, and the\n"
		"cache is kept, dirty data included. A stopped device grows when it is started.\n"
		"A device cannot shrink: detach the cache first.\n",
	.min_words = 1,
	.max_words = 1,
	.run = grow,
};

/*
 * hybridctl sleep and wake: stop and start the disk.
 */

/* Twice what the kernel allows a disk for one command. */
#define PATIENCE_SECONDS	60

static bool is_asleep(const struct fields *status)
{
	return fields_is(status, "power", "standby");
}

static bool is_spinning(const struct fields *status)
{
	return fields_is(status, "power", "active") || fields_is(status, "power", "idle");
}

static int change_power(struct hybrid *hybrid, const char *message,
			bool (*reached)(const struct fields *status), const char *state)
{
	u64 deadline = now_ms() + PATIENCE_SECONDS * 1000;

	if (hybrid_request(hybrid, message))
		return FAILED;
	while (now_ms() < deadline) {
		if (hybrid_refresh(hybrid))
			return FAILED;
		if (reached(&hybrid->status)) {
			say("The disk of %s is %s.", hybrid->name.text, state);
			return 0;
		}
		if (reached == is_asleep && fields_is(&hybrid->status, "self_test", "running")) {
			complain("the disk of %s is running a self-test, and will sleep when that ends",
				 hybrid->name.text);
			advise("To abort the test: smartctl -X %s", hybrid->disk_path);
			return FAILED;
		}
		poll_pause();
	}
	complain("the disk of %s is not %s after %d seconds: its state is %s", hybrid->name.text,
		 state, PATIENCE_SECONDS, fields_text(&hybrid->status, "power"));
	kernel_log_show();
	advise("'hybridctl doctor' finds what else uses the disk, or hides its state.");
	return FAILED;
}

static int stop_disk(struct hybrid *hybrid)
{
	if (!hybrid->mapping.suspended && fields_is(&hybrid->status, "stop", "none"))
		return fail("dm-hybrid cannot stop %s: it takes neither ATA nor SCSI commands; see 'hybridctl doctor'",
			    hybrid->disk_path);
	return change_power(hybrid, "sleep", is_asleep, "asleep");
}

static int start_disk(struct hybrid *hybrid)
{
	return change_power(hybrid, "wake", is_spinning, "spinning");
}

static int run_sleep(const struct arguments *arguments)
{
	return with_hybrid(arguments->words[0], stop_disk);
}

static int run_wake(const struct arguments *arguments)
{
	return with_hybrid(arguments->words[0], start_disk);
}

const struct command sleep_command = {
	.name = "sleep",
	.synopsis = "NAME",
	.summary = "stop the disk now",
	.help = "Stops the disk once its queue is empty, and waits up to a minute for that.\n",
	.min_words = 1,
	.max_words = 1,
	.run = run_sleep,
};

const struct command wake_command = {
	.name = "wake",
	.synopsis = "NAME",
	.summary = "start the disk now",
	.help = "Starts the disk, and waits up to a minute for it to spin.\n",
	.min_words = 1,
	.max_words = 1,
	.run = run_wake,
};
