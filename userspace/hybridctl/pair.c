// SPDX-License-Identifier: GPL-2.0
/* Starting a pair, with the partitions and volumes on it. */

#include <fcntl.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <zlib.h>

#include "hybridctl/boot.h"
#include "hybridctl/cache.h"
#include "hybridctl/drive.h"
#include "hybridctl/pair.h"
#include "hybridctl/record.h"
#include "hybridctl/recovery.h"
#include "lib/hybrid.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"

/*
 * What create and start share: checking a pair, and making a device of it.
 */

/* Desktop drives are rated for far fewer starts, and a USB case may hold one. */
#define GENTLE_WAKE_BUDGET	"24"

#define TABLE_BYTES		8192

int pair_free_name(struct pair *pair)
{
	enum presence presence;

	if (device_presence(&pair->name, &presence))
		return FAILED;
	if (presence == DEVICE_HYBRID)
		return fail("%s is already running; 'hybridctl status' shows it", pair->name.text);
	if (presence == DEVICE_FOREIGN) {
		complain("another device is already named %s", pair->name.text);
		advise("Choose another name. If detach left it, unmount it and run 'dmsetup remove'.");
		return FAILED;
	}
	if (presence == DEVICE_HALF_MADE && mapper_remove(pair->name.kernel, true))
		return mapper_fail("cannot remove the half-made device %s", pair->name.text);
	return 0;
}

int pair_check_apart(const struct pair *pair)
{
	const struct block_device *disk = &pair->disk, *flash = &pair->flash;

	if (!disk->number || !flash->number)
		return 0;
	if (disk->number == flash->number)
		return fail("%s and %s are the same device; give the disk, and then the flash",
			    disk->path, flash->path);
	if (is_stacked_on(disk->number, flash->number) ||
	    is_stacked_on(flash->number, disk->number))
		return fail("%s and %s overlap: one lies on the other, and so on the same device; give flash on another drive",
			    disk->path, flash->path);
	return 0;
}

int pair_attach_file(struct pair *pair)
{
	if (!realpath(pair->flash.path, pair->flash_file))
		return fail("%s: %m", pair->flash.path);
	return flash_file_attach(pair) ?: block_find(&pair->flash, pair->loop.path);
}

int pair_find(struct pair *pair, const char *disk, const char *flash)
{
	if (block_find(&pair->disk, disk) || block_find_or_image(&pair->flash, flash))
		return FAILED;
	if (!pair->flash.number && pair_attach_file(pair))
		return FAILED;
	return pair_check_apart(pair);
}

static int check_size(const struct block_device *device, const char *role, sector_t least,
		      sector_t most)
{
	bool small = device->sectors < least;

	if (!small && device->sectors <= most)
		return 0;
	return fail("%s is too %s: %s has %s, and the %s is %s", role, small ? "small" : "large",
		    device->path, size_phrase(device->sectors / 2).text, small ? "least" : "most",
		    size_phrase((small ? least : most) / 2).text);
}

int pair_check_sizes(const struct pair *pair)
{
	return check_size(&pair->disk, "disk", HY_MIN_DISK_SECTORS, HY_MAX_DISK_SECTORS) ?:
	       check_size(&pair->flash, "flash", HY_MIN_FLASH_SECTORS, HY_MAX_FLASH_SECTORS);
}

int pair_claim(struct pair *pair, int flash_mode)
{
	if (block_check_writable(&pair->disk) || block_check_writable(&pair->flash) ||
	    block_claim(&pair->disk, O_RDONLY) || block_claim(&pair->flash, flash_mode) ||
	    pair_check_sizes(pair))
		return FAILED;
	if (!cache_read(&pair->flash, &pair->cache))
		return fail("cannot read %s: %m", pair->flash.path);
	return 0;
}

int require_target(void)
{
	bool found;

	if (!mapper_has_target(HYBRID_TARGET, &found) && found)
		return 0;
	module_load("dm-hybrid");
	if (mapper_has_target(HYBRID_TARGET, &found))
		return mapper_fail("cannot reach device-mapper");
	if (found)
		return 0;
	complain("the dm-hybrid module cannot be loaded");
	advise("Install it for the running kernel, and sign it if Secure Boot is on.");
	return FAILED;
}

void pair_presets(dev_t disk, struct fields *tunables)
{
	if (find_beneath(disk, sysfs_is_desktop_sized) || find_beneath(disk, sysfs_is_usb))
		fields_set(tunables, "wake_budget", GENTLE_WAKE_BUDGET);
}

/* Devices go by number, since a table has no way to quote a path. */
static void write_table(const struct pair *pair, const struct fields *chosen, char line[TABLE_BYTES])
{
	dev_t disk = pair->disk.number, flash = pair->flash.number;
	struct fields tunables = {};
	const struct field *field;
	size_t used;

	pair_presets(disk, &tunables);
	fields_merge(&tunables, chosen);
	if (pair->mark != MARK_NONE)
		fields_set(&tunables, "write_policy", "through");

	used = scnprintf(line, TABLE_BYTES, "%u:%u %u:%u %zu", major(disk), minor(disk),
			 major(flash), minor(flash), 2 * tunables.count);
	for_each_field(field, &tunables)
		used += scnprintf(line + used, TABLE_BYTES - used, " %s %s", field->key,
				  field->value);
	fields_clear(&tunables);
}

/* All of the disk that whole sectors of the new device can cover. */
static sector_t table_sectors(const struct pair *pair)
{
	u32 sector_bytes = pair->disk.sector_bytes;

	if (pair->cache.verdict == HY_FORMAT_OK)
		sector_bytes = le32_to_cpu(pair->cache.super.sector_bytes);
	sector_bytes = max_t(u32, sector_bytes, fields_number(&pair->tunables, "sector_size"));
	return round_down(pair->disk.sectors, sector_bytes / HY_SECTOR_BYTES);
}

/* LVM's devices file knows the device by this, so it stays the same from start to start. */
static void write_uuid(const struct pair *pair, char uuid[MAPPER_NAME_BYTES])
{
	char identity[SYSFS_TEXT_BYTES];

	sysfs_identity(pair->disk.number, identity);
	scnprintf(uuid, MAPPER_NAME_BYTES, HYBRID_UUID_PREFIX "%08lx%08lx",
		  crc32(0, (const Bytef *)pair->name.kernel, strlen(pair->name.kernel)),
		  crc32(0, (const Bytef *)identity, strlen(identity)));
}

int pair_check_loaded(const struct pair *pair)
{
	struct hybrid hybrid = { .name = pair->name };
	int result = hybrid_refresh(&hybrid);

	if (!result && !hybrid_mode_is(&hybrid, "rw"))
		result = fail("the cache of %s failed as it started; 'dmesg' says why", pair->name.text);
	hybrid_close(&hybrid);
	return result;
}

int pair_load(const struct pair *pair, u64 sectors, const struct fields *tunables)
{
	char line[TABLE_BYTES];

	write_table(pair, tunables, line);
	return mapper_load(pair->name.kernel, sectors, HYBRID_TARGET, line);
}

static int load_table(const struct pair *pair, const struct fields *chosen)
{
	return pair_load(pair, table_sectors(pair), chosen);
}

void warn_module_lacks(const char *key)
{
	caution("skipping the saved setting %s, which the loaded module does not have", key);
}

/* The module may be of another release. A table that it takes shows every setting that it has. */
static void skip_what_module_lacks(struct pair *pair)
{
	const struct field *field;
	struct fields plain = {};
	struct mapping table;
	char word[PATH_MAX];
	bool shown;

	fields_merge(&plain, &pair->tunables);
	for_each_field(field, &pair->saved)
		if (!hy_tunable_find(field->key)->start_only)
			fields_remove(&plain, field->key);
	shown = !load_table(pair, &plain) &&
		!mapper_query(pair->name.kernel, MAPPER_INACTIVE_TABLE, &table);
	mapper_clear(pair->name.kernel);
	for_each_field(field, &pair->saved) {
		scnprintf(word, sizeof(word), " %s ", field->key);
		if (shown && !fields_find(&plain, field->key) && !strstr(table.line, word)) {
			warn_module_lacks(field->key);
			fields_remove(&pair->tunables, field->key);
		}
	}
	fields_clear(&plain);
}

static int make_device(struct pair *pair)
{
	const char *name = pair->name.kernel;
	char uuid[MAPPER_NAME_BYTES];
	int error;

	write_uuid(pair, uuid);
	if (mapper_create(name, uuid))
		return mapper_fail("cannot make %s", pair->name.text);
	error = load_table(pair, &pair->tunables);
	if (error && pair->saved.count) {
		skip_what_module_lacks(pair);
		error = load_table(pair, &pair->tunables);
	}
	if (error || mapper_resume(name))
		mapper_fail("the kernel refused to start %s", pair->name.text);
	else if (!pair_check_loaded(pair))
		return 0;

	if (mapper_remove(name, true))
		mapper_fail("cannot remove the half-made device %s", pair->name.text);
	return FAILED;
}

/* After a bypass the cache starts empty. What its table calls dirty is older than the disk. */
static int apply_mark(struct pair *pair)
{
	if (!pair->early)
		pair->mark = mark_get(pair->cache.uuid);
	if (pair->mark != MARK_BYPASSED || fields_is(&pair->tunables, "accept_disk", "on"))
		return 0;
	if (table_has_dirty(&pair->flash, &pair->cache))
		return loss_refuse_bypassed(&pair->flash);
	fields_set(&pair->tunables, "accept_disk", "on");
	return 0;
}

static void release(const struct pair *pair)
{
	struct fields record = {};

	/* The pair may have been recorded under another name, or not at all. */
	record_load(pair->name.kernel, &record);
	fields_set(&record, RECORD_UUID, pair->cache.uuid);
	mark_release(pair->name.kernel, &record);
	fields_clear(&record);
}

int pair_start(struct pair *pair)
{
	bool existing = pair->cache.verdict == HY_FORMAT_OK, accepted;
	int result;

	if (existing && apply_mark(pair))
		return FAILED;
	accepted = fields_is(&pair->tunables, "accept_disk", "on");
	if (existing && !accepted && loss_refuse_abandoned(&pair->flash, pair->cache.uuid))
		return FAILED;
	if (repair_flash_file(pair))
		return FAILED;
	block_close(&pair->disk);
	block_close(&pair->flash);
	signals_block();
	mark_hold(pair->name.kernel, pair->mark == MARK_NONE ? "" :
		  fields_find(&pair->tunables, "write_policy") ?: hy_tunable_find("write_policy")->preset);
	result = make_device(pair);
	if (!result && existing && accepted)
		loss_readmit(pair->cache.uuid);
	if (!result && !pair->unrecorded)
		record_save(pair);
	if (result)
		mark_hold(pair->name.kernel, "");
	else if (existing && !pair->early)
		release(pair);
	signals_unblock();
	if (result)
		return result;
	if (pair->flash_file[0])
		boot_notify("flash-file", pair->flash_file);
	layers_raise(pair->name.kernel, pair->disk.number);
	say("/dev/mapper/%s is running: disk %s, flash %s.", pair->name.kernel, pair->disk.path,
	    pair->flash_file[0] ? pair->flash_file : pair->flash.path);
	return 0;
}

void pair_release(struct pair *pair)
{
	block_close(&pair->disk);
	block_close(&pair->flash);
	block_close(&pair->loop);
	fields_clear(&pair->tunables);
	fields_clear(&pair->saved);
}

/*
 * Partitions are hybridctl's to map. Volumes are LVM's, which is only asked.
 */

/* udev opens a device for a moment after each change to it. */
#define PATIENCE_MS	2000

static bool is_volume(dev_t device)
{
	return sysfs_uuid_begins(device, "LVM-");
}

/* @other is the step's second device, or 0. */
static bool tell_of_physical_volumes(const char *step, dev_t whole, dev_t other)
{
	struct signature signature;
	bool agreed = true;

	if (!boot_is_installed())
		return true;
	for_each_device(each, sysfs_devices())
		if ((each == whole || partitions_parent(each) == whole) &&
		    signature_read(each, SIGNATURE_LVM, &signature))
			agreed &= boot_tell_lvm(step, each, other);
	return agreed;
}

int layers_check(dev_t disk)
{
	if (tell_of_physical_volumes("check", disk, 0))
		return 0;
	advise("In /etc/lvm/lvm.conf, list only the devices to reject: LVM accepts all others.");
	return FAILED;
}

bool layers_share_group(dev_t device, dev_t disk)
{
	dev_t volume = find_beneath(device, is_volume), above = devices_first(devices_above(disk));
	bool cached = sysfs_uuid_begins(above, HYBRID_UUID_PREFIX);

	if (!volume)
		return false;
	/* Through its pair if it has one, which may spare the disk a wake. */
	if (!tell_of_physical_volumes("outside", cached ? above : disk, volume))
		return true;
	/* A new pair has yet to take the partitions over. */
	return cached && partitions_are_known(disk) && !tell_of_physical_volumes("outside", disk, volume);
}

void layers_raise(const char *name, dev_t disk)
{
	dev_t device = sysfs_mapped(name);

	if (!device)
		return;
	partitions_drop(disk);
	partitions_map(name, disk);
	tell_of_physical_volumes("activate", device, 0);
}

/* Whether nothing has it open but partitions and volumes of which the same is true. */
static bool is_idle(dev_t device)
{
	char name[SYSFS_TEXT_BYTES];
	struct mapping mapping;
	int holders = 0;

	for_each_device(each, devices_above(device)) {
		if (!(is_volume(each) || partitions_parent(each)) || !is_idle(each))
			return false;
		holders++;
	}
	return sysfs_text(device, "dm/name", name) && !mapper_query(name, MAPPER_STATUS, &mapping) &&
	       !mapping.suspended && mapping.open_count == holders;
}

/* LVM takes a volume's hidden parts along, so those are gone by their turn. */
static void remove_above(dev_t device, dev_t physical)
{
	char name[SYSFS_TEXT_BYTES];

	for_each_device(each, devices_above(device)) {
		remove_above(each, is_volume(each) ? physical : each);
		if (!sysfs_text(each, "dm/name", name) || devices_first(devices_above(each)))
			continue;
		if (is_volume(each))
			boot_tell_lvm("deactivate", each, physical);
		else
			mapper_remove(name, true);
	}
}

void layers_lower(dev_t device)
{
	u64 deadline = now_ms() + PATIENCE_MS;

	if (!devices_first(devices_above(device)))
		return;
	while (!is_idle(device)) {
		if (now_ms() > deadline)
			return;
		poll_pause();
	}
	remove_above(device, device);
}

void layers_return(dev_t disk, bool may_have_partitions)
{
	if (!disk)
		return;
	if (may_have_partitions)
		partitions_restore(disk);
	tell_of_physical_volumes("release", disk, 0);
}

static int adopt(const char *name, struct fields *record, void *context)
{
	dev_t device = sysfs_mapped(name);

	if (device && boot_needs_early(device))
		tell_of_physical_volumes("adopt", device, 0);
	return 0;
}

void layers_finish_boot(void)
{
	record_for_each(adopt, NULL);
	boot_tell_lvm("filter", 0, 0);
}

/*
 * A linear table over the whole disk, known by the device's UUID.
 */

#define UUID_PREFIX	HYBRID_UUID_PREFIX "FALLBACK-"

int straight_load(const char *name, dev_t disk, u64 sectors)
{
	char line[32];

	scnprintf(line, sizeof(line), "%u:%u 0", major(disk), minor(disk));
	return mapper_load(name, sectors, "linear", line);
}

static int make_straight(const struct pair *pair, const char *uuid)
{
	const char *name = pair->name.kernel;

	if (mapper_create(name, uuid))
		return mapper_fail("cannot make %s", pair->name.text);
	if (!straight_load(name, pair->disk.number, pair->disk.sectors) && !mapper_resume(name))
		return 0;
	mapper_fail("cannot map %s straight to its disk", pair->name.text);
	mapper_remove(name, true);
	return FAILED;
}

int straight_make(const struct pair *pair)
{
	char uuid[MAPPER_NAME_BYTES];

	write_uuid(pair, uuid);
	return make_straight(pair, uuid);
}

int straight_map(struct pair *pair, const char *uuid)
{
	char device_uuid[MAPPER_NAME_BYTES];
	struct block_device *disk = &pair->disk;

	if (block_claim(disk, O_RDONLY))
		return FAILED;
	block_close(disk);
	scnprintf(device_uuid, sizeof(device_uuid), UUID_PREFIX "%s", uuid);
	if (make_straight(pair, device_uuid))
		return FAILED;
	layers_raise(pair->name.kernel, disk->number);
	caution("/dev/mapper/%s is running without a cache, straight on %s", pair->name.kernel, disk->path);
	return 0;
}

bool maps_straight_through(const struct device_name *name)
{
	struct mapping mapping;

	return !mapper_query(name->kernel, MAPPER_TABLE, &mapping) && !mapping.suspended &&
	       mapping.target_count == 1 && !strcmp(mapping.type, "linear") &&
	       !strcmp(strchrnul(mapping.line, ' '), " 0");
}

bool straight_is_mapped(dev_t device)
{
	return sysfs_uuid_begins(device, UUID_PREFIX) && mapper_is_of_type(device, "linear");
}
