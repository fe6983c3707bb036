// SPDX-License-Identifier: GPL-2.0
/* Walks a mounted file system, and compares each file's extents with the lost ranges. */
#include <blkid/blkid.h>
#include <fcntl.h>
#include <sched.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "device/loop.h"
#include "layout/walk.h"
#include "output/phrase.h"
#include "output/report.h"
#include "recovery/names.h"

/* It is there even in an initramfs, and is covered only in a namespace of our own. */
#define PRIVATE_MOUNT	"/run"

struct search {
	const struct extents *ranges;
	const char *prefix;
	struct extents file, named;
	u64 files;
};

static int visit(struct walk *walk, int fd, mode_t mode)
{
	struct search *search = walk->context;
	const struct extent *extent;
	int error;
	u64 lost = 0;

	if (!S_ISREG(mode) && !S_ISDIR(mode))
		return 0;
	error = file_extents_at(walk->volume, fd, 0, &search->file);
	if (error)
		return error;
	for_each_extent(extent, &search->file)
		lost += extents_overlap(search->ranges, extent->sector, extent->count);
	if (!lost)
		return 0;
	extents_append(&search->named, &search->file);
	search->files++;
	say("  %s%s%s: %s", search->prefix, walk->where, S_ISDIR(mode) ? "/" : "",
	    size_phrase(DIV_ROUND_UP(lost, 2)).text);
	return 0;
}

static void sum_up(struct search *search, u64 unreadable)
{
	struct extents rest = {};

	if (!search->files)
		say("  none was found");
	if (unreadable)
		say("%s could not be examined.", count_phrase(unreadable, "file").text);
	extents_round(&search->named, 1, U64_MAX);
	extents_subtract(search->ranges, &search->named, &rest);
	if (rest.count)
		say("%s is in none of these: it is metadata, free space, or a file not found.",
		    size_phrase(DIV_ROUND_UP(extents_sectors(&rest), 2)).text);
	extents_clear(&rest);
}

static int search_volume(const char *path, dev_t disk, const struct extents *ranges, bool private)
{
	struct search search = { .ranges = ranges };
	struct volume volume;
	struct walk walk = { .volume = &volume, .visit = visit, .context = &search };
	int result;

	if (volume_open_on(&volume, path, disk))
		return FAILED;
	search.prefix = private || !strcmp(volume.mount_point, "/") ? "" : volume.mount_point;
	say("Files with lost data:");
	result = walk_tree(&walk, volume.root_fd) ? 0 : walk_interrupted();
	if (!result)
		sum_up(&search, walk.unreadable + walk.withheld);
	extents_clear(&search.file);
	extents_clear(&search.named);
	volume_close(&volume);
	return result;
}

int names_say(const char *path, dev_t disk, const struct extents *ranges)
{
	return search_volume(path, disk, ranges, false);
}

/* Options that keep a file system of this type from replaying its log, or NULL. */
static const char *untouching_options(const char *type)
{
	if (!strcmp(type, "ext4"))
		return "norecovery,errors=continue";
	if (!strcmp(type, "xfs"))
		return "norecovery,nouuid";
	return strcmp(type, "btrfs") ? NULL : "rescue=nologreplay,subvolid=5";
}

/* Even a read-only mount may write, so this one is of a read-only loop device. */
static int mount_and_search(const struct block_device *disk, const struct extents *ranges)
{
	blkid_probe probe = blkid_new_probe_from_filename(disk->path);
	int fd = open(disk->path, O_RDONLY | O_CLOEXEC);
	struct block_device loop;
	const char *type;

	if (fd < 0 || !probe || blkid_do_safeprobe(probe) ||
	    blkid_probe_lookup_value(probe, "TYPE", &type, NULL) || !untouching_options(type) ||
	    loop_attach(fd, LO_FLAGS_READ_ONLY, disk->sector_bytes, &loop))
		return FAILED;
	if (unshare(CLONE_NEWNS) || mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) ||
	    mount(loop.path, PRIVATE_MOUNT, type, MS_RDONLY | MS_NODEV | MS_NOEXEC,
		  untouching_options(type)))
		return fail("cannot mount %s to look for names: %m", disk->path);
	return search_volume(PRIVATE_MOUNT, loop.number, ranges, true);
}

/* The mount and the loop device end with the child. */
static bool search_privately(const struct block_device *disk, const struct extents *ranges)
{
	pid_t child = fork();
	int status;

	if (!child)
		_exit(mount_and_search(disk, ranges) ? EXIT_FAILURE : EXIT_SUCCESS);
	return child > 0 && waitpid(child, &status, 0) == child && !status;
}

void names_say_or_advise(const struct block_device *disk, const struct extents *ranges,
			 const char *list)
{
	if (disk->number && search_privately(disk, ranges))
		say("Files that are so far only in the file system's journal are not listed.");
	if (!*list)
		return;
	say("To name the files once the file system is checked and mounted, run:");
	say("  hybridctl lost %s DISK MOUNTPOINT", list);
}
