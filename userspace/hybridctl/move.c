// SPDX-License-Identifier: GPL-2.0
/*
 * hybridctl replace and resize, and the move that they share with attach.
 *
 * From before the old cache is retired until every boot knows of the new one, the disk is whole and
 * every write goes to it. So a power cut loses nothing, whichever cache the next boot finds, or none.
 * The record changes only after the retirement: an initramfs that still has the old one must not
 * find a cache to start.
 */

#include <fcntl.h>
#include <linux/string.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "hybridctl/boot.h"
#include "hybridctl/move.h"
#include "hybridctl/record.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"
#include "lib/tunables.h"

#define MIB_BYTES	(HY_MIB_SECTORS * HY_SECTOR_BYTES)

void move_keep_choices(struct move *move, const struct fields *record)
{
	const struct field *field;

	for_each_field(field, record)
		if (!key_is_fact(field->key))
			fields_set(&move->pair.tunables, field->key, field->value);
}

static int parse_size(const char *name, const char *size, u64 *sectors)
{
	u64 bytes;
	int result = size_parse(name, size, &bytes);

	*sectors = result ? 0 : max_t(u64, round_down(bytes, MIB_BYTES) / HY_SECTOR_BYTES, 1);
	return result;
}

static int find_flash(struct move *move, const char *path)
{
	struct pair *pair = &move->pair;
	u64 sectors = move->flash_sectors;
	struct stat node;
	bool exists = !stat(path, &node);

	if (exists ? S_ISBLK(node.st_mode) : !strncmp(path, "/dev/", strlen("/dev/")))
		return block_find(&pair->flash, path) ?: pair_check_apart(pair) ?: block_claim(&pair->flash, O_RDWR);
	if (exists)
		return block_find_or_image(&pair->flash, path) ?: flash_plan_file(pair, path, 0);
	if (!sectors && move->old)
		sectors = round_down(sysfs_number(move->old->flash, "size"), HY_MIB_SECTORS);
	if (!sectors)
		return misuse("%s does not exist; to make it a flash file, add --size", path);
	return flash_plan_file(pair, path, sectors * HY_SECTOR_BYTES);
}

/* With the part of the flash that is to be used. */
static int check_room(struct move *move)
{
	struct pair part = move->pair;
	u64 pinned = move->old ? fields_number(&move->old->status, "pinned") : 0, room;

	if (move->flash_sectors > part.flash.sectors)
		return fail("%s has only %s; make it larger first", part.flash.path,
			    size_phrase(part.flash.sectors / 2).text);
	part.flash.sectors = move->flash_sectors;
	if (pair_check_sizes(&part) || memory_check(&part))
		return FAILED;
	room = hy_geometry_plan(move->flash_sectors).nr_slots * fields_number(&move->tunables, "pin_limit") / 100;
	if (pinned <= room)
		return 0;
	complain("%s is pinned, and pin_limit would leave room for only %s", size_phrase(pinned * HY_BLOCK_KIB).text,
		 size_phrase(room * HY_BLOCK_KIB).text);
	advise("Unpin some, raise pin_limit, or give more flash.");
	return FAILED;
}

int move_plan(struct move *move, const char *flash, const char *size)
{
	struct pair *pair = &move->pair;
	int result = (size ? parse_size("--size", size, &move->flash_sectors) : 0) ?: find_flash(move, flash);

	if (result || pair_check_sizes(pair) || flash_check_early(pair))
		return result ?: FAILED;
	if (pair->flash.open && !cache_read(&pair->flash, &pair->cache))
		return fail("cannot read %s: %m", pair->flash.path);
	if (layout_exposed_volume(pair)) {
		complain("%s is decrypted, so its data would lie unencrypted on %s", pair->disk.path, pair->flash.path);
		advise("Give encrypted flash, or cache the encrypted device with 'hybridctl create --next-boot'.");
		return FAILED;
	}
	if (sysfs_number(sysfs_mapped(pair->name.kernel) ?: pair->disk.number, "queue/logical_block_size") <
	    pair->flash.sector_bytes && !fields_is(&pair->tunables, "sector_size", "4096")) {
		complain("%s has %u-byte sectors, larger than those that %s is used with", pair->flash.path,
			 pair->flash.sector_bytes, pair->name.text);
		advise("Use flash with 512-byte sectors. Most NVMe drives can be formatted for them.");
		return FAILED;
	}
	move->flash_sectors = move->flash_sectors ?: pair->flash.sectors;
	/* A running pair's own dirty data is no obstacle. */
	return layout_check(pair) ?:
	       (move->old ? erasure_check_flash : erasure_check)(pair, move->options, &move->erasure) ?:
	       check_room(move) ?: require_target();
}

int move_erase(struct move *move, bool ask)
{
	struct pair *pair = &move->pair;

	erasure_say(pair, &move->erasure);
	layout_warn(pair);
	if (ask && !(move->options & OPTION_YES) && confirm())
		return FAILED;
	if (flash_erase(pair, move->options, &move->erasure) || repair_flash_file(pair))
		return FAILED;
	flash_trim(pair);
	return 0;
}

static int format(struct move *move)
{
	struct pair *pair = &move->pair;
	u64 disk_sectors = pair->disk.sectors;
	int result;

	/* The old target has written past the page cache. */
	posix_fadvise(pair->flash.fd, 0, 0, POSIX_FADV_DONTNEED);
	pair->flash.sectors = move->flash_sectors;
	pair->disk.sectors = move->sectors;
	result = flash_format(pair, &move->earlier) ?: flash_label(pair);
	pair->disk.sectors = disk_sectors;
	block_close(&pair->flash);
	return result;
}

static int note_intent(struct move *move)
{
	const struct pair *pair = &move->pair;
	char identity[SYSFS_TEXT_BYTES];

	if (!move->record.count)
		return 0;
	sysfs_identity(pair->flash.number, identity);
	fields_set(&move->record, RECORD_NEXT_PATH, pair->flash_file[0] ? pair->flash_file : pair->flash.path);
	fields_set_number(&move->record, RECORD_NEXT_SECTORS, move->flash_sectors);
	fields_set(&move->record, RECORD_NEXT_IDENTITY, identity);
	if (pair->flash_file[0])
		fields_remove(&move->record, RECORD_NEXT_IDENTITY);
	if (record_store(pair->name.kernel, &move->record))
		return 0;
	return fail("cannot note the move in %s: %m", config_folder());
}

void move_drop_intent(const char *name, struct fields *record)
{
	if (!fields_find(record, RECORD_NEXT_PATH) || mark_is_holding(name))
		return;
	fields_remove(record, RECORD_NEXT_PATH);
	fields_remove(record, RECORD_NEXT_SECTORS);
	fields_remove(record, RECORD_NEXT_IDENTITY);
	record_store(name, record);
}

static int empty_old_cache(struct move *move)
{
	struct hybrid *old = move->old;

	if (hybrid_request(old, "set write_policy through") || drain_and_keep_clean(old) || note_intent(move))
		return FAILED;
	warmth_save(old);
	if (move->record.count && !mark_set(&move->record, MARK_CLEAN))
		return fail("%s is left as it was, since a power cut in the move would need that note", old->name.text);
	/* The new cache reads the disk while every request waits. */
	return hybrid_request(old, "wake");
}

static int start_new_cache(struct move *move)
{
	struct pair *pair = &move->pair;
	const char *name = pair->name.kernel;

	if (!move->in_place || !format(move)) {
		if (!pair_load(pair, move->sectors, &move->tunables) && !mapper_resume(name))
			return pair_check_loaded(pair);
		mapper_fail("the kernel refused the new cache of %s", pair->name.text);
	}
	if (straight_load(name, pair->disk.number, move->sectors) || mapper_resume(name))
		return mapper_fail("cannot map %s straight to its disk", pair->name.text);
	advise("Nothing is lost. It runs without a cache until 'hybridctl attach' gives it one.");
	return FAILED;
}

/* Meanwhile hybridctl must not stop, nor wait for its code or its log: either may be on the device. */
static int switch_caches(struct move *move, bool *retired)
{
	enum outcome outcome = OUTCOME_RETIRED;
	int result = FAILED;

	mlockall(MCL_CURRENT);
	signals_block();
	report_hold();
	if (move->old && !hybrid_mode_is(move->old, "retired"))
		outcome = suspend_and_retire(move->old);
	*retired = outcome == OUTCOME_RETIRED;
	if (*retired)
		result = start_new_cache(move);
	else if (outcome == OUTCOME_STILL_CACHED)
		complain("%s has become dirty again; retry", move->pair.name.text);
	report_release();
	signals_unblock();
	return result;
}

/* One that was made with dmsetup is its maker's to start. An attach may have been killed before it made a record. */
static bool needs_record(const struct move *move)
{
	return !move->old || move->record.count || sysfs_uuid_begins(move->old->mapping.number, HYBRID_UUID_PREFIX);
}

static int record_new_cache(struct move *move)
{
	struct pair *pair = &move->pair;

	if (pair->flash_file[0] && move->flash_sectors < sysfs_number(pair->flash.number, "size"))
		flash_file_resize(pair->flash_file, &pair->loop, move->flash_sectors * HY_SECTOR_BYTES);
	if (!needs_record(move))
		return 0;
	if (record_save_moved(pair)) {
		advise("Until the same command succeeds, %s sends every write to its disk.", pair->name.text);
		return FAILED;
	}
	detached_remove(pair->name.kernel);
	if (pair->flash_file[0])
		boot_notify("flash-file", pair->flash_file);
	return 0;
}

/* What follows the switch, and may be repeated. */
static int conclude(struct move *move)
{
	const struct pair *pair = &move->pair;
	const char *name = pair->name.kernel, *file = fields_text(&move->record, RECORD_FLASH_FILE);
	struct fields record = {};
	int result;

	if (record_new_cache(move) || (move->record.count && mark_clear(&move->record)))
		return FAILED;
	if (needs_record(move))
		record_load(name, &record);
	result = mark_release(name, &record);
	fields_clear(&record);
	if (!result && *file && strcmp(file, pair->flash_file))
		flash_file_remove(file);
	return result;
}

int move_carry_out(struct move *move)
{
	struct pair *pair = &move->pair;
	const char *name = pair->name.kernel;
	bool retired = move->old && hybrid_mode_is(move->old, "retired");

	if (!move->in_place && format(move))
		return FAILED;
	catch_interrupts();
	if (!mark_is_holding(name) || !move->old)
		mark_hold(name, fields_find(&move->tunables, "write_policy") ?: hy_tunable_find("write_policy")->preset);
	pair->mark = MARK_CLEAN;
	if ((move->old && !retired && empty_old_cache(move)) || switch_caches(move, &retired)) {
		if (retired)
			record_retire(name, "a move to other flash failed");
		else if (!mark_release(name, &move->record))
			move_drop_intent(name, &move->record);
		return FAILED;
	}
	if (conclude(move))
		return FAILED;
	if (!move->old)
		layers_raise(name, pair->disk.number);
	say("%s now has %s of flash on %s.", pair->name.text, size_phrase(move->flash_sectors / 2).text,
	    pair->flash_file[0] ? pair->flash_file : pair->flash.path);
	return warmth_restore(name);
}

/* For a cache that is where it was to go: the move that took it there may have been killed. */
static int catch_up(struct move *move)
{
	const char *name = move->pair.name.kernel;

	return (mark_is_holding(name) ? conclude(move) : 0) ?: warmth_restore(name);
}

void move_release(struct move *move)
{
	pair_release(&move->pair);
	fields_clear(&move->record);
	fields_clear(&move->tunables);
}

/*
 * hybridctl replace and resize.
 */

static int check_movable(const struct hybrid *old)
{
	if (!fields_find(&old->status, "fetch_waiting"))
		return fail("the loaded module is too old to move a cache; reboot first");
	if (hybrid_mode_is(old, "retired") || (hybrid_mode_is(old, "rw") && !old->mapping.suspended))
		return 0;
	if (old->mapping.suspended)
		return mapper_fail_suspended(old->name.text);
	complain("the cache of %s has failed, and cannot be drained", old->name.text);
	advise("'hybridctl doctor' says how to save it. Then 'hybridctl attach' gives it new flash.");
	return FAILED;
}

static int begin(struct move *move, struct hybrid *old)
{
	struct pair *pair = &move->pair;
	struct cache cache;

	if (check_movable(old))
		return FAILED;
	for_each_record(each)
		if (strcmp(each.name, old->name.kernel) && is_recorded_disk(&each.record, old->disk))
			return fail("boot knows the disk of %s as that of %s; start it under that name first",
				    old->name.text, each.name);
	move->old = old;
	move->sectors = old->mapping.sectors;
	pair->name = old->name;
	if (!block_peek(&pair->disk, old->disk))
		return fail("cannot open %s: %m", old->disk_path);
	/* A device made with dmsetup may have the name of a stopped pair. */
	if (record_load(pair->name.kernel, &move->record) && locate_named_disk(&move->record) &&
	    !is_recorded_disk(&move->record, old->disk))
		fields_clear(&move->record);
	move_keep_choices(move, &move->record);
	fields_merge(&move->tunables, &old->tunables);
	if (sysfs_number(old->mapping.number, "queue/logical_block_size") > pair->disk.sector_bytes)
		fields_set(&pair->tunables, "sector_size", "4096");
	if (cache_peek(old->flash, &cache) && cache.verdict == HY_FORMAT_OK)
		move->earlier = cache.super;
	return 0;
}

static bool is_its_flash(const struct hybrid *hybrid, const char *path)
{
	struct stat node;

	return !stat(path, &node) && (S_ISBLK(node.st_mode) ? node.st_rdev : loop_find(path)) == hybrid->flash;
}

/* The target has it, so it cannot be claimed. */
static int open_own_flash(struct move *move)
{
	struct pair *pair = &move->pair;
	struct stat file;

	strscpy(pair->flash_file, move->old->flash_file, sizeof(pair->flash_file));
	if (!block_peek(&pair->loop, move->old->flash))
		return fail("cannot open %s: %m", move->old->flash_path);
	pair->flash = pair->loop;
	pair->flash.fd = open(pair->flash.path, O_RDWR | O_CLOEXEC);
	pair->flash.open = pair->flash.fd >= 0;
	if (!pair->flash.open)
		return fail("cannot open %s: %m", pair->flash.path);
	if (pair->flash_file[0] && !stat(pair->flash_file, &file))
		pair->flash.sectors = max_t(u64, file.st_size / HY_SECTOR_BYTES, move->flash_sectors);
	move->flash_sectors = move->flash_sectors ?: min_t(u64, pair->flash.sectors, HY_MAX_FLASH_SECTORS);
	move->in_place = true;
	return 0;
}

static int replace_flash(struct move *move, const struct arguments *arguments)
{
	const char *flash = arguments->words[1];

	if (is_its_flash(move->old, flash) && hybrid_mode_is(move->old, "rw")) {
		say("%s is on %s already; 'hybridctl resize' changes its size.", move->old->name.text, flash);
		return open_own_flash(move) ?: catch_up(move);
	}
	return move_plan(move, flash, option_value(arguments, "size")) ?: move_erase(move, true) ?: move_carry_out(move);
}

static bool has_that_size(const struct move *move)
{
	return hybrid_mode_is(move->old, "rw") &&
	       hy_geometry_plan(move->flash_sectors).nr_slots == le32_to_cpu(move->earlier.nr_slots);
}

static int resize_flash(struct move *move, const struct arguments *arguments)
{
	const char *size = arguments->words[1];
	struct pair *pair = &move->pair;
	int result = (size ? parse_size("SIZE", size, &move->flash_sectors) : 0) ?: open_own_flash(move) ?: check_room(move);

	if (result)
		return result;
	if (has_that_size(move)) {
		say("%s has %s of flash already.", pair->name.text, size_phrase(move->flash_sectors / 2).text);
		return catch_up(move);
	}
	if (pair->flash_file[0] && move->flash_sectors > pair->loop.sectors &&
	    flash_file_resize(pair->flash_file, &pair->loop, move->flash_sectors * HY_SECTOR_BYTES))
		return FAILED;
	return move_carry_out(move);
}

static int run(const struct arguments *arguments, int (*change)(struct move *move, const struct arguments *arguments))
{
	struct move move = { .options = arguments->options };
	struct hybrid old;
	int result = hybrid_open(&old, arguments->words[0]);

	if (result)
		return result;
	result = begin(&move, &old) ?: change(&move, arguments);
	move_release(&move);
	hybrid_close(&old);
	return result;
}

static int replace(const struct arguments *arguments)
{
	return run(arguments, replace_flash);
}

const struct command replace_command = {
	.name = "replace",
	.synopsis = "NAME NEW_FLASH [--size N] [OPTION...]",
	.summary = "move the cache to another SSD or file, while in use",
	.help = "Erases NEW_FLASH, drains the cache, moves over, and fills the new cache from the\n"
		"disk with what the old one had. The device stays mounted, and keeps its name,\n"
		"settings, pins and counts. The old flash is then free, or if it is a file that\n"
		"hybridctl made, removed. A power cut loses nothing, and the next start goes on.\n\n"
		"  -y, --yes        do not ask first\n"
		"  --size N         use only so much of NEW_FLASH. A file that does not exist is\n"
		"                   made with this size, or else with that of the old flash\n"
		"  --force          erase flash that holds a file system or other data\n"
		"  --discard-dirty  erase another cache that has, or may have, dirty data\n",
	.min_words = 2,
	.max_words = 2,
	.options = OPTION_YES | OPTION_FORCE | OPTION_DISCARD_DIRTY,
	.extras = { { .name = "size", .has_value = true } },
	.run = replace,
};

static int resize(const struct arguments *arguments)
{
	return run(arguments, resize_flash);
}

const struct command resize_command = {
	.name = "resize",
	.synopsis = "NAME [SIZE]",
	.summary = "give the cache more or less of its flash, while in use",
	.help = "Makes the cache SIZE large, such as 20G, or as large as its flash now is. A flash\n"
		"file grows or shrinks with it. Enlarge a partition or a volume before this, and\n"
		"reduce one only afterwards. Otherwise it works as replace does.\n",
	.min_words = 1,
	.max_words = 2,
	.run = resize,
};
