// SPDX-License-Identifier: GPL-2.0
/* A mounted file system, and the layers between it and a hybrid device. */

#include <fcntl.h>
#include <linux/btrfs.h>
#include <linux/string.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "lib/hybrid.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/text.h"
#include "lib/volume.h"

/*
 * The table of mounts, through libmount.
 */

int mount_table_read(struct libmnt_table **table)
{
	FILE *file = fopen(MOUNT_INFO, "re");

	if (!file)
		return fail("cannot read %s: %m", MOUNT_INFO);
	mnt_unref_table(*table);
	*table = need(mnt_new_table());
	mnt_table_parse_stream(*table, file, MOUNT_INFO);
	fclose(file);
	return 0;
}

struct libmnt_fs *mount_after(struct libmnt_table *table, struct libmnt_fs *mount)
{
	struct libmnt_iter *place = need(mnt_new_iter(MNT_ITER_FORWARD));

	if (mount && !mnt_table_set_iter(table, place, mount))
		mnt_table_next_fs(table, place, &mount);
	if (mnt_table_next_fs(table, place, &mount))
		mount = NULL;
	mnt_free_iter(place);
	return mount;
}

struct libmnt_fs *mount_table_find(struct libmnt_table *table, u64 id)
{
	for_each_mount(each, table)
		if ((u64)mnt_fs_get_id(each) == id && mnt_fs_get_root(each))
			return each;
	return NULL;
}

/*
 * Follows a block device down through linear and crypt tables to a hybrid device.
 */

/* A range of one device, to be found on the hybrid device. */
struct descent {
	struct stack *stack;
	const char *subject;
	char name[SYSFS_TEXT_BYTES];
	char node[PATH_MAX];
	u64 from, to;
};

static int descend(struct stack *stack, const char *subject, dev_t device, u64 from, u64 to);

int caching_carries_on(void)
{
	advise("Block caching carries on; only what deals in files needs another layout.");
	return FAILED;
}

static int arrive(const struct descent *descent, u64 sector, u64 count)
{
	struct stack *stack = descent->stack;

	if (stack->hybrid[0] && strcmp(stack->hybrid, descent->name)) {
		complain("%s spans two hybrid devices, %s and %s, which is not supported",
			 descent->subject, stack->hybrid, descent->name);
		return caching_carries_on();
	}
	strscpy(stack->hybrid, descent->name, sizeof(stack->hybrid));
	extents_add(&stack->segments, sector, count);
	return 0;
}

static int follow_target(const struct mapper_target *target, void *context)
{
	const struct descent *descent = context;
	u64 from = max(descent->from, target->start);
	u64 to = min(descent->to, target->start + target->sectors);
	unsigned int major_number, minor_number;
	u64 offset;
	int words;

	if (from >= to)
		return 0;
	from -= target->start;
	to -= target->start;
	if (!strcmp(target->type, HYBRID_TARGET) && !descent->stack->base)
		return arrive(descent, from, to - from);

	if (!strcmp(target->type, HYBRID_TARGET)) {
		offset = 0;
		words = sscanf(target->line, "%u:%u", &major_number, &minor_number) == 2 ? 3 : 0;
	} else if (!strcmp(target->type, "linear")) {
		words = sscanf(target->line, "%u:%u %llu", &major_number, &minor_number, &offset);
	} else if (!strcmp(target->type, "crypt")) {
		/* Passes over the cipher, the key and the IV offset without a copy. */
		words = sscanf(target->line, "%*s %*s %*s %u:%u %llu", &major_number,
			       &minor_number, &offset);
		descent->stack->encrypted = true;
	} else {
		complain("%s is on %s, whose \"%s\" target is not supported; linear and crypt are",
			 descent->subject, descent->node, target->type);
		return caching_carries_on();
	}
	if (words != 3)
		return fail("cannot understand the table of %s", descent->node);
	return descend(descent->stack, descent->subject, makedev(major_number, minor_number),
		       offset + from, offset + to);
}

static int refuse_device(const struct descent *descent, dev_t device)
{
	char level[SYSFS_TEXT_BYTES];

	if (descent->stack->base)
		return fail("%s is on %s, which is not that disk; mount the file system that is",
			    descent->subject, descent->node);
	if (sysfs_text(sysfs_drive(device), "md/level", level)) {
		complain("%s is on %s, an md array (%s) that has no cache above it, which is not supported",
			 descent->subject, descent->node, level);
		return caching_carries_on();
	}
	if (!descent->stack->hybrid[0]) {
		complain("%s is on %s, which is not a hybrid device", descent->subject,
			 descent->node);
		advise("Give a path on one; 'hybridctl status' lists them, and 'create' makes one.");
		return FAILED;
	}
	complain("part of %s is on %s, which is not a hybrid device", descent->subject,
		 descent->node);
	return caching_carries_on();
}

static int descend(struct stack *stack, const char *subject, dev_t device, u64 from, u64 to)
{
	struct descent descent = { .stack = stack, .subject = subject, .from = from, .to = to };
	int result = 0;

	if (device == stack->base) {
		extents_add(&stack->segments, from, to - from);
		return 0;
	}
	sysfs_node(device, descent.node);
	if (!sysfs_text(device, "dm/name", descent.name))
		return refuse_device(&descent, device);
	if (mapper_each_target(descent.name, follow_target, &descent, &result))
		return mapper_fail("cannot read the table of %s", descent.node);
	return result;
}

int stack_read(dev_t top, dev_t base, const char *subject, struct stack **stack)
{
	struct stack *found = need(calloc(1, sizeof(*found)));
	int result;

	found->base = base;
	result = descend(found, subject, top, 0, sysfs_number(top, "size"));
	if (!result && !found->segments.count)
		result = fail("%s is on a device that has no table", subject);
	if (result)
		stack_free(found);
	else
		*stack = found;
	return result;
}

void stack_free(struct stack *stack)
{
	if (stack)
		extents_clear(&stack->segments);
	free(stack);
}

bool stack_map(const struct stack *stack, u64 sector, u64 count, struct extents *extents)
{
	const struct extent *segment;

	for_each_extent(segment, &stack->segments) {
		u64 skipped = min(sector, segment->count);
		u64 taken = min(count, segment->count - skipped);

		extents_add(extents, segment->sector + skipped, taken);
		sector -= skipped;
		count -= taken;
		if (!count)
			break;
	}
	return !count;
}

/*
 * From a path to its mount, its file system and the hybrid device beneath.
 */

#define UUID_BYTES	16

/* The kernel exports no header for these two requests. */
struct ext4_uuid_request {
	u32 length, flags;
	u8 uuid[UUID_BYTES];
};

struct xfs_geometry {
	u32 sizes[8];
	u64 data_blocks, realtime_blocks, realtime_extents, log_start;
	u8 uuid[UUID_BYTES];
	u32 rest[44];
};

/* Its number leaves out the UUID, whose length may vary. */
#define EXT4_GET_UUID		_IOR('f', 44, u32[2])
#define XFS_GET_GEOMETRY	_IOR('X', 126, struct xfs_geometry)

static int identify_ext4(struct volume *volume)
{
	struct ext4_uuid_request request = { .length = UUID_BYTES };

	if (ioctl(volume->root_fd, EXT4_GET_UUID, &request))
		return fail("cannot get the UUID of %s: %m", volume->mount_point);
	uuid_unparse_lower(request.uuid, volume->uuid);
	return 0;
}

static int identify_xfs(struct volume *volume)
{
	struct xfs_geometry geometry = {};

	if (ioctl(volume->root_fd, XFS_GET_GEOMETRY, &geometry))
		return fail("cannot get the geometry of %s: %m", volume->mount_point);
	if (geometry.realtime_blocks) {
		complain("%s is XFS with a realtime device, which is not supported",
			 volume->mount_point);
		return caching_carries_on();
	}
	uuid_unparse_lower(geometry.uuid, volume->uuid);
	return 0;
}

static int identify_btrfs(struct volume *volume)
{
	struct btrfs_ioctl_fs_info_args info = {};

	if (ioctl(volume->root_fd, BTRFS_IOC_FS_INFO, &info))
		return fail("cannot get the UUID of %s: %m", volume->mount_point);
	uuid_unparse_lower(info.fsid, volume->uuid);
	return btrfs_open(volume);
}

static const struct {
	const char *name;
	int (*identify)(struct volume *volume);
} types[] = {
	[VOLUME_EXT4] = { "ext4", identify_ext4 },
	[VOLUME_XFS] = { "xfs", identify_xfs },
	[VOLUME_BTRFS] = { "btrfs", identify_btrfs },
	[VOLUME_F2FS] = { "f2fs", NULL },
	[VOLUME_NTFS3] = { "ntfs3", NULL },
	[VOLUME_EXFAT] = { "exfat", NULL },
	[VOLUME_FUSE] = { "fuseblk", NULL },
};

/* The others tell their UUID only to one who reads the device. Their place will do as well. */
static void identify_by_place(struct volume *volume)
{
	char place[MAPPER_NAME_BYTES + 24];
	uuid_t uuid;

	scnprintf(place, sizeof(place), "%s %llu", volume->stack->hybrid, volume->stack->segments.items->sector);
	uuid_generate_sha1(uuid, *uuid_get_template("oid"), place, strlen(place));
	uuid_unparse_lower(uuid, volume->uuid);
}

static int take_mount(struct volume *volume, struct libmnt_fs *mount, const char *path)
{
	size_t i;

	volume->super = mnt_fs_get_devno(mount);
	volume->device = mnt_fs_get_devno(mount);
	strscpy(volume->mount_point, mnt_fs_get_target(mount), sizeof(volume->mount_point));
	for (i = 0; i < ARRAY_SIZE(types); i++) {
		if (!strcmp(mnt_fs_get_fstype(mount), types[i].name)) {
			volume->type = i;
			return 0;
		}
	}
	complain("%s is on %s, which is not supported; ext4, XFS, btrfs, f2fs, NTFS and exFAT are", path,
		 mnt_fs_get_fstype(mount));
	advise("Give a path on one of those. Block caching carries on, whatever the file system.");
	return FAILED;
}

static int find_mount(struct volume *volume, const char *path)
{
	struct libmnt_fs *mount;
	struct libmnt_table *table = NULL;
	struct statx status;
	int result;

	if (statx(AT_FDCWD, path, 0, STATX_MNT_ID, &status))
		return fail("%s: %m", path);
	volume->mount_id = status.stx_mnt_id;
	if (mount_table_read(&table))
		return FAILED;
	mount = mount_table_find(table, volume->mount_id);
	result = mount ? take_mount(volume, mount, path) :
			 fail("the mount that holds %s is not in %s", path, MOUNT_INFO);
	mnt_unref_table(table);
	return result;
}

static bool is_in_mount(const struct volume *volume, int fd)
{
	struct statx status;

	return !statx(fd, "", AT_EMPTY_PATH, STATX_MNT_ID, &status) &&
	       status.stx_mnt_id == volume->mount_id;
}

static int open_root(struct volume *volume)
{
	volume->root_fd = open(volume->mount_point, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (volume->root_fd < 0)
		return fail("cannot open the mount point %s: %m", volume->mount_point);
	if (!is_in_mount(volume, volume->root_fd))
		return fail("%s is hidden by a later mount; unmount that first",
			    volume->mount_point);
	return 0;
}

static int open_hybrid(struct volume *volume)
{
	if (hybrid_open(&volume->hybrid, volume->stack->hybrid))
		return FAILED;
	/* Any look at a file could hang. */
	return volume->hybrid.mapping.suspended ? mapper_fail_suspended(volume->hybrid.name.text) : 0;
}

int volume_open_on(struct volume *volume, const char *path, dev_t disk)
{
	int result;

	*volume = (struct volume) { .root_fd = -1 };
	result = find_mount(volume, path) ?: open_root(volume) ?:
		 (types[volume->type].identify ? types[volume->type].identify(volume) : 0) ?:
		 stack_read(volume->device, disk, volume->mount_point, &volume->stack);
	if (!result && !*volume->uuid)
		identify_by_place(volume);
	if (!result && !disk)
		result = open_hybrid(volume);
	if (result)
		volume_close(volume);
	else
		volume->encrypted = volume->stack->encrypted;
	return result;
}

int volume_open(struct volume *volume, const char *path)
{
	return volume_open_on(volume, path, 0);
}

void volume_close(struct volume *volume)
{
	if (volume->root_fd >= 0)
		close(volume->root_fd);
	view_end(volume);
	hybrid_close(&volume->hybrid);
	stack_free(volume->stack);
	btrfs_close(volume);
	*volume = (struct volume) { .root_fd = -1 };
}

/* The mounted device, or 0. */
static dev_t volume_on(struct libmnt_fs *mount, dev_t device)
{
	dev_t mounted = mnt_fs_get_devno(mount);
	struct stat source;

	if (mnt_fs_match_fstype(mount, "btrfs") && !stat(mnt_fs_get_srcpath(mount) ?: "", &source))
		mounted = source.st_rdev;
	if (!mnt_fs_match_fstype(mount, "ext4,xfs,btrfs,f2fs,ntfs3,exfat,fuseblk"))
		return 0;
	return is_stacked_on(mounted, device) ? mounted : 0;
}

int volumes_on(dev_t device, struct fields *points)
{
	struct libmnt_table *table = NULL;

	if (mount_table_read(&table))
		return FAILED;
	for_each_mount(mount, table) {
		dev_t mounted = volume_on(mount, device);

		if (mounted)
			fields_set_number(points, mnt_fs_get_target(mount), mounted);
	}
	mnt_unref_table(table);
	return 0;
}

void volume_extents(const struct volume *volume, struct extents *extents)
{
	extents_append(extents, &volume->stack->segments);
}

/*
 * Lists of extents as messages to the target.
 */

/* A space, two 64-bit numbers and a plus sign. */
#define EXTENT_TEXT_BYTES	42

/* The target takes counts under 2^32, so longer extents go in pieces of whole slots. */
#define MAX_COUNT		BIT_ULL(31)

struct cursor {
	size_t index;
	u64 sectors;	/* of that extent, sent already */
};

/* Sends one message with the extents from @next on, and moves @next past them. */
static int send_some(const struct volume *volume, const char *verb, const struct extents *extents,
		     struct cursor *next, char **reply)
{
	char *message = need(malloc(strlen(verb) + MESSAGE_EXTENTS * EXTENT_TEXT_BYTES + 1));
	char *end = stpcpy(message, verb);
	int sent, error;

	for (sent = 0; sent < MESSAGE_EXTENTS && next->index < extents->count; sent++) {
		const struct extent *extent = &extents->items[next->index];
		u64 count = min(extent->count - next->sectors, MAX_COUNT);

		end += sprintf(end, " %llu+%llu", extent->sector + next->sectors, count);
		next->sectors += count;
		if (next->sectors == extent->count)
			*next = (struct cursor) { .index = next->index + 1 };
	}
	error = mapper_message(volume->hybrid.name.kernel, message, reply);
	free(message);
	return error;
}

int extents_send(const struct volume *volume, const char *first, const char *rest,
		 const struct extents *extents)
{
	struct cursor next = {};
	int error = send_some(volume, first, extents, &next, NULL);

	while (!error && next.index < extents->count)
		error = send_some(volume, rest, extents, &next, NULL);
	return error;
}

int extents_cached(const struct volume *volume, const struct extents *extents, u64 *cached,
		   u64 *pinned)
{
	struct cursor next = {};

	*cached = 0;
	*pinned = 0;
	while (next.index < extents->count) {
		u64 more_cached, more_pinned;
		char *reply;
		int words, error = send_some(volume, "cached", extents, &next, &reply);

		if (error)
			return error;
		words = sscanf(reply, "%llu %llu", &more_cached, &more_pinned);
		free(reply);
		if (words != 2)
			return -EBADMSG;
		*cached += more_cached;
		*pinned += more_pinned;
	}
	return 0;
}
