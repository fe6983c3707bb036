// SPDX-License-Identifier: GPL-2.0
/* Reads the system's tables. crypttab has the syntax of fstab, with the device second. */
#include <blkid/blkid.h>
#include <linux/string.h>
#include <mntent.h>
#include <sys/stat.h>
#include <unistd.h>

#include "boot/tables.h"
#include "device/lineage.h"
#include "device/partitions.h"
#include "device/sysfs.h"
#include "output/report.h"
#include "pair/layers.h"
#include "pair/locate.h"
#include "pair/record.h"
#include "watch/stacking.h"

#define CRYPTTAB	"/etc/crypttab"
#define COMMAND_LINE	"/proc/cmdline"
#define OPTION_BYTES	1024

static dev_t resolve(const char *source)
{
	char *path = blkid_evaluate_spec(source, NULL);
	struct stat node;
	bool found = path && !stat(path, &node) && S_ISBLK(node.st_mode);

	free(path);
	return found ? node.st_rdev : 0;
}

static bool is_tagged(const char *source, const char *tag, const char *folder)
{
	return !strncmp(source, tag, strlen(tag)) || !strncmp(source, folder, strlen(folder));
}

/*
 * A name that comes from the contents follows them to another device, and no other does.
 * Gives @device, or the partition of it, that @source names in another way; or 0.
 */
static dev_t named_by_place(const char *source, dev_t device)
{
	dev_t named;

	if (is_tagged(source, "UUID=", "/dev/disk/by-uuid/") ||
	    is_tagged(source, "LABEL=", "/dev/disk/by-label/"))
		return 0;
	named = resolve(source);
	if (named == device)
		return named;
	if (is_tagged(source, "PARTUUID=", "/dev/disk/by-partuuid/") ||
	    is_tagged(source, "PARTLABEL=", "/dev/disk/by-partlabel/"))
		return 0;
	return partitions_parent(named) == device ? named : 0;
}

struct objections {
	const struct block_device *disk;
	const char *fate;
	void (*report)(const char *format, ...);
	int result;
};

static void check_source(struct objections *objections, const char *table, const char *source)
{
	dev_t named = named_by_place(source, objections->disk->number);
	char node[PATH_MAX];

	if (!named)
		return;
	sysfs_node(named, node);
	objections->report("%s has %s, which %s", table, source, objections->fate);
	advise("Name it by the UUID= that 'blkid %s' shows instead.", node);
	objections->result = FAILED;
}

static void check_table(struct objections *objections, const char *path)
{
	FILE *table = setmntent(path, "re");
	const struct mntent *entry;

	if (!table)
		return;
	while ((entry = getmntent(table)))
		check_source(objections, path,
			     strcmp(path, CRYPTTAB) ? entry->mnt_fsname : entry->mnt_dir);
	endmntent(table);
}

/* Gives the last word that starts with @option, since the last one counts. */
static bool find_option(const char *option, char found[OPTION_BYTES])
{
	FILE *file = fopen(COMMAND_LINE, "re");
	char word[OPTION_BYTES];

	found[0] = '\0';
	if (!file)
		return false;
	while (fscanf(file, "%1023s", word) == 1)
		if (!strncmp(word, option, strlen(option)))
			strscpy(found, word, OPTION_BYTES);
	fclose(file);
	return found[0];
}

bool boot_has_option(const char *option)
{
	char word[OPTION_BYTES];

	return find_option(option, word) && !strcmp(word, option);
}

static void check_option(struct objections *objections, const char *option)
{
	char word[OPTION_BYTES];

	if (find_option(option, word))
		check_source(objections, COMMAND_LINE, word + strlen(option));
}

static void check_identity(struct objections *objections)
{
	const struct block_device *disk = objections->disk;
	char identity[SYSFS_TEXT_BYTES];
	struct fields record = {};

	sysfs_identity(disk->number, identity);
	fields_set(&record, RECORD_DISK_IDENTITY, identity);
	if (locate_named_disk(&record) != disk->number) {
		objections->report("%s has no WWID or serial number of its own for boot to know it by",
				   disk->path);
		advise("Keep it out of fstab and crypttab, and run 'hybridctl start' after each boot.");
		objections->result = FAILED;
	}
	fields_clear(&record);
}

static int check_tables(struct objections *objections)
{
	check_table(objections, _PATH_MNTTAB);
	check_table(objections, CRYPTTAB);
	check_option(objections, "root=");
	check_option(objections, "resume=");
	return objections->result;
}

int boot_check_disk(const struct block_device *disk, void (*report)(const char *format, ...))
{
	struct objections objections = { disk, "boot will hide as the bare disk", report, 0 };

	check_identity(&objections);
	return check_tables(&objections);
}

int boot_check_leaving(dev_t number, void (*report)(const char *format, ...))
{
	struct block_device device = { .number = number };
	struct objections objections = { &device, "the next boot will not have", report, 0 };

	return number ? check_tables(&objections) : 0;
}

static bool path_shares_group(const char *path, dev_t disk)
{
	dev_t *devices = lineage_of_path(path), *each;
	bool shared = false;

	for (each = devices; *each && !shared; each++)
		shared = layers_share_group(*each, disk);
	free(devices);
	return shared;
}

static bool path_needs(const char *path, dev_t disk)
{
	return path_may_rest_on(path, disk) || path_shares_group(path, disk);
}

static bool device_needs(dev_t device, dev_t disk)
{
	return device_rests_on(device, disk) || layers_share_group(device, disk);
}

static bool is_swap_on(const struct mntent *entry, dev_t disk)
{
	return entry->mnt_fsname[0] == '/' &&
	       (strcmp(entry->mnt_dir, "file") ? device_needs(resolve(entry->mnt_fsname), disk) :
						 path_needs(entry->mnt_fsname, disk));
}

static bool is_unlocked_early_on(const struct mntent *entry, dev_t disk)
{
	return (hasmntopt(entry, "initramfs") || hasmntopt(entry, "x-initrd.attach")) &&
	       device_needs(resolve(entry->mnt_dir), disk);
}

static bool any_entry(const char *path, bool (*test)(const struct mntent *entry, dev_t disk),
		      dev_t disk)
{
	FILE *table = setmntent(path, "re");
	const struct mntent *entry;
	bool found = false;

	if (!table)
		return false;
	while (!found && (entry = getmntent(table)))
		found = test(entry, disk);
	endmntent(table);
	return found;
}

bool boot_root_shares_group(dev_t disk)
{
	return path_shares_group("/", disk);
}

bool boot_needs_early(dev_t disk)
{
	return path_needs("/", disk) || (!access("/usr", F_OK) && path_needs("/usr", disk)) ||
	       any_entry("/proc/swaps", is_swap_on, disk) ||
	       any_entry(CRYPTTAB, is_unlocked_early_on, disk);
}
