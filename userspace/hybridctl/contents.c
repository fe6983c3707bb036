// SPDX-License-Identifier: GPL-2.0
/* What is on a drive, and who is using it. */

#include <blkid/blkid.h>
#include <fcntl.h>
#include <libmount/libmount.h>
#include <linux/blkpg.h>
#include <linux/loop.h>
#include <linux/string.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "dm-hybrid/core/common/units.h"
#include "hybridctl/drive.h"
#include "lib/hybrid.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"
#include "lib/text.h"

/*
 * Finds and erases other software's signatures, with libblkid.
 */

static blkid_probe new_probe(const struct block_device *device)
{
	blkid_probe probe = need(blkid_new_probe());

	if (blkid_probe_set_device(probe, device->fd, 0, 0)) {
		complain("cannot look for signatures on %s", device->path);
		blkid_free_probe(probe);
		return NULL;
	}
	/* A file system with a bad checksum is still somebody's. */
	blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_LABEL |
					  BLKID_SUBLKS_MAGIC | BLKID_SUBLKS_BADCSUM);
	blkid_probe_enable_partitions(probe, true);
	blkid_probe_set_partitions_flags(probe, BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
	return probe;
}

static const char *probed(blkid_probe probe, const char *key)
{
	const char *value;

	return blkid_probe_lookup_value(probe, key, &value, NULL) ? NULL : value;
}

int signatures_describe(const struct block_device *device, char text[SIGNATURE_TEXT_BYTES])
{
	blkid_probe probe = new_probe(device);
	size_t used = 0;
	int result;

	if (!probe)
		return FAILED;
	text[0] = '\0';
	while (!(result = blkid_do_probe(probe))) {
		const char *type = probed(probe, "TYPE"), *label = probed(probe, "LABEL");
		const char *table = probed(probe, "PTTYPE");

		if (!type && !table)
			continue;
		used += scnprintf(text + used, SIGNATURE_TEXT_BYTES - used, "%s%s%s",
				  used ? " and " : "", type ?: table,
				  type ? "" : " partition table");
		if (type && label)
			used += scnprintf(text + used, SIGNATURE_TEXT_BYTES - used, " \"%s\"",
					  label);
	}
	blkid_free_probe(probe);
	return result < 0 ? fail("cannot read %s to see what it holds", device->path) : 0;
}

static void copy_probed(blkid_probe probe, struct signature *signature)
{
	strscpy(signature->type, probed(probe, "TYPE") ?: "", sizeof(signature->type));
	strscpy(signature->uuid, probed(probe, "UUID") ?: "", sizeof(signature->uuid));
	strscpy(signature->own_uuid, probed(probe, "UUID_SUB") ?: "", sizeof(signature->own_uuid));
	signature->offset = strtoull(probed(probe, "SBMAGIC_OFFSET") ?: "", NULL, 10);
	signature->is_member = !strcmp(probed(probe, "USAGE") ?: "", "raid");
}

bool signature_read(dev_t number, const char *type, struct signature *signature)
{
	blkid_probe probe = need(blkid_new_probe());
	struct block_device device;
	bool found;

	blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_DEFAULT | BLKID_SUBLKS_USAGE |
					  BLKID_SUBLKS_MAGIC);
	if (type)
		blkid_probe_filter_superblocks_type(probe, BLKID_FLTR_ONLYIN,
						    (char *[]) { (char *)type, NULL });
	found = block_peek(&device, number) && !blkid_probe_set_device(probe, device.fd, 0, 0) &&
		!blkid_do_probe(probe);
	if (found)
		copy_probed(probe, signature);
	blkid_free_probe(probe);
	block_close(&device);
	return found;
}

bool signature_is_swap(const struct block_device *device)
{
	blkid_probe probe = new_probe(device);
	bool swap = false;

	while (probe && !swap && !blkid_do_probe(probe)) {
		const char *type = probed(probe, "TYPE") ?: "";

		swap = !strcmp(type, "swap") || !strcmp(type, "swsuspend");
	}
	blkid_free_probe(probe);
	return swap;
}

unsigned int signature_sector_bytes(const struct block_device *device,
				    char type[SIGNATURE_TEXT_BYTES])
{
	blkid_probe probe = new_probe(device);
	unsigned int bytes = 0;

	while (probe && !bytes && !blkid_do_probe(probe)) {
		bytes = atoi(probed(probe, "BLOCK_SIZE") ?: "0");
		scnprintf(type, SIGNATURE_TEXT_BYTES, "%s", probed(probe, "TYPE") ?: "");
	}
	blkid_free_probe(probe);
	return bytes;
}

int signatures_wipe(const struct block_device *device)
{
	blkid_probe probe = new_probe(device);
	int result = 0;

	if (!probe)
		return FAILED;
	while (!result && !blkid_do_probe(probe))
		if (blkid_do_wipe(probe, false))
			result = fail("cannot erase a signature on %s: %m", device->path);
	blkid_free_probe(probe);
	return result;
}

/*
 * Names and UUIDs are those that kpartx and partprobe give, so that either can update them.
 */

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
	for_each_device(each, sysfs_devices())
		if (each != drive && sysfs_drive(each) == drive)
			return true;
	return false;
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
	if (!sysfs_number(device, "partition") && !sysfs_uuid_begins(device, UUID_PREFIX))
		return 0;
	return devices_first(devices_beneath(device));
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
	if (mapper_create(name, uuid)) {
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
	for_each_device(each, sysfs_devices())
		if (each != drive && sysfs_drive(each) == drive)
			drop_one(drive, each);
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

/*
 * Finds the mounts, swap areas and stacked devices that keep a device busy.
 */

/* A table that cannot be read is an empty one. */
static struct libmnt_table *read_table(int (*parse)(struct libmnt_table *, const char *))
{
	struct libmnt_table *table = need(mnt_new_table());

	parse(table, NULL);
	return table;
}

/* The root may be listed as /dev/root, and btrfs under a made-up number, so both are tried. */
static int is_of_device(struct libmnt_fs *entry, void *number)
{
	const char *source = mnt_fs_get_srcpath(entry);
	dev_t device = *(dev_t *)number;
	struct stat node;

	return mnt_fs_get_devno(entry) == device ||
	       (source && source[0] == '/' && !stat(source, &node) && S_ISBLK(node.st_mode) &&
		node.st_rdev == device);
}

static int show_mounts(dev_t device, const char *node, bool swap)
{
	struct libmnt_table *table = read_table(swap ? mnt_table_parse_swaps : mnt_table_parse_mtab);
	struct libmnt_iter *place = need(mnt_new_iter(MNT_ITER_FORWARD));
	struct libmnt_fs *entry;
	int count;

	for (count = 0; !mnt_table_find_next_fs(table, place, is_of_device, &device, &entry); count++)
		if (swap)
			advise("%s is in use as swap; run swapoff first.", node);
		else
			advise("%s is mounted on %s; unmount it first.", node,
			       mnt_fs_get_target(entry));
	mnt_free_iter(place);
	mnt_unref_table(table);
	return count;
}

static int show_holders(dev_t device, const char *node)
{
	char holder[PATH_MAX];
	int count = 0;

	for_each_device(each, devices_above(device)) {
		if (partitions_parent(each))
			continue;
		sysfs_node(each, holder);
		if (sysfs_uuid_begins(each, LUKS_UUID_PREFIX))
			advise("%s is held by %s, an opened LUKS volume. Unmount that, and run: cryptsetup close %s",
			       node, holder, shell_word(holder).text);
		else
			advise("%s is held by %s; stop that first.", node, holder);
		count++;
	}
	return count;
}

void show_users(dev_t device)
{
	char node[PATH_MAX];
	int count = 0;

	for_each_device(each, sysfs_devices()) {
		if (each != device && partitions_parent(each) != device && each != sysfs_drive(device))
			continue;
		sysfs_node(each, node);
		count += show_mounts(each, node, false);
		count += show_mounts(each, node, true);
		count += show_holders(each, node);
	}
	if (!count)
		advise("A program has it open, or it is mounted in another namespace.");
}

bool is_mount_point(const char *folder)
{
	struct libmnt_table *table = read_table(mnt_table_parse_mtab);
	struct libmnt_fs *entry = mnt_table_find_target(table, folder, MNT_ITER_BACKWARD);
	bool found = entry && !mnt_fs_match_fstype(entry, "autofs");

	mnt_unref_table(table);
	return found;
}

bool fstab_source(const char *folder, char source[PATH_MAX])
{
	struct libmnt_table *table = read_table(mnt_table_parse_fstab);
	struct libmnt_fs *entry = mnt_table_find_target(table, folder, MNT_ITER_BACKWARD);
	bool found = entry;

	if (found)
		strscpy(source, mnt_fs_get_source(entry) ?: "", PATH_MAX);
	mnt_unref_table(table);
	return found;
}

bool source_rests_on(const char *source, dev_t device)
{
	char *path = source ? mnt_resolve_spec(source, NULL) : NULL;
	bool found = false;

	for_each_device(each, devices_of_path(path ?: ""))
		found = found || is_stacked_on(each, device);
	free(path);
	return found;
}

/* A swap file cannot be found by its path while its file system is not mounted. */
static const char *source_of_folder(struct libmnt_table *table, const char *file)
{
	char folder[PATH_MAX], *slash;
	struct libmnt_fs *entry = NULL;

	strscpy(folder, file, sizeof(folder));
	while (!entry && (slash = strrchr(folder, '/'))) {
		*slash = '\0';
		entry = mnt_table_find_target(table, *folder ? folder : "/", MNT_ITER_BACKWARD);
	}
	return entry ? mnt_fs_get_source(entry) : NULL;
}

static int is_swap_on(struct libmnt_fs *entry, void *number)
{
	const char *source = mnt_fs_get_source(entry);
	dev_t device = *(dev_t *)number;
	struct libmnt_table *table;

	if (!source || !mnt_fs_is_swaparea(entry))
		return false;
	if (source[0] == '/' && strncmp(source, "/dev/", strlen("/dev/")) && access(source, F_OK) &&
	    !mnt_fs_get_table(entry, &table))
		source = source_of_folder(table, source);
	return source_rests_on(source, device);
}

static bool lists_swap_on(struct libmnt_table *table, dev_t device, char swap[PATH_MAX])
{
	struct libmnt_iter *place = need(mnt_new_iter(MNT_ITER_FORWARD));
	struct libmnt_fs *entry;
	bool found = !mnt_table_find_next_fs(table, place, is_swap_on, &device, &entry);

	if (found)
		strscpy(swap, mnt_fs_get_source(entry), PATH_MAX);
	mnt_free_iter(place);
	mnt_unref_table(table);
	return found;
}

bool find_swap_on(dev_t device, char swap[PATH_MAX])
{
	return lists_swap_on(read_table(mnt_table_parse_swaps), device, swap) ||
	       lists_swap_on(read_table(mnt_table_parse_fstab), device, swap);
}

/* For reading, those that keep a file system from replaying its log. */
static const char *options_for(const char *type, bool writing)
{
	if (!strcmp(type, "btrfs"))
		return writing ? "subvolid=5" : "subvolid=5,rescue=nologreplay";
	if (writing)
		return NULL;
	if (!strcmp(type, "xfs"))
		return "norecovery,nouuid";
	if (!strcmp(type, "ext3") || !strcmp(type, "ext4"))
		return "norecovery,errors=continue";
	return strcmp(type, "f2fs") ? NULL : "norecovery";
}

int mount_privately(const char *path, bool writing, struct block_device *loop)
{
	blkid_probe probe = blkid_new_probe_from_filename(path);
	const char *type = probe && !blkid_do_safeprobe(probe) ? probed(probe, "TYPE") : NULL;
	struct block_device device;

	if (!type)
		return FAILED;
	/* Even a read-only mount may write. */
	if (!writing && (block_find(&device, path) || !block_open(&device) ||
			 loop_attach(open(path, O_RDONLY | O_CLOEXEC), LO_FLAGS_READ_ONLY,
				     device.sector_bytes, loop)))
		return FAILED;
	if (unshare(CLONE_NEWNS) || mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) ||
	    mount(writing ? path : loop->path, PRIVATE_MOUNT, type,
		  MS_NODEV | MS_NOEXEC | (writing ? 0 : MS_RDONLY), options_for(type, writing)))
		return fail("cannot mount %s: %m", path);
	return 0;
}
