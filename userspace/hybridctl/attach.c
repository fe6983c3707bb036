// SPDX-License-Identifier: GPL-2.0
/*
 * hybridctl attach: gives a cache to a device that maps straight to its disk, and first makes such
 * a device if need be.
 *
 * A logical volume's own table is LVM's, which would replace a cache in it at the next change. So
 * the pair goes on the physical volume, and all the volumes on that are led through it.
 */

#include <fcntl.h>
#include <linux/string.h>
#include <string.h>
#include <sys/stat.h>

#include "hybridctl/move.h"
#include "hybridctl/record.h"
#include "lib/output.h"
#include "lib/sysfs.h"

static bool is_volume(dev_t device)
{
	return sysfs_uuid_begins(device, "LVM-");
}

/* The one device that all of a volume lies on, or 0. */
static dev_t physical_volume(dev_t volume)
{
	dev_t only = 0;

	for_each_device(each, devices_beneath(volume)) {
		dev_t physical = is_volume(each) ? physical_volume(each) : each;

		if (!physical || (only && only != physical))
			return 0;
		only = physical;
	}
	return only;
}

static int check_target_type(const struct mapper_target *target, void *name)
{
	if (!strcmp(target->type, "linear") || !strcmp(target->type, "striped"))
		return 0;
	complain("%s has a \"%s\" target, under which no cache can be put while it runs", (char *)name, target->type);
	advise("'hybridctl create --next-boot' can cache its disk from the next boot on.");
	return FAILED;
}

/* Only checks that it can be done, unless there is a @pair to lead them through. */
static int redirect_volumes(const struct move *move, dev_t pair)
{
	dev_t disk = move->pair.disk.number;
	char name[SYSFS_TEXT_BYTES];
	int result = 0;

	for_each_device(each, devices_above(disk)) {
		if (!sysfs_text(each, "dm/name", name) || !strcmp(name, move->pair.name.kernel))
			continue;
		if (sysfs_number(each, "dm/suspended"))
			return mapper_fail_suspended(name);
		if (mapper_each_target(name, check_target_type, name, &result))
			return mapper_fail("cannot read the table of %s", name);
		if (result)
			return result;
		if (pair && mapper_redirect(name, disk, pair))
			return mapper_fail("cannot lead %s through %s", name, move->pair.name.text);
	}
	return 0;
}

static bool is_pair_without_cache(const struct device_name *name, dev_t device)
{
	return maps_straight_through(name) && !is_volume(device);
}

static int find_under_volume(struct move *move, dev_t volume, dev_t *disk)
{
	struct device_name *name = &move->pair.name;
	char text[SYSFS_TEXT_BYTES];
	dev_t physical = physical_volume(volume);

	if (find_beneath(volume, sysfs_is_hybrid))
		return fail("%s lies on a cache already", name->text);
	if (!physical) {
		complain("%s lies on several devices, and each needs a cache of its own", name->text);
		advise("Give each to 'hybridctl create --next-boot'.");
		return FAILED;
	}
	if (sysfs_uuid_begins(physical, HYBRID_UUID_PREFIX) && sysfs_text(physical, "dm/name", text)) {
		*disk = devices_first(devices_beneath(physical));
		return device_name_parse(name, text);
	}
	*disk = physical;
	scnprintf(text, sizeof(text), "%s" HYBRID_UNDER_SUFFIX, name->kernel);
	if (device_name_parse(name, text))
		return FAILED;
	return sysfs_holds(sysfs_mapped(text), physical) && maps_straight_through(name) ? 0 : pair_free_name(&move->pair);
}

static int find_remembered(struct move *move, dev_t *disk)
{
	struct pair *pair = &move->pair;
	struct fields record = {};
	bool recorded = record_load(pair->name.kernel, &record);
	int result = 0;

	if (recorded && !record_is_uncached(&record) && !move_was_cut(&record)) {
		result = fail("%s still has its cache; 'hybridctl start' brings it back", pair->name.text);
	} else if (!recorded && !detached_load(pair->name.kernel, &record)) {
		result = fail("%s is neither a detached pair nor a volume; 'hybridctl create' makes a new pair",
			      pair->name.text);
	} else {
		result = pair_find_recorded_disk(pair, &record, NULL) ?: block_claim(&pair->disk, O_RDONLY);
		block_close(&pair->disk);
	}
	*disk = pair->disk.number;
	fields_clear(&record);
	return result;
}

static int find_disk(struct move *move)
{
	struct pair *pair = &move->pair;
	dev_t device = sysfs_mapped(pair->name.kernel), disk = 0;
	int result = 0;

	if (mapper_is_of_type(device, HYBRID_TARGET))
		return fail("%s has a cache already; 'hybridctl replace' moves it to other flash", pair->name.text);
	if (!device)
		result = find_remembered(move, &disk);
	else if (is_pair_without_cache(&pair->name, device))
		disk = devices_first(devices_beneath(device));
	else
		result = find_under_volume(move, device, &disk);
	if (result)
		return result;
	if (!block_peek(&pair->disk, disk))
		return fail("cannot open %s: %m", pair->disk.path);
	return block_check_writable(&pair->disk) ?: loader_check(&pair->disk) ?: redirect_volumes(move, 0);
}

static void recall(struct move *move)
{
	struct pair *pair = &move->pair;
	const char *name = pair->name.kernel;
	struct fields earlier = {};
	const struct field *field;

	if ((record_load(name, &earlier) || detached_load(name, &earlier)) && is_recorded_disk(&earlier, pair->disk.number)) {
		record_load(name, &move->record);
		move_keep_choices(move, &earlier);
		warmth_read_totals(name, &move->earlier);
	}
	for_each_field(field, &pair->tunables)
		if (hy_tunable_find(field->key))
			fields_set(&move->tunables, field->key, field->value);
	fields_clear(&earlier);
}

static int make_device(struct move *move)
{
	struct pair *pair = &move->pair;
	u64 unit = max_t(u64, pair->disk.sector_bytes, fields_number(&pair->tunables, "sector_size")) / HY_SECTOR_BYTES;
	dev_t device;

	/* What an earlier pair of that name had cached was on another disk. */
	if (!move->earlier.optional_features)
		detached_forget(pair->name.kernel);
	if (!sysfs_mapped(pair->name.kernel) && straight_make(pair))
		return FAILED;
	device = sysfs_mapped(pair->name.kernel);
	move->sectors = round_down(sysfs_number(device, "size"), unit);
	return redirect_volumes(move, device);
}

/* A move that is @resumed was agreed to, for flash that has nothing but its own cache on it. */
static int attach_flash(struct move *move, const char *flash, const char *size, bool resumed)
{
	struct pair *pair = &move->pair;
	struct fields record = {};
	int result = find_disk(move);

	if (result)
		return result;
	recall(move);
	result = move_plan(move, flash, size);
	if (!result && resumed && move->erasure.owner[0])
		result = fail("%s has become the flash of %s", flash, move->erasure.owner);
	result = result ?: move_erase(move, !resumed && (move->erasure.foreign || pair->cache.verdict != HY_FORMAT_BLANK)) ?:
		 make_device(move) ?: move_carry_out(move);
	if (!result && record_load(pair->name.kernel, &record))
		result = profile_apply(pair->name.kernel, &record);
	fields_clear(&record);
	return result;
}

bool move_was_cut(const struct fields *record)
{
	struct block_device flash;
	struct cache cache;

	return fields_find(record, RECORD_NEXT_PATH) && mark_get(fields_text(record, RECORD_UUID)) != MARK_NONE &&
	       (record_is_uncached(record) || !locate_any_flash(record, &flash, &cache) ||
		cache.verdict != HY_FORMAT_OK || hy_super_is_retired(&cache.super));
}

/* Its path may lead to another drive by now. */
static bool find_next_flash(const struct fields *record, char path[PATH_MAX])
{
	char identity[SYSFS_TEXT_BYTES];
	unsigned int matches = 0;

	strscpy(path, fields_text(record, RECORD_NEXT_PATH), PATH_MAX);
	if (!fields_find(record, RECORD_NEXT_IDENTITY))
		return true;
	for_each_device(each, sysfs_devices()) {
		sysfs_identity(each, identity);
		if (identity[0] && fields_is(record, RECORD_NEXT_IDENTITY, identity) && !matches++)
			sysfs_node(each, path);
	}
	return matches == 1;
}

int move_finish(const char *name, struct fields *record)
{
	struct move move = { .flash_sectors = fields_number(record, RECORD_NEXT_SECTORS) };
	char flash[PATH_MAX];
	int result;

	if (sysfs_is_hybrid(sysfs_mapped(name))) {
		if (fields_find(record, RECORD_UNANNOUNCED) && (record_announce(name, record) || mark_release(name, record)))
			return FAILED;
		move_drop_intent(name, record);
		return warmth_restore(name);
	}
	if (!move_was_cut(record))
		return 0;
	if (device_name_parse(&move.pair.name, name))
		return FAILED;
	say("Finishing the move of %s, which was cut short.", move.pair.name.text);
	result = find_next_flash(record, flash) ? attach_flash(&move, flash, NULL, true) :
						  fail("cannot find its new flash, which was last at %s", flash);
	if (result)
		advise("Its disk lacks nothing. 'hybridctl attach NAME FLASH' gives it a cache.");
	move_release(&move);
	return result;
}

/* LVM's own path to a volume will do too. */
static int find_name(struct device_name *name, const char *word)
{
	char text[SYSFS_TEXT_BYTES];
	struct stat node;

	if (word[0] == '/' && !stat(word, &node) && sysfs_text(S_ISBLK(node.st_mode) ? node.st_rdev : 0, "dm/name", text))
		return device_name_parse(name, text);
	return device_name_find(name, word);
}

static int attach(const struct arguments *arguments)
{
	struct move move = { .options = arguments->options };
	int result = find_name(&move.pair.name, arguments->words[0]) ?:
		     attach_flash(&move, arguments->words[1], option_value(arguments, "size"), false);

	move_release(&move);
	return result;
}

const struct command attach_command = {
	.name = "attach",
	.synopsis = "NAME FLASH [--size N] [OPTION...]",
	.summary = "put a cache back on a detached pair, or under a volume in use",
	.help = "Gives FLASH to a pair that was detached, or that runs without its cache. It may be\n"
		"mounted, and gets back its settings, its pins and what it had cached.\n\n"
		"NAME may also be a logical volume on one physical volume. The cache then goes under\n"
		"all the volumes on that, as the pair NAME" HYBRID_UNDER_SUFFIX ".\n\n"
		"  -y, --yes        do not ask before erasing flash that is not blank\n"
		"  --size N         use only so much of FLASH, or make it a file of this size\n"
		"  --force          erase flash that holds a file system or other data\n"
		"  --discard-dirty  give up an old cache that has, or may have, dirty data\n",
	.min_words = 2,
	.max_words = 2,
	.options = OPTION_YES | OPTION_FORCE | OPTION_DISCARD_DIRTY,
	.extras = { { .name = "size", .has_value = true } },
	.run = attach,
};
