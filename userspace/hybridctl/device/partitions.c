// SPDX-License-Identifier: GPL-2.0
/* Names and UUIDs are those that kpartx and partprobe give, so that either can update them. */
#include <blkid/blkid.h>
#include <linux/blkpg.h>
#include <linux/string.h>
#include <sys/ioctl.h>
#include <sys/sysmacros.h>

#include "device/lineage.h"
#include "device/mapper.h"
#include "device/partitions.h"
#include "device/signature.h"
#include "device/sysfs.h"
#include "dm-hybrid/map/units.h"
#include "output/report.h"
#include "util/waiting.h"

#define UUID_PREFIX	"part"

/* udev may have a partition open for a moment. */
#define PATIENCE_MS	5000

bool partitions_are_scanned(dev_t device)
{
	return sysfs_number(device, "ext_range") > 1 &&
	       (!sysfs_is_loop(device) || sysfs_number(device, "loop/partscan"));
}

bool partitions_are_known(dev_t drive)
{
	dev_t *devices = sysfs_devices(), *each;
	bool any = false;

	for (each = devices; *each && !any; each++)
		any = *each != drive && sysfs_drive(*each) == drive;
	free(devices);
	return any;
}

/* The kernel, too, cuts one short at the drive's end, and an extended one after its table. */
static void take_entry(const struct block_device *device, blkid_partition entry,
		       struct partition *partition)
{
	const char *guid = blkid_partition_get_type_string(entry);

	partition->number = blkid_partition_get_partno(entry);
	partition->start = blkid_partition_get_start(entry);
	partition->sectors = blkid_partition_is_extended(entry) ?
			     max_t(u32, 2, device->sector_bytes / HY_SECTOR_BYTES) :
			     (sector_t)blkid_partition_get_size(entry);
	partition->sectors = min(partition->sectors, device->sectors - partition->start);
	if (guid)
		strscpy(partition->type, guid, sizeof(partition->type));
	else
		scnprintf(partition->type, sizeof(partition->type), "%#x",
			  blkid_partition_get_type(entry));
}

struct partition *partitions_read(dev_t number)
{
	/* Its table has no magic number, so that random data can pass for one. */
	static const char * const doubtful[] = { "atari", NULL };
	blkid_probe probe = need(blkid_new_probe());
	struct partition *partitions, *next;
	struct block_device device;
	blkid_partlist list = NULL;
	int count, i;

	if (block_peek(&device, number) && !blkid_probe_set_device(probe, device.fd, 0, 0) &&
	    !blkid_probe_filter_partitions_type(probe, BLKID_FLTR_NOTIN, (char **)doubtful))
		list = blkid_probe_get_partitions(probe);
	count = list ? blkid_partlist_numof_partitions(list) : 0;
	partitions = need(calloc(count + 1, sizeof(*partitions)));
	for (i = 0, next = partitions; i < count; i++) {
		blkid_partition entry = blkid_partlist_get_partition(list, i);

		if ((sector_t)blkid_partition_get_start(entry) < device.sectors)
			take_entry(&device, entry, next++);
	}
	blkid_free_probe(probe);
	block_close(&device);
	return partitions;
}

dev_t partitions_parent(dev_t device)
{
	char uuid[SYSFS_TEXT_BYTES];
	dev_t *beneath, parent;

	sysfs_text(device, "dm/uuid", uuid);
	if (!sysfs_number(device, "partition") && strncmp(uuid, UUID_PREFIX, strlen(UUID_PREFIX)))
		return 0;
	beneath = lineage_beneath(device);
	parent = *beneath;
	free(beneath);
	return parent;
}

static void map_one(const char *whole, dev_t device, const struct partition *partition)
{
	char name[2 * MAPPER_NAME_BYTES], uuid[SYSFS_TEXT_BYTES], text[SYSFS_TEXT_BYTES];

	scnprintf(name, sizeof(name), "%s%s%d", whole,
		  isdigit((u8)whole[strlen(whole) - 1]) ? "p" : "", partition->number);
	if (partitions_parent(sysfs_mapped(name)) == device)
		return;
	if (sysfs_mapped(name))
		scnprintf(name, sizeof(name), "%s-part%d", whole, partition->number);
	sysfs_text(device, "dm/uuid", text);
	scnprintf(uuid, sizeof(uuid), UUID_PREFIX "%d-%s", partition->number, text);
	scnprintf(text, sizeof(text), "%u:%u %llu", major(device), minor(device), partition->start);
	if (mapper_create_with_uuid(name, uuid)) {
		mapper_fail("cannot make %s for partition %d", name, partition->number);
	} else if (mapper_load(name, partition->sectors, "linear", text) || mapper_resume(name)) {
		mapper_fail("cannot map partition %d of %s", partition->number, whole);
		mapper_remove(name, true);
	}
}

void partitions_map(const char *name, dev_t disk)
{
	dev_t device = sysfs_mapped(name);
	struct partition *partitions, *each;
	struct signature signature;

	if (!device || !partitions_are_scanned(disk))
		return;
	partitions = partitions_read(device);
	/* An array that keeps its superblock at the end shows its own table on each member. */
	if (partitions->number && !(signature_read(device, NULL, &signature) && signature.is_member))
		for (each = partitions; each->number; each++)
			map_one(name, device, each);
	free(partitions);
}

/* Unlike a new scan of the table, this works while the drive is claimed. */
static bool tell_kernel(dev_t drive, int operation, struct blkpg_partition *partition)
{
	struct blkpg_ioctl_arg request = {
		.op = operation,
		.datalen = sizeof(*partition),
		.data = partition,
	};
	struct block_device device;
	bool done = block_peek(&device, drive) && !ioctl(device.fd, BLKPG, &request);

	block_close(&device);
	return done;
}

static void drop_one(dev_t drive, dev_t device)
{
	struct blkpg_partition partition = { .pno = sysfs_number(device, "partition") };
	u64 deadline = now_ms() + PATIENCE_MS;
	char path[PATH_MAX];

	sysfs_node(device, path);
	while (sysfs_number(device, "partition") &&
	       !tell_kernel(drive, BLKPG_DEL_PARTITION, &partition) && errno != ENXIO) {
		if (errno != EBUSY || now_ms() > deadline) {
			caution("cannot remove %s, which leads around the cache: %m", path);
			return;
		}
		poll_pause();
	}
}

void partitions_drop(dev_t drive)
{
	dev_t *devices = sysfs_devices(), *each;

	for (each = devices; *each; each++)
		if (*each != drive && sysfs_drive(*each) == drive)
			drop_one(drive, *each);
	free(devices);
}

void partitions_restore(dev_t drive)
{
	struct partition *partitions, *each;

	if (!partitions_are_scanned(drive))
		return;
	partitions = partitions_read(drive);
	for (each = partitions; each->number; each++) {
		struct blkpg_partition partition = {
			.start = each->start * HY_SECTOR_BYTES,
			.length = each->sectors * HY_SECTOR_BYTES,
			.pno = each->number,
		};

		/* EBUSY says that the kernel has it already. */
		if (!tell_kernel(drive, BLKPG_ADD_PARTITION, &partition) && errno != EBUSY)
			caution("partition %d of the disk will be back only after a reboot: %m",
				each->number);
	}
	free(partitions);
}
