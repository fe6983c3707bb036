// SPDX-License-Identifier: GPL-2.0
/* Finds the loader's files by where they are mounted, and by the types of partitions. */
#include <glob.h>
#include <linux/string.h>

#include "boot/loader.h"
#include "device/lineage.h"
#include "device/partitions.h"
#include "device/sysfs.h"
#include "device/users.h"
#include "output/report.h"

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
	dev_t *devices = sysfs_devices(), *each;

	for (each = devices; *each && !kind; each++)
		if (sysfs_drive(*each) != *each && lineage_rests_on(disk, *each))
			kind = read_kind(sysfs_drive(*each), sysfs_number(*each, "partition"));
	free(devices);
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
