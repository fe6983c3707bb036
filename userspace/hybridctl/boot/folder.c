// SPDX-License-Identifier: GPL-2.0
/* Finds /boot by its UUID, and mounts it where no other process sees it. */
#include <blkid/blkid.h>
#include <fcntl.h>
#include <libmount/libmount.h>
#include <linux/fs.h>
#include <sched.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <unistd.h>

#include "boot/folder.h"
#include "device/loop.h"
#include "output/report.h"
#include "util/waiting.h"

#define BOOT		"/boot"

/* It is there even in an initramfs, and is covered only in a namespace of our own. */
#define PRIVATE_MOUNT	"/run"

static bool is_in_fstab(void)
{
	struct libmnt_table *table = mnt_new_table_from_file(mnt_get_fstab_path());
	bool listed = table && mnt_table_find_target(table, BOOT, MNT_ITER_FORWARD);

	mnt_unref_table(table);
	return listed;
}

static bool describe(struct libmnt_fs *fs, char place[PATH_MAX])
{
	bool own = !strcmp(mnt_fs_get_target(fs), BOOT);
	const char *source = mnt_fs_get_srcpath(fs);
	char *uuid = source && (own || !is_in_fstab()) ? blkid_get_tag_value(NULL, "UUID", source) :
							 NULL;

	if (!uuid)
		return false;
	scnprintf(place, PATH_MAX, "%s%s%s", uuid, mnt_fs_get_root(fs), own ? "" : BOOT);
	free(uuid);
	return true;
}

bool boot_folder_place(char place[PATH_MAX])
{
	struct libmnt_table *table;
	struct libmnt_fs *fs;
	bool found;

	/* The dot sets off an automount. */
	if (access(BOOT "/.", F_OK))
		return false;
	table = mnt_new_table_from_file("/proc/self/mountinfo");
	fs = table ? mnt_table_find_mountpoint(table, BOOT, MNT_ITER_BACKWARD) : NULL;
	found = fs && describe(fs, place);
	mnt_unref_table(table);
	return found;
}

char *boot_folder_device(const char *place)
{
	char *uuid = need(strndup(place, strcspn(place, "/")));
	char *device = blkid_evaluate_tag("UUID", uuid, NULL);

	free(uuid);
	return device;
}

static const char *options_for(const char *type, bool writing)
{
	if (!strcmp(type, "btrfs"))
		return writing ? "subvolid=5" : "subvolid=5,rescue=nologreplay";
	if (writing)
		return NULL;
	if (!strcmp(type, "xfs"))
		return "norecovery,nouuid";
	return strcmp(type, "ext3") && strcmp(type, "ext4") && strcmp(type, "f2fs") ? NULL :
	       "norecovery";
}

/* Even a read-only mount may write, so that one is of a read-only loop device. */
static int mount_privately(const char *path, bool writing, struct block_device *loop)
{
	char *type = blkid_get_tag_value(NULL, "TYPE", path);
	struct block_device device;

	if (!type)
		return FAILED;
	if (!writing && (block_find(&device, path) || !block_open(&device) ||
			 loop_attach(open(path, O_RDONLY | O_CLOEXEC), LO_FLAGS_READ_ONLY,
				     device.sector_bytes, loop)))
		return FAILED;
	if (unshare(CLONE_NEWNS) || mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) ||
	    mount(writing ? path : loop->path, PRIVATE_MOUNT, type,
		  MS_NODEV | MS_NOEXEC | (writing ? 0 : MS_RDONLY), options_for(type, writing)))
		return fail("cannot mount %s, which holds " BOOT ": %m", path);
	return 0;
}

/* A reader replays no journal. Freezing empties it, even if the system has its own mount. */
static int empty_journal(void)
{
	int fd = open(PRIVATE_MOUNT, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	bool emptied;

	signals_block();
	emptied = !syncfs(fd) &&
		  (ioctl(fd, FIFREEZE, 0) ? errno == EOPNOTSUPP : !ioctl(fd, FITHAW, 0));
	close(fd);
	return emptied ? 0 : fail("cannot flush " BOOT ": %m");
}

int boot_folder_visit(const char *place, bool writing,
		      int (*visit)(const char *folder, const void *context), const void *context)
{
	char *device = boot_folder_device(place), folder[PATH_MAX];
	pid_t child = device ? fork() : -1;
	struct block_device loop;
	int result;

	if (!child) {
		scnprintf(folder, sizeof(folder), PRIVATE_MOUNT "%s", strchrnul(place, '/'));
		if (mount_privately(device, writing, &loop))
			_exit(FAILED);
		result = visit(folder, context);
		if (writing && empty_journal())
			result = FAILED;
		umount(PRIVATE_MOUNT);
		_exit(result);
	}
	free(device);
	if (child < 0 || waitpid(child, &result, 0) != child || !WIFEXITED(result))
		return FAILED;
	return (signed char)WEXITSTATUS(result);
}
