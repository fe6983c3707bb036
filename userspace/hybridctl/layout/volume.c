// SPDX-License-Identifier: GPL-2.0
/* From a path to its mount, its file system and the hybrid device beneath. */
#include <fcntl.h>
#include <linux/btrfs.h>
#include <linux/string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "device/lineage.h"
#include "layout/btrfs.h"
#include "layout/mounts.h"
#include "layout/stack.h"
#include "layout/view.h"
#include "output/report.h"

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

static void format_uuid(const u8 uuid[UUID_BYTES], char text[VOLUME_UUID_BYTES])
{
	int i;

	for (i = 0; i < UUID_BYTES; i++)
		text += sprintf(text, i == 4 || i == 6 || i == 8 || i == 10 ? "-%02x" : "%02x",
				uuid[i]);
}

static int identify_ext4(struct volume *volume)
{
	struct ext4_uuid_request request = { .length = UUID_BYTES };

	if (ioctl(volume->root_fd, EXT4_GET_UUID, &request))
		return fail("cannot get the UUID of %s: %m", volume->mount_point);
	format_uuid(request.uuid, volume->uuid);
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
	format_uuid(geometry.uuid, volume->uuid);
	return 0;
}

static int identify_btrfs(struct volume *volume)
{
	struct btrfs_ioctl_fs_info_args info = {};

	if (ioctl(volume->root_fd, BTRFS_IOC_FS_INFO, &info))
		return fail("cannot get the UUID of %s: %m", volume->mount_point);
	format_uuid(info.fsid, volume->uuid);
	return btrfs_open(volume);
}

static const struct {
	const char *name;
	int (*identify)(struct volume *volume);
} types[] = {
	[VOLUME_EXT4] = { "ext4", identify_ext4 },
	[VOLUME_XFS] = { "xfs", identify_xfs },
	[VOLUME_BTRFS] = { "btrfs", identify_btrfs },
};

static int take_mount(struct volume *volume, const struct mount_entry *mount, const char *path)
{
	size_t i;

	volume->super = mount->super;
	volume->device = mount->super;
	strscpy(volume->mount_point, mount->point, sizeof(volume->mount_point));
	for (i = 0; i < ARRAY_SIZE(types); i++) {
		if (!strcmp(mount->type, types[i].name)) {
			volume->type = i;
			return 0;
		}
	}
	complain("%s is on %s, which is not supported; ext4, XFS and btrfs are", path,
		 mount->type);
	advise("Give a path on one of those. Block caching carries on, whatever the file system.");
	return FAILED;
}

static int find_mount(struct volume *volume, const char *path)
{
	const struct mount_entry *mount;
	struct mount_table table = {};
	struct statx status;
	int result;

	if (statx(AT_FDCWD, path, 0, STATX_MNT_ID, &status))
		return fail("%s: %m", path);
	volume->mount_id = status.stx_mnt_id;
	if (mount_table_read(&table))
		return FAILED;
	mount = mount_table_find(&table, volume->mount_id);
	result = mount ? take_mount(volume, mount, path) :
			 fail("the mount that holds %s is not in %s", path, MOUNT_INFO);
	mount_table_clear(&table);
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
		 types[volume->type].identify(volume) ?:
		 stack_read(volume->device, disk, volume->mount_point, &volume->stack);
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

static bool is_volume_on(const struct mount_entry *mount, dev_t device)
{
	struct stat source;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(types); i++)
		if (!strcmp(mount->type, types[i].name))
			return lineage_rests_on(i == VOLUME_BTRFS && !stat(mount->source, &source) ?
						source.st_rdev : mount->super, device);
	return false;
}

int volumes_on(dev_t device, struct fields *points)
{
	const struct mount_entry *mount;
	struct mount_table table = {};

	if (mount_table_read(&table))
		return FAILED;
	for_each_mount_entry(mount, &table)
		if (is_volume_on(mount, device))
			fields_set(points, mount->point, "");
	mount_table_clear(&table);
	return 0;
}

void volume_extents(const struct volume *volume, struct extents *extents)
{
	extents_append(extents, &volume->stack->segments);
}
