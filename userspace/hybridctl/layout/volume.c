// SPDX-License-Identifier: GPL-2.0
/* From a path to its mount, its file system and the hybrid device beneath. */
#include <fcntl.h>
#include <linux/btrfs.h>
#include <linux/magic.h>
#include <linux/string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "device/sysfs.h"
#include "layout/btrfs.h"
#include "layout/stack.h"
#include "output/report.h"
#include "util/escape.h"

#define MOUNT_TABLE	"/proc/self/mountinfo"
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

static bool btrfs_uuid(int fd, char text[VOLUME_UUID_BYTES])
{
	struct btrfs_ioctl_fs_info_args info = {};

	if (ioctl(fd, BTRFS_IOC_FS_INFO, &info))
		return false;
	format_uuid(info.fsid, text);
	return true;
}

static int identify_btrfs(struct volume *volume)
{
	if (!btrfs_uuid(volume->root_fd, volume->uuid))
		return fail("cannot get the UUID of %s: %m", volume->mount_point);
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

/* <id> <parent> <device> <root> <mount point> <options>... - <type> <source> <options> */
static int parse_mount(struct volume *volume, char *line, const char *path)
{
	char *type = strstr(line, " - "), *words[5];
	size_t i;

	for (i = 0; i < ARRAY_SIZE(words); i++)
		words[i] = strsep(&line, " ");
	if (!type || !line)
		return fail("cannot understand %s", MOUNT_TABLE);
	volume->device = device_number(words[2]);
	strscpy(volume->mount_point, unescape_octal(words[4]), sizeof(volume->mount_point));
	type += strlen(" - ");
	type[strcspn(type, " ")] = '\0';

	for (i = 0; i < ARRAY_SIZE(types); i++) {
		if (!strcmp(type, types[i].name)) {
			volume->type = i;
			return 0;
		}
	}
	complain("%s is on %s, which is not supported; ext4, XFS and btrfs are", path, type);
	advise("Give a path on one of those. Block caching carries on, whatever the file system.");
	return FAILED;
}

static int find_mount(struct volume *volume, const char *path)
{
	struct statx status;
	char *line = NULL;
	bool found = false;
	size_t size = 0;
	FILE *table;
	int result;

	if (statx(AT_FDCWD, path, 0, STATX_MNT_ID, &status))
		return fail("%s: %m", path);
	volume->mount_id = status.stx_mnt_id;
	table = fopen(MOUNT_TABLE, "re");
	if (!table)
		return fail("cannot read %s: %m", MOUNT_TABLE);
	while (!found && getline(&line, &size, table) > 0)
		found = strtoull(line, NULL, 10) == volume->mount_id;
	fclose(table);
	result = found ? parse_mount(volume, line, path) :
			 fail("the mount that holds %s is not in %s", path, MOUNT_TABLE);
	free(line);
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
	hybrid_close(&volume->hybrid);
	stack_free(volume->stack);
	btrfs_close(volume);
	*volume = (struct volume) { .root_fd = -1 };
}

bool volume_holds(const struct volume *volume, int fd)
{
	char uuid[VOLUME_UUID_BYTES];
	struct statfs file_system;
	struct stat status;

	if (volume->type != VOLUME_BTRFS)
		return !fstat(fd, &status) && status.st_dev == volume->device;
	/* Each subvolume has a device number of its own. */
	return is_in_mount(volume, fd) ||
	       (!fstatfs(fd, &file_system) && (u32)file_system.f_type == BTRFS_SUPER_MAGIC &&
		btrfs_uuid(fd, uuid) && !strcmp(uuid, volume->uuid));
}

void volume_extents(const struct volume *volume, struct extents *extents)
{
	extents_append(extents, &volume->stack->segments);
}
