// SPDX-License-Identifier: GPL-2.0
/* The layouts that create refuses. */

#include <glob.h>
#include <linux/raid/md_p.h>
#include <linux/string.h>
#include <string.h>

#include "hybridctl/boot.h"
#include "hybridctl/create.h"
#include "hybridctl/drive.h"
#include "hybridctl/pair.h"
#include "hybridctl/record.h"
#include "lib/hybrid.h"
#include "lib/output.h"
#include "lib/sysfs.h"

/*
 * Finds the loader's files by where they are mounted, and by the types of partitions.
 */

#define BOOT	"/boot"

static const char * const folders[] = {
	BOOT, BOOT "/efi", BOOT "/firmware", BOOT "/grub", BOOT "/grub2", "/efi",
};

static const struct {
	const char *guid, *dos, *kind;
} types[] = {
	{ "c12a7328-f81f-11d2-ba4b-00a0c93ec93b", "0xef", "an EFI system partition" },
	{ "21686148-6449-6e6f-744e-656564454649", NULL, "a BIOS boot partition" },
	{ "bc13c2ff-59e6-4262-a352-b275fd6f7172", "0xea", "a boot loader's partition" },
	{ "9e1a2d38-c612-4316-aa26-8b49521e5a8b", "0x41", "a PReP boot partition" },
};

const char *loader_partition_kind(const char *type)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(types); i++)
		if (!strcmp(type, types[i].guid) || (types[i].dos && !strcmp(type, types[i].dos)))
			return types[i].kind;
	return NULL;
}

static bool boot_is_folder_of_root(void)
{
	char source[PATH_MAX];
	glob_t files;

	if (fstab_source(BOOT, source) || glob(BOOT "/*", GLOB_NOSORT, NULL, &files))
		return false;
	globfree(&files);
	return true;
}

const char *loader_folder_on(dev_t device, bool may_read_files)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(folders); i++)
		if (is_mount_point(folders[i]) && source_rests_on(folders[i], device))
			return folders[i];
	if (may_read_files && !is_mount_point(BOOT) && source_rests_on("/", device) &&
	    boot_is_folder_of_root())
		return BOOT;
	return NULL;
}

static const char *unmounted_folder_on(dev_t device)
{
	char source[PATH_MAX];
	size_t i;

	for (i = 0; i < ARRAY_SIZE(folders); i++)
		if (fstab_source(folders[i], source) && source_rests_on(source, device))
			return folders[i];
	return NULL;
}

/* With a @number of 0, the first of theirs on that drive. */
static const char *read_kind(dev_t drive, int number)
{
	struct partition *partitions = partitions_read(drive), *each;
	const char *kind = NULL;

	for (each = partitions; each->number && !kind; each++)
		if (!number || each->number == number)
			kind = loader_partition_kind(each->type);
	free(partitions);
	return kind;
}

/* An array can lie on such partitions too: the firmware then reads one member. */
static const char *partition_kind_under(dev_t disk)
{
	const char *kind = partitions_are_scanned(disk) ? read_kind(disk, 0) : NULL;

	for_each_device(each, sysfs_devices())
		if (!kind && sysfs_drive(each) != each && is_stacked_on(disk, each))
			kind = read_kind(sysfs_drive(each), sysfs_number(each, "partition"));
	return kind;
}

int loader_check(const struct block_device *disk)
{
	const char *what = loader_folder_on(disk->number, true) ?:
			   unmounted_folder_on(disk->number) ?: partition_kind_under(disk->number);

	if (!what)
		return 0;
	complain("%s holds %s, which is read at boot from the bare disk, without the newest writes",
		 disk->path, what);
	advise("Keep /boot and the EFI partition on partitions of their own, and cache only the others.");
	return FAILED;
}

/*
 * A mirror here is any array with redundancy. A btrfs or a ZFS on several devices
 * counts as one, since each mirrors at least its metadata unless told not to.
 */

struct search {
	dev_t disk, flash;
	bool with_records;
};

static bool is_redundant(dev_t device)
{
	char text[SYSFS_TEXT_BYTES];
	struct mapping mapping;

	if (sysfs_text(device, "md/level", text))
		return !strncmp(text, "raid", strlen("raid")) && strcmp(text, "raid0");
	if (!sysfs_text(device, "dm/name", text) || mapper_query(text, MAPPER_STATUS, &mapping))
		return false;
	return !strcmp(mapping.type, "mirror") ||
	       (!strcmp(mapping.type, "raid") && strncmp(mapping.line, "raid0", strlen("raid0")));
}

/* Flash that is itself mirrored outlives any one of its drives. */
static bool dies_with(dev_t device, dev_t drive)
{
	bool any = false, all = true;

	for_each_device(each, devices_beneath(device)) {
		if (dies_with(each, drive))
			any = true;
		else
			all = false;
	}
	return device == drive || (any && (all || !is_redundant(device)));
}

static bool die_together(dev_t one, dev_t flash)
{
	for_each_device(each, sysfs_devices())
		if (dies_with(flash, each) && !devices_first(devices_beneath(each)) &&
		    dies_with(one, each))
			return true;
	return false;
}

/* A pair whose very flash is taken over ends there. */
static bool cache_dies_with(const struct fields *record, dev_t ours)
{
	struct block_device flash;
	struct cache cache;

	if (fields_find(record, RECORD_RETIRED) || locate_any_flash(record, &flash, &cache) != 1 ||
	    flash.number == ours)
		return false;
	for_each_device(host, devices_of_path(flash.path))
		if (die_together(host, ours))
			return true;
	return false;
}

/* For a pair that is stopped, or waits for the next boot. */
static bool is_recorded_with(dev_t member, dev_t flash)
{
	for_each_record(each)
		if (is_stacked_on(member, locate_named_disk(&each.record)) &&
		    cache_dies_with(&each.record, flash))
			return true;
	return false;
}

static bool is_endangered(const struct search *search, dev_t member)
{
	return !is_stacked_on(member, search->disk) &&
	       (die_together(member, search->flash) ||
		(search->with_records && is_recorded_with(member, search->flash)));
}

/* Frees @members. */
static dev_t twin_among(const struct search *search, dev_t *members)
{
	dev_t *each, twin = 0;
	bool ours = false;

	for (each = members; *each; each++)
		ours |= is_stacked_on(*each, search->disk);
	for (each = members; ours && *each && !twin; each++)
		if (is_endangered(search, *each))
			twin = *each;
	free(members);
	return twin;
}

static dev_t running_twin(const struct search *search)
{
	dev_t twin = 0;
	glob_t folders;
	size_t i;

	for_each_device(each, sysfs_devices())
		if (!twin && is_redundant(each))
			twin = twin_among(search, devices_beneath(each));
	if (glob("/sys/fs/btrfs/*/devices", 0, NULL, &folders))
		return twin;
	for (i = 0; i < folders.gl_pathc && !twin; i++)
		twin = twin_among(search, devices_linked_in(folders.gl_pathv[i]));
	globfree(&folders);
	return twin;
}

dev_t mirror_running_twin(dev_t device, dev_t flash)
{
	return running_twin(&(struct search) { .disk = device, .flash = flash });
}

/* Levels 0 and -1 are striped and linear. */
static bool md_is_redundant(dev_t member, const struct signature *signature)
{
	union {
		mdp_super_t old;
		struct mdp_superblock_1 new;
	} super;
	struct block_device device;
	bool readable = block_peek(&device, member) &&
			block_read(&device, signature->offset / HY_SECTOR_BYTES, &super, sizeof(super));

	block_close(&device);
	return readable && (s32)(le32_to_cpu(super.new.major_version) == 1 ?
				 le32_to_cpu(super.new.level) : super.old.level) > 0;
}

static bool may_be_mirrored(dev_t member, const struct signature *signature)
{
	if (!strcmp(signature->type, "linux_raid_member"))
		return md_is_redundant(member, signature);
	return !strcmp(signature->type, SIGNATURE_LVM) || !strcmp(signature->type, "btrfs") ||
	       !strcmp(signature->type, "zfs_member");
}

static bool are_twins(dev_t member, const struct signature *signature, dev_t other)
{
	struct signature theirs;

	if (!signature_read(other, signature->type, &theirs))
		return false;
	if (!strcmp(signature->type, SIGNATURE_LVM))
		return !boot_tell_lvm("apart", member, other);
	/* A copy has the same UUID of its own too. */
	return !strcmp(signature->uuid, theirs.uuid) &&
	       (!theirs.own_uuid[0] || strcmp(signature->own_uuid, theirs.own_uuid));
}

static dev_t stopped_twin(const struct search *search, dev_t member)
{
	struct signature signature;

	if (!signature_read(member, NULL, &signature) || !may_be_mirrored(member, &signature))
		return 0;
	/* Flash that was a member is about to be erased. */
	for_each_device(each, sysfs_devices())
		if (each != search->flash && is_endangered(search, each) &&
		    are_twins(member, &signature, each))
			return each;
	return 0;
}

/* For a disk that is to get @flash: the mirror and other pairs may be stopped. */
static dev_t mirror_find_twin(dev_t disk, dev_t flash)
{
	struct search search = { .disk = disk, .flash = flash, .with_records = true };
	dev_t twin = running_twin(&search);

	for_each_device(each, sysfs_devices())
		if (!twin && (each == disk || partitions_parent(each) == disk))
			twin = stopped_twin(&search, each);
	return twin;
}

/*
 * Refuses layouts that would lose or leak data or deadlock, and warns of those that save nothing.
 */

static int check_contents_take_4096(const struct block_device *disk)
{
	char type[SIGNATURE_TEXT_BYTES];
	unsigned int bytes = signature_sector_bytes(disk, type);
	struct partition *partitions = partitions_read(disk->number);

	/* A table counts in the drive's sectors. */
	if (!bytes && partitions->number) {
		bytes = disk->sector_bytes;
		strscpy(type, "a partition table", sizeof(type));
	}
	free(partitions);
	if (!bytes || bytes >= HY_META_BYTES)
		return 0;
	complain("%s holds %s, made for %u-byte sectors, which would not mount on 4096", disk->path,
		 type, bytes);
	advise("Use flash with 512-byte sectors. Most NVMe drives can be formatted for them.");
	return FAILED;
}

/* The kernel would refuse these too, but only once the flash had been erased. */
static int check_sector_sizes(const struct pair *pair)
{
	unsigned int disk = pair->disk.sector_bytes, flash = pair->flash.sector_bytes;

	if (max(disk, flash) > HY_META_BYTES)
		return fail("sectors of %u bytes are larger than dm-hybrid supports; use a drive with 512 or 4096",
			    max(disk, flash));
	if (fields_is(&pair->tunables, "sector_size", "4096"))
		return check_contents_take_4096(&pair->disk);
	if (flash <= disk)
		return 0;
	complain("%s has %u-byte sectors, larger than the %u of %s", pair->flash.path, flash, disk,
		 pair->disk.path);
	advise("If what is on the disk can work with 4096-byte sectors, add sector_size=4096.");
	return FAILED;
}

static bool is_crypt(dev_t device)
{
	return mapper_is_of_type(device, "crypt");
}

/* Whether all that is written to it passes through dm-crypt. */
static bool is_encrypted(dev_t device)
{
	if (is_crypt(device))
		return true;
	for_each_device(each, devices_beneath(device))
		if (!is_encrypted(each))
			return false;
	return devices_first(devices_beneath(device));
}

/* Writing to a file takes memory, which is just what is lacking when swap is written. */
static int check_no_swap(const struct pair *pair)
{
	char swap[PATH_MAX];

	if (signature_is_swap(&pair->disk))
		complain("%s holds swap, which can deadlock on a flash file", pair->disk.path);
	else if (find_swap_on(pair->disk.number, swap))
		complain("the swap %s is on %s, and can deadlock on a flash file", swap,
			 pair->disk.path);
	else
		return 0;
	advise("Move the swap elsewhere, or give a partition or a logical volume as flash.");
	return FAILED;
}

static int check_file(const struct pair *pair, dev_t host)
{
	if (!shares_a_drive(host, pair->disk.number))
		return check_no_swap(pair);
	complain("%s is a file on the same drive as %s, the disk that it would cache",
		 pair->flash.path, pair->disk.path);
	advise("Put the file on the SSD.");
	return FAILED;
}

static int check_mirror(const struct pair *pair, dev_t flash)
{
	dev_t twin = mirror_find_twin(pair->disk.number, flash);
	char node[PATH_MAX];

	if (!twin)
		return 0;
	sysfs_node(twin, node);
	complain("%s is mirrored with %s, and the failure of the drive under %s would take both",
		 pair->disk.path, node, pair->flash.path);
	advise("Give each member flash on an SSD of its own, or put one cache above the mirror.");
	return FAILED;
}

/* At boot the group would wait for the pair, and the pair for its flash. */
static int check_group(const struct pair *pair, dev_t flash, bool file)
{
	dev_t disk = pair->disk.number;

	if (!layers_share_group(flash, disk) && !(file && boot_root_shares_group(disk)))
		return 0;
	complain("%s is out of reach at boot until the volume group that %s belongs to is whole",
		 pair->flash.path, pair->disk.path);
	advise("Give a partition outside that group as flash, or a logical volume as the disk.");
	return FAILED;
}

/* The flash itself, or the devices that hold its file. The caller frees them. */
static dev_t *flash_devices(const struct pair *pair)
{
	struct flash_site site;

	if (pair->flash.number || flash_file_survey(pair->flash.path, &site))
		return devices_of_path(pair->flash.path);
	return devices_of_path(site.folder);
}

dev_t layout_exposed_volume(const struct pair *pair)
{
	for_each_device(each, flash_devices(pair))
		if (!is_encrypted(each))
			return find_beneath(pair->disk.number, is_crypt);
	return 0;
}

int layout_check(const struct pair *pair)
{
	bool file = !pair->flash.number || find_beneath(pair->flash.number, sysfs_is_loop);

	if (!devices_first(flash_devices(pair)))
		return fail("cannot tell which drive %s is on", pair->flash.path);
	for_each_device(each, flash_devices(pair))
		if ((file && check_file(pair, each)) || check_mirror(pair, each) ||
		    check_group(pair, each, file))
			return FAILED;
	return check_sector_sizes(pair) ?: layers_check(pair->disk.number);
}

static bool rotates(dev_t device)
{
	return sysfs_number(sysfs_drive(device), "queue/rotational");
}

void layout_warn(const struct pair *pair)
{
	dev_t disk = pair->disk.number, flash = pair->flash.number;

	if (flash && shares_a_drive(flash, disk))
		caution("%s and %s are on one drive, which therefore cannot sleep",
			pair->disk.path, pair->flash.path);
	else if (flash && rotates(flash) && !rotates(disk))
		caution("the flash %s seems to rotate and the disk %s does not; are they swapped?",
			pair->flash.path, pair->disk.path);
}
