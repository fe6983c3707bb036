// SPDX-License-Identifier: GPL-2.0
/* A file as flash: making, attaching, repairing and removing it. */

#include <fcntl.h>
#include <libgen.h>
#include <linux/btrfs.h>
#include <linux/btrfs_tree.h>
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <linux/string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "dm-hybrid/core/format/format.h"
#include "hybridctl/boot.h"
#include "hybridctl/cache.h"
#include "hybridctl/drive.h"
#include "hybridctl/pair.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"
#include "lib/volume.h"

/*
 * A flash file is written in full and never copied on write. A write through its
 * loop device then allocates nothing: it cannot run out of space, and a flush
 * makes it durable with no change to the file's layout.
 */

#define SUBVOLUME_SUFFIX	".subvolume"
#define SUBVOLUME_ROOT_INODE	256
#define NAME_IN_SUBVOLUME	"flash"

#define CHUNK_BYTES		(1U << 20)
#define BIRTH_ATTRIBUTE		"trusted.dm-hybrid.made"
#define BIRTH_BYTES		64
/* A loop device goes with its last opener, which may be udev. */
#define LOOP_PATIENCE_MS	5000

/* There is an entry for each kind of block group in each of its profiles. */
#define MOST_SPACES		64

#define BTRFS_REDUNDANT		(BTRFS_BLOCK_GROUP_PROFILE_MASK & \
				 ~(BTRFS_BLOCK_GROUP_RAID0 | BTRFS_BLOCK_GROUP_DUP))

static bool btrfs_mirrors_data(const char *path)
{
	struct btrfs_ioctl_space_args *list =
		need(calloc(1, sizeof(*list) + MOST_SPACES * sizeof(*list->spaces)));
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	bool mirrors = false;
	u64 i;

	list->space_slots = MOST_SPACES;
	if (fd >= 0 && !ioctl(fd, BTRFS_IOC_SPACE_INFO, list))
		for (i = 0; i < list->total_spaces; i++)
			mirrors |= list->spaces[i].flags & BTRFS_BLOCK_GROUP_DATA &&
				   list->spaces[i].flags & BTRFS_REDUNDANT;
	if (fd >= 0)
		close(fd);
	free(list);
	return mirrors;
}

static int identify(const char *path, struct flash_site *site)
{
	struct statfs system;

	if (statfs(site->folder, &system))
		return fail("%s: %m", site->folder);
	site->btrfs = (u32)system.f_type == BTRFS_SUPER_MAGIC;
	site->mirrored = site->btrfs && btrfs_mirrors_data(site->folder);
	site->free_bytes = (u64)system.f_bavail * system.f_bsize;
	if (site->btrfs || system.f_type == EXT4_SUPER_MAGIC || system.f_type == XFS_SUPER_MAGIC)
		return 0;
	return fail("%s cannot be flash: a flash file must be on ext4, XFS or btrfs", path);
}

int flash_file_survey(const char *path, struct flash_site *site)
{
	char copy[PATH_MAX];

	if (!realpath(path, copy) && strscpy(copy, path, sizeof(copy)) < 0)
		return fail("the flash file's path is too long; choose a shorter one");
	strscpy(site->folder, dirname(copy), sizeof(site->folder));
	if (identify(path, site))
		return FAILED;

	/* Direct I/O can be no finer than the drive's sectors. */
	site->sector_bytes = HY_SECTOR_BYTES;
	for_each_device(each, devices_of_path(site->folder))
		site->sector_bytes = max_t(u32, site->sector_bytes,
					   sysfs_number(sysfs_drive(each), "queue/logical_block_size"));
	return 0;
}

bool flash_file_is_ours(const char *path, u64 bytes)
{
	struct statx file;

	return !statx(AT_FDCWD, path, 0, STATX_BASIC_STATS, &file) && S_ISREG(file.stx_mode) &&
	       file.stx_attributes & STATX_ATTR_NODUMP && file.stx_size == bytes &&
	       file.stx_blocks * HY_SECTOR_BYTES >= bytes;
}

static void add_bytes(struct extents *ranges, u64 from, u64 to)
{
	if (from < to)
		extents_add(ranges, from / HY_SECTOR_BYTES, DIV_ROUND_UP(to - from, HY_SECTOR_BYTES));
}

static bool find_unowned(int fd, u64 bytes, struct extents *unowned)
{
	struct fiemap_cursor file = { .fd = fd, .end = bytes, .flags = FIEMAP_FLAG_SYNC };
	const struct fiemap_extent *extent;
	u64 end = 0;

	while ((extent = fiemap_next(&file))) {
		u64 next = extent->fe_logical + extent->fe_length;

		add_bytes(unowned, end,
			  extent->fe_flags & FIEMAP_EXTENT_SHARED ? next : extent->fe_logical);
		end = next;
	}
	add_bytes(unowned, end, bytes);
	return !file.error;
}

bool flash_file_examine(const char *path, struct flash_state *state)
{
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC), flags;
	struct statfs system;
	struct stat file;
	bool examined;

	if (fd < 0)
		return false;
	examined = !fstatfs(fd, &system) && !fstat(fd, &file) &&
		   !ioctl(fd, FS_IOC_GETFLAGS, &flags) &&
		   find_unowned(fd, file.st_size, &state->unowned);
	if (examined && (u32)system.f_type == BTRFS_SUPER_MAGIC) {
		state->copied_on_write = !(flags & FS_NOCOW_FL);
		state->mirrored = btrfs_mirrors_data(path);
	}
	close(fd);
	return examined;
}

/* These five leave the cause of a failure in errno. */
static bool add_flags(int fd, int more)
{
	int flags;

	if (ioctl(fd, FS_IOC_GETFLAGS, &flags))
		return false;
	/* btrfs refuses NOCOW even in the call that clears what the folder said of compression. */
	flags &= ~(FS_COMPR_FL | FS_NOCOMP_FL | FS_NOCOW_FL);
	if (ioctl(fd, FS_IOC_SETFLAGS, &flags))
		return false;
	flags |= more;
	return !ioctl(fd, FS_IOC_SETFLAGS, &flags);
}

static bool write_zeroes(int fd, u64 bytes)
{
	static u8 zeroes[CHUNK_BYTES] __attribute__((aligned(HY_META_BYTES)));
	struct progress progress = { .activity = "Writing the flash file" };
	ssize_t length = 0;
	u64 done;

	for (done = 0; done < bytes && length >= 0; done += length) {
		progress_show(&progress, (bytes - done) / 1024);
		length = write(fd, zeroes, min_t(u64, bytes - done, CHUNK_BYTES));
	}
	progress_end(&progress);
	return length >= 0;
}

/* create notes this in the file. A copy may carry the note along, but has another birth. */
static bool describe_birth(int fd, char text[BIRTH_BYTES])
{
	struct statx file = {};

	return !statx(fd, "", AT_EMPTY_PATH, STATX_INO | STATX_BTIME, &file) &&
	       scnprintf(text, BIRTH_BYTES, "%llu %lld.%09u", file.stx_ino, file.stx_btime.tv_sec,
			 file.stx_btime.tv_nsec);
}

/* Without a name until it is whole, the file leaves nothing behind if this is stopped. */
static bool make_file(int folder, const char *name, u64 bytes, int flags)
{
	int fd = openat(folder, ".", O_TMPFILE | O_WRONLY | O_DIRECT | O_CLOEXEC, 0600);
	char birth[BIRTH_BYTES];
	bool made;

	if (fd < 0)
		return false;
	made = add_flags(fd, flags) && describe_birth(fd, birth) &&
	       !fsetxattr(fd, BIRTH_ATTRIBUTE, birth, strlen(birth), 0) &&
	       !fallocate(fd, 0, 0, bytes) && write_zeroes(fd, bytes) &&
	       !fsync(fd) && !linkat(AT_FDCWD, fd_link(fd).text, folder, name, AT_SYMLINK_FOLLOW) &&
	       !syncfs(folder);
	close(fd);
	return made;
}

/* An earlier run that was stopped may have left the subvolume, and even the file. */
static bool make_in_subvolume(int folder, const char *name, u64 bytes)
{
	struct btrfs_ioctl_vol_args request = {};
	char target[PATH_MAX];
	struct stat root;
	int subvolume;
	bool made;

	scnprintf(request.name, sizeof(request.name), "%s" SUBVOLUME_SUFFIX, name);
	if (ioctl(folder, BTRFS_IOC_SUBVOL_CREATE, &request) && errno != EEXIST)
		return false;
	subvolume = openat(folder, request.name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
	if (subvolume < 0)
		return false;
	scnprintf(target, sizeof(target), "%s/" NAME_IN_SUBVOLUME, fd_link(subvolume).text);
	errno = EEXIST;
	made = !fstat(subvolume, &root) && root.st_ino == SUBVOLUME_ROOT_INODE &&
	       (flash_file_is_ours(target, bytes) ||
		make_file(subvolume, NAME_IN_SUBVOLUME, bytes, FS_NODUMP_FL | FS_NOCOW_FL));
	close(subvolume);

	scnprintf(target, sizeof(target), "%s/" NAME_IN_SUBVOLUME, request.name);
	return made && !symlinkat(target, folder, name) && !syncfs(folder);
}

int flash_file_make(const char *path, u64 bytes)
{
	const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
	struct flash_site site;
	int folder, result = 0;

	if (flash_file_survey(path, &site))
		return FAILED;
	folder = open(site.folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (folder < 0)
		return fail("%s: %m", site.folder);
	if (site.btrfs ? !make_in_subvolume(folder, name, bytes) :
			 !make_file(folder, name, bytes, FS_NODUMP_FL))
		result = fail("cannot make %s: %m", path);
	close(folder);
	return result;
}

int flash_file_resize(const char *path, const struct block_device *loop, u64 bytes)
{
	u64 had = sysfs_number(loop->number, "size") * HY_SECTOR_BYTES;
	int fd = open(path, O_WRONLY | O_DIRECT | O_CLOEXEC), result = 0;

	if (fd < 0)
		return fail("cannot open %s: %m", path);
	if (bytes > had && (fallocate(fd, FALLOC_FL_KEEP_SIZE, had, bytes - had) ||
			    lseek(fd, had, SEEK_SET) < 0 || !write_zeroes(fd, bytes - had))) {
		result = fail("cannot make %s larger: %m", path);
		bytes = had;
	}
	if (ftruncate(fd, bytes) || fsync(fd) || ioctl(loop->fd, LOOP_SET_CAPACITY))
		result = fail("cannot resize %s: %m", path);
	close(fd);
	return result;
}

/* NULL if nothing speaks against removing it. */
static const char *reason_to_keep(struct block_device *file)
{
	char birth[BIRTH_BYTES], noted[BIRTH_BYTES] = "", uuid[CACHE_UUID_TEXT_BYTES];
	u64 deadline = now_ms() + LOOP_PATIENCE_MS;

	if (!describe_birth(file->fd, birth) ||
	    fgetxattr(file->fd, BIRTH_ATTRIBUTE, noted, sizeof(noted) - 1) < 0 || strcmp(birth, noted))
		return "it is not known to be one that create made";
	for (; loop_find(file->path); poll_pause())
		if (now_ms() > deadline)
			return "a loop device still has it";
	return cache_is_retired(file, uuid) ? NULL : "its cache has not been retired";
}

/* On btrfs. rmdir() takes a subvolume too, and only an empty one. */
static void remove_subvolume_of(const char *path)
{
	static const char ending[] = SUBVOLUME_SUFFIX "/" NAME_IN_SUBVOLUME;
	char link[PATH_MAX], target[PATH_MAX] = "", folder[PATH_MAX];
	int length = strlen(path) - strlen(ending);

	if (length <= 0 || strcmp(path + length, ending))
		return;
	scnprintf(link, sizeof(link), "%.*s", length, path);
	scnprintf(folder, sizeof(folder), "%s" SUBVOLUME_SUFFIX, link);
	if (readlink(link, target, sizeof(target) - 1) > 0 &&
	    !strcmp(target, path + (strrchr(link, '/') + 1 - link)))
		unlink(link);
	rmdir(folder);
}

void flash_file_remove(const char *path)
{
	struct block_device file = {};
	const char *reason;

	strscpy(file.path, path, sizeof(file.path));
	if (!block_open(&file))
		return;
	reason = reason_to_keep(&file) ?: unlink(path) ? strerror(errno) : NULL;
	block_close(&file);
	if (reason) {
		say("The flash file %s stays: %s.", path, reason);
		return;
	}
	remove_subvolume_of(path);
	say("Removed the flash file %s.", path);
}

/* More than this may take longer than a mount waits at boot. */
#define QUICK_SECTORS	(1024 * HY_MIB_SECTORS)

static void announce_mending(const struct pair *pair, const struct extents *ranges)
{
	if (pair->unrecorded && extents_sectors(ranges) > QUICK_SECTORS)
		boot_notify("recovering", NULL);
}

/* Fills in @state. */
static int check_repairable(const char *path, struct flash_state *state)
{
	struct flash_site site;
	u64 needed;

	if (!flash_file_examine(path, state))
		return fail("cannot examine %s: %m", path);
	needed = extents_sectors(&state->unowned);
	if (state->copied_on_write) {
		complain("%s is copied on write, so it is not the file that create made", path);
		advise("Save its dirty data with 'hybridctl recover', remove it, and create the pair anew.");
		return FAILED;
	}
	if (flash_file_survey(path, &site))
		return FAILED;
	if (needed * HY_SECTOR_BYTES <= site.free_bytes)
		return 0;
	complain("%s of %s is shared with a copy or is a hole, and its file system has only %s free",
		 size_phrase(needed / 2).text, path, size_phrase(site.free_bytes / 1024).text);
	advise("Remove the copy or the snapshot, or free that much space.");
	return FAILED;
}

static bool unshare_range(int fd, u64 sector, u64 count)
{
	return !fallocate(fd, FALLOC_FL_UNSHARE_RANGE | FALLOC_FL_KEEP_SIZE, sector * HY_SECTOR_BYTES,
			  count * HY_SECTOR_BYTES) || errno == EOPNOTSUPP;
}

/*
 * From a file that has been copied, a recent XFS takes direct I/O only in whole blocks. That
 * lasts until a call to unshare it finds nothing shared, and the file written back.
 */
static int allow_sectors(const struct pair *pair, int fd, u32 sector_bytes)
{
	static struct hy_label label __attribute__((aligned(HY_META_BYTES)));
	const char *path = pair->flash_file;
	struct flash_state state = {};
	const struct extent *range;
	struct statx facts;
	bool done = true;
	int result;

	if (statx(fd, "", AT_EMPTY_PATH, STATX_DIOALIGN, &facts) || facts.stx_dio_offset_align <= sector_bytes)
		return 0;
	if (pread(fd, &label, sizeof(label), 0) == sizeof(label) && hy_label_check(&label) == HY_FORMAT_FOREIGN)
		return fail("%s is not a flash file", path);
	result = check_repairable(path, &state);
	if (!result)
		announce_mending(pair, &state.unowned);
	for_each_extent(range, &state.unowned)
		done = done && !result && unshare_range(fd, range->sector, range->count);
	if (!result && (!done || syncfs(fd) || !unshare_range(fd, 0, HY_META_SECTORS)))
		result = fail("cannot mend %s: %m", path);
	extents_clear(&state.unowned);
	return result;
}

static int attach_anew(struct pair *pair)
{
	const char *path = pair->flash_file;
	struct flash_site site;
	int fd, result;

	if (flash_file_survey(path, &site))
		return FAILED;
	fd = open(path, O_RDWR | O_DIRECT | O_CLOEXEC);
	if (fd < 0)
		return fail("cannot open %s for direct I/O: %m", path);
	result = allow_sectors(pair, fd, site.sector_bytes) ?:
		 loop_attach(fd, LO_FLAGS_DIRECT_IO, site.sector_bytes, &pair->loop);
	close(fd);
	return result;
}

int flash_file_attach(struct pair *pair)
{
	struct block_device *loop = &pair->loop;
	const char *path = pair->flash_file;
	dev_t number = loop_find(path);

	/* The last close of a stopped pair may take its device away meanwhile. */
	if (number && (!block_peek(loop, number) || loop_find(path) != number)) {
		block_close(loop);
		number = 0;
	}
	if (!number && attach_anew(pair))
		return FAILED;
	if (sysfs_is_whole_file(loop->number))
		return 0;
	complain("%s, the loop device of %s, does not give direct I/O to the whole file",
		 loop->path, path);
	if (number)
		advise("Run 'losetup -d %s', and retry.", loop->path);
	block_close(loop);
	return FAILED;
}

/*
 * Writing a range over itself gives it blocks of its own, and makes the copies of a
 * mirror agree. Whenever that is cut short, the file reads as it did before.
 */

#define CHUNK_SECTORS	HY_MIB_SECTORS

static bool rewrite(const struct pair *pair, struct extents *ranges)
{
	static u8 data[CHUNK_SECTORS * HY_SECTOR_BYTES] __attribute__((aligned(HY_META_BYTES)));
	struct progress progress = { .activity = "Mending the flash file" };
	struct block_device file = {};
	const struct extent *range;
	u64 left, done, count;
	bool sound;

	extents_round(ranges, HY_META_SECTORS, round_down(pair->flash.sectors, HY_META_SECTORS));
	left = extents_sectors(ranges);
	if (!left)
		return true;
	announce_mending(pair, ranges);
	file.fd = open(pair->flash_file, O_RDWR | O_DIRECT | O_CLOEXEC);
	file.open = file.fd >= 0;
	sound = file.open;
	for_each_extent(range, ranges) {
		for (done = 0; sound && done < range->count; done += count, left -= count) {
			progress_show(&progress, left / 2);
			count = min_t(u64, range->count - done, CHUNK_SECTORS);
			sound = block_read(&file, range->sector + done, data, count * HY_SECTOR_BYTES) &&
				block_write(&file, range->sector + done, data, count * HY_SECTOR_BYTES);
		}
	}
	progress_end(&progress);
	sound = sound && block_flush(&file);
	block_close(&file);
	return sound;
}

/*
 * btrfs never compares the copies of a file that has no checksums, so after a crash
 * two reads may differ. The table is settled before it is read for that reason. Clean
 * slots were flushed before the table named them.
 */
static bool settle_copies(const struct pair *pair)
{
	sector_t data = le64_to_cpu(pair->cache.super.data_sector);
	const struct dirty_slot *dirty;
	struct extents ranges = {};
	struct table table = {};
	bool settled;

	extents_add(&ranges, 0, data);
	settled = rewrite(pair, &ranges);
	ranges.count = 0;
	posix_fadvise(pair->flash.fd, 0, 0, POSIX_FADV_DONTNEED);
	table_read(&pair->flash, &pair->cache, &table);
	for_each_dirty_slot(dirty, &table)
		extents_add(&ranges, round_down(dirty->start + __ffs64(dirty->valid), HY_BLOCK_SECTORS),
			    HY_BLOCK_SECTORS);
	settled = settled && rewrite(pair, &ranges);
	table_clear(&table);
	extents_clear(&ranges);
	return settled;
}

int repair_flash_file(const struct pair *pair)
{
	const char *path = pair->flash_file;
	struct flash_state state = {};
	int result;

	if (!path[0])
		return 0;
	result = check_repairable(path, &state);
	if (!result && (!rewrite(pair, &state.unowned) ||
			(state.mirrored && pair->cache.verdict == HY_FORMAT_OK && !settle_copies(pair))))
		result = fail("cannot mend %s: %m", path);
	extents_clear(&state.unowned);
	return result;
}
