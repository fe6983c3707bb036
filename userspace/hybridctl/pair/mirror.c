// SPDX-License-Identifier: GPL-2.0
/*
 * A mirror here is any array with redundancy. A btrfs or a ZFS on several devices
 * counts as one, since each mirrors at least its metadata unless told not to.
 */
#include <glob.h>
#include <linux/raid/md_p.h>
#include <string.h>

#include "boot/notify.h"
#include "device/lineage.h"
#include "device/mapper.h"
#include "device/partitions.h"
#include "device/signature.h"
#include "device/sysfs.h"
#include "pair/locate.h"
#include "pair/mirror.h"
#include "pair/record.h"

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
	dev_t *beneath = lineage_beneath(device), *each;
	bool any = false, all = true;

	for (each = beneath; *each; each++) {
		if (dies_with(*each, drive))
			any = true;
		else
			all = false;
	}
	free(beneath);
	return device == drive || (any && (all || !is_redundant(device)));
}

static bool is_drive(dev_t device)
{
	dev_t *beneath = lineage_beneath(device);
	bool bottom = !*beneath;

	free(beneath);
	return bottom;
}

static bool die_together(dev_t one, dev_t flash)
{
	dev_t *devices = sysfs_devices(), *each;
	bool found = false;

	for (each = devices; *each && !found; each++)
		found = dies_with(flash, *each) && is_drive(*each) && dies_with(one, *each);
	free(devices);
	return found;
}

/* A pair whose very flash is taken over ends there. */
static bool cache_dies_with(const struct fields *record, dev_t ours)
{
	struct block_device flash;
	struct cache cache;
	dev_t *hosts, *each;
	bool found = false;

	if (fields_find(record, RECORD_RETIRED) || locate_any_flash(record, &flash, &cache) != 1 ||
	    flash.number == ours)
		return false;
	hosts = lineage_of_path(flash.path);
	for (each = hosts; *each && !found; each++)
		found = die_together(*each, ours);
	free(hosts);
	return found;
}

/* For a pair that is stopped, or waits for the next boot. */
static bool is_recorded_with(dev_t member, dev_t flash)
{
	struct fields names = {}, record = {};
	const struct field *name;
	bool found = false;

	record_list(&names);
	for_each_field(name, &names) {
		found = found || (record_load(name->key, &record) &&
				  lineage_rests_on(member, locate_named_disk(&record)) &&
				  cache_dies_with(&record, flash));
		fields_clear(&record);
	}
	fields_clear(&names);
	return found;
}

static bool is_endangered(const struct search *search, dev_t member)
{
	return !lineage_rests_on(member, search->disk) &&
	       (die_together(member, search->flash) ||
		(search->with_records && is_recorded_with(member, search->flash)));
}

/* Frees @members. */
static dev_t twin_among(const struct search *search, dev_t *members)
{
	dev_t *each, twin = 0;
	bool ours = false;

	for (each = members; *each; each++)
		ours |= lineage_rests_on(*each, search->disk);
	for (each = members; ours && *each && !twin; each++)
		if (is_endangered(search, *each))
			twin = *each;
	free(members);
	return twin;
}

static dev_t running_twin(const struct search *search)
{
	dev_t *devices = sysfs_devices(), *each, twin = 0;
	glob_t folders;
	size_t i;

	for (each = devices; *each && !twin; each++)
		if (is_redundant(*each))
			twin = twin_among(search, lineage_beneath(*each));
	free(devices);
	if (glob("/sys/fs/btrfs/*/devices", 0, NULL, &folders))
		return twin;
	for (i = 0; i < folders.gl_pathc && !twin; i++)
		twin = twin_among(search, lineage_linked_in(folders.gl_pathv[i]));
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
	dev_t *devices, *each, twin = 0;
	struct signature signature;

	if (!signature_read(member, NULL, &signature) || !may_be_mirrored(member, &signature))
		return 0;
	devices = sysfs_devices();
	/* Flash that was a member is about to be erased. */
	for (each = devices; *each && !twin; each++)
		if (*each != search->flash && is_endangered(search, *each) &&
		    are_twins(member, &signature, *each))
			twin = *each;
	free(devices);
	return twin;
}

dev_t mirror_find_twin(dev_t disk, dev_t flash)
{
	struct search search = { .disk = disk, .flash = flash, .with_records = true };
	dev_t *devices = sysfs_devices(), *each, twin = running_twin(&search);

	for (each = devices; *each && !twin; each++)
		if (*each == disk || partitions_parent(*each) == disk)
			twin = stopped_twin(&search, *each);
	free(devices);
	return twin;
}
