// SPDX-License-Identifier: GPL-2.0
/* Refuses layouts that would lose or leak data or deadlock, and warns of those that save nothing. */
#include <linux/string.h>

#include "boot/tables.h"
#include "device/flash_file.h"
#include "device/lineage.h"
#include "device/partitions.h"
#include "device/signature.h"
#include "device/sysfs.h"
#include "device/users.h"
#include "output/report.h"
#include "pair/fitness.h"
#include "pair/layers.h"
#include "pair/mirror.h"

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

static int check_encryption(const struct pair *pair, dev_t flash)
{
	dev_t crypt = lineage_find(pair->disk.number, lineage_is_crypt), *beneath;
	char node[PATH_MAX];

	if (!crypt || lineage_is_encrypted(flash))
		return 0;
	beneath = lineage_beneath(crypt);
	sysfs_node(*beneath, node);
	free(beneath);
	complain("%s is decrypted, so its data would lie unencrypted on %s", pair->disk.path,
		 pair->flash.path);
	advise("Give %s as the disk instead, and open the volume on top of the new device.", node);
	return FAILED;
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
	if (!lineage_shares_drive(host, pair->disk.number))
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
		return lineage_of_path(pair->flash.path);
	return lineage_of_path(site.folder);
}

int fitness_check(const struct pair *pair)
{
	bool file = !pair->flash.number || lineage_find(pair->flash.number, sysfs_is_loop);
	dev_t *devices = flash_devices(pair), *each;
	int result = *devices ? 0 : fail("cannot tell which drive %s is on", pair->flash.path);

	for (each = devices; *each && !result; each++)
		result = (file ? check_file(pair, *each) : 0) ?: check_encryption(pair, *each) ?:
			 check_mirror(pair, *each) ?: check_group(pair, *each, file);
	free(devices);
	return result ?: check_sector_sizes(pair) ?: layers_check(pair->disk.number);
}

static bool rotates(dev_t device)
{
	return sysfs_number(sysfs_drive(device), "queue/rotational");
}

/* The target sends its commands only to a drive that lies directly under it. */
static void warn_if_unstoppable(const struct block_device *disk)
{
	dev_t drive = sysfs_drive(disk->number);
	char text[SYSFS_TEXT_BYTES];
	const char *kind;

	if (sysfs_text(drive, "md/level", text))
		kind = "an md array";
	else if (!sysfs_text(drive, "dm/uuid", text))
		return;
	else if (!strncmp(text, "LVM-", strlen("LVM-")))
		kind = "a logical volume";
	else
		kind = "a device-mapper device";
	caution("%s is %s, so dm-hybrid cannot stop the disks under it", disk->path, kind);
	advise("Set their own timers with 'hdparm -S', or put the cache directly on each disk.");
}

void fitness_warn(const struct pair *pair)
{
	dev_t disk = pair->disk.number, flash = pair->flash.number;

	if (flash && lineage_shares_drive(flash, disk))
		caution("%s and %s are on one drive, which therefore cannot sleep",
			pair->disk.path, pair->flash.path);
	else if (flash && rotates(flash) && !rotates(disk))
		caution("the flash %s seems to rotate and the disk %s does not; are they swapped?",
			pair->flash.path, pair->disk.path);
	warn_if_unstoppable(&pair->disk);
}
