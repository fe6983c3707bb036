// SPDX-License-Identifier: GPL-2.0
/* Puts a file system's metadata on flash, for warm and for pin. */

#include <fcntl.h>
#include <linux/fs.h>
#include <linux/limits.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "dm-hybrid/core/common/units.h"
#include "lib/command.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"
#include "watch/pins.h"

/*
 * Makes a file system read its metadata from the device again.
 */

#define DROP_CACHES	"/proc/sys/vm/drop_caches"

/* An inode holds on to its blocks, and XFS gives a buffer up to four chances. */
#define DROP_PASSES	4

#define EXT4_CHECKPOINT	_IOW('f', 43, u32)

static char scratch[XATTR_SIZE_MAX];

/* In a process of its own, so that killing hybridctl cannot leave the volume frozen. */
static void freeze_and_thaw(int root_fd)
{
	pid_t child;

	signals_block();
	child = fork();
	if (!child) {
		setsid();
		if (!ioctl(root_fd, FIFREEZE, 0))
			ioctl(root_fd, FITHAW, 0);
		_exit(EXIT_SUCCESS);
	}
	if (child > 0)
		waitpid(child, NULL, 0);
	signals_unblock();
}

/* Blocks that are still in a journal stay in memory. Not every volume has one to empty. */
static void empty_journal(const struct volume *volume)
{
	u32 flags = 0;

	if (volume->type == VOLUME_EXT4)
		ioctl(volume->root_fd, EXT4_CHECKPOINT, &flags);
	else if (volume->type == VOLUME_XFS)
		freeze_and_thaw(volume->root_fd);
}

/* Each processor holds the latest buffers that it used, and Linux 6.1 does not drop those. */
static void release_buffers(const struct volume *volume)
{
	char path[PATH_MAX];
	int fd;

	sysfs_node(volume->device, path);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd >= 0) {
		ioctl(fd, BLKFLSBUF, 0);
		close(fd);
	}
}

static int drop_caches(void)
{
	int fd = open(DROP_CACHES, O_WRONLY | O_CLOEXEC);
	int pass, result = 0;

	if (fd < 0)
		return fail("cannot open %s: %m", DROP_CACHES);
	for (pass = 0; !result && pass < DROP_PASSES; pass++)
		if (pwrite(fd, "3", 1, 0) != 1)
			result = fail("cannot write to %s: %m", DROP_CACHES);
	close(fd);
	return result;
}

static int keep_reads(const struct volume *volume, bool on)
{
	return mapper_message(volume->hybrid.name.kernel, on ? "keep_reads on" : "keep_reads off",
			      NULL);
}

/* ext4 marks neither its extent trees nor the inodes that it reads ahead, and the rest still less. */
static bool marks_all_metadata(const struct volume *volume)
{
	return volume->type == VOLUME_XFS || volume->type == VOLUME_BTRFS;
}

int metadata_begin(struct volume *volume)
{
	if (syncfs(volume->root_fd))
		return fail("cannot sync %s: %m", volume->mount_point);
	empty_journal(volume);
	if (!marks_all_metadata(volume))
		release_buffers(volume);
	if (drop_caches())
		return FAILED;
	if (!marks_all_metadata(volume) && keep_reads(volume, true))
		return mapper_fail("%s refused \"keep_reads on\"", volume->hybrid.name.text);
	return 0;
}

void metadata_end(struct volume *volume)
{
	if (!marks_all_metadata(volume))
		keep_reads(volume, false);
}

void metadata_note_limits(const struct volume *volume)
{
	if (volume->type == VOLUME_FUSE) {
		caution("a FUSE driver reads its metadata itself, so that is cached like any data, and may be evicted");
		advise("Mount NTFS with ntfs3 to have it kept.");
	}
	if (volume->type != VOLUME_BTRFS)
		return;
	caution("btrfs cannot be made to read again the metadata that it has written lately");
	advise("If these files changed since it was mounted, repeat this after the next mount.");
}

/* Only a failure to read matters: an attribute may vanish, or be hidden even from root. */
static int unless_harmless(ssize_t result)
{
	return result < 0 && (errno == EIO || errno == EUCLEAN || errno == EBADMSG) ? -errno : 0;
}

static int read_attributes(int fd)
{
	static char names[XATTR_LIST_MAX];
	struct fd_link link = fd_link(fd);
	ssize_t length = listxattr(link.text, names, sizeof(names));
	int error = unless_harmless(length);
	ssize_t next;

	for (next = 0; !error && next < length; next += strlen(names + next) + 1)
		error = unless_harmless(getxattr(link.text, names + next, scratch,
						 sizeof(scratch)));
	return error;
}

static int read_names(int fd)
{
	DIR *folder = open_folder(fd);
	int error;

	if (!folder)
		return -errno;
	do {
		errno = 0;
	} while (readdir(folder));
	error = -errno;
	closedir(folder);
	return error;
}

int metadata_of_name(struct walk *walk, int fd, mode_t mode)
{
	if (S_ISLNK(mode) && readlinkat(fd, "", scratch, sizeof(scratch)) < 0)
		return -errno;
	return read_attributes(fd);
}

/* Passes over holes, which may be terabytes long. */
static int read_data(int fd)
{
	off_t next = 0;

	while ((next = lseek(fd, next, SEEK_DATA)) >= 0) {
		off_t end = lseek(fd, next, SEEK_HOLE);

		do {
			ssize_t length = pread(fd, scratch, sizeof(scratch), next);

			if (length <= 0)
				return length ? -errno : 0;
			if (interrupted())
				return -EINTR;
			next += length;
		} while (next < end);
	}
	return errno == ENXIO ? 0 : -errno;
}

static int read_file(struct volume *volume, int path_fd)
{
	struct extents extents = {};
	int fd = open_for_reading(volume, path_fd);
	int error;

	if (fd < 0)
		return -errno;
	/* btrfs has a tree of checksums, which it reads only along with the data. */
	if (volume->type == VOLUME_BTRFS)
		error = read_data(fd);
	else
		error = file_extents(volume, fd, 0, EXTENTS_NO_CAP, &extents);
	posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
	extents_clear(&extents);
	close(fd);
	return error;
}

int metadata_of_contents(struct walk *walk, int fd, mode_t mode)
{
	int error = metadata_of_name(walk, fd, mode);

	if (!error && S_ISDIR(mode))
		return read_names(fd);
	if (!error && S_ISREG(mode))
		return read_file(walk->volume, fd);
	return error;
}

void metadata_keep_file(const struct volume *volume, const char *path)
{
	int fd = open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);

	if (fd < 0)
		return;
	posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
	if (!keep_reads(volume, true)) {
		read_data(fd);
		keep_reads(volume, false);
	}
	close(fd);
}

/* The slots that metadata_share is a share of: those that are not pinned. */
static u64 metadata_base(const struct hybrid *hybrid)
{
	return fields_number(&hybrid->status, "slots") - fields_number(&hybrid->status, "pinned");
}

bool metadata_is_full(const struct hybrid *hybrid)
{
	return fields_number(&hybrid->status, "metadata") >=
	       metadata_base(hybrid) * fields_number(&hybrid->tunables, "metadata_share") / 100;
}

/*
 * hybridctl warm: puts every folder and inode of a file system on flash.
 */

#define MAX_METADATA_SHARE	75

static u64 share_of(const struct hybrid *hybrid)
{
	return fields_number(&hybrid->tunables, "metadata_share");
}

static u64 kib_read_so_far(void)
{
	struct rusage usage = {};

	getrusage(RUSAGE_SELF, &usage);
	return usage.ru_inblock / 2;
}

static int does_not_fit(const struct hybrid *hybrid, const char *path, u64 read_kib)
{
	u64 flash_kib = metadata_base(hybrid) * HY_BLOCK_KIB;
	u64 least = DIV_ROUND_UP(100 * read_kib, flash_kib);
	u64 share = share_of(hybrid);

	complain("the metadata of %s does not fit: %s was read, and all of the %s for it is taken",
		 path, size_phrase(read_kib).text, size_phrase(flash_kib * share / 100).text);
	/* Scattered blocks take a slot each, so what was read is only the least it needs. */
	if (max(least, share + 1) <= MAX_METADATA_SHARE)
		advise("Run \"hybridctl set %s metadata_share %llu --save\", and warm it again.",
		       hybrid->name.text, min_t(u64, 2 * max(least, share), MAX_METADATA_SHARE));
	else
		advise("No metadata_share is enough. Warm only some folders, or use larger flash.");
	return FAILED;
}

/* Opens @path only now, since what is open stays in memory and would not be read. */
static int walk_path(struct walk *walk, const char *path)
{
	int fd = volume_open_path(walk->volume, path, MAY_READ);
	bool whole;

	if (fd < 0)
		return fail("%s: %m", path);
	whole = walk_tree(walk, fd);
	close(fd);
	return whole ? 0 : walk_interrupted();
}

static int warm_volume(struct volume *volume, const char *path)
{
	struct walk walk = {
		.volume = volume,
		.visit = metadata_of_name,
		.activity = "Warming",
		.warns = true,
		.top = path,
	};
	struct hybrid *hybrid = &volume->hybrid;
	u64 before_kib;
	int result;

	if (!share_of(hybrid)) {
		complain("%s keeps no metadata, since its metadata_share is 0", hybrid->name.text);
		advise("Run \"hybridctl set %s metadata_share 25 --save\" first.", hybrid->name.text);
		return FAILED;
	}
	catch_interrupts();
	if (metadata_begin(volume))
		return FAILED;
	before_kib = kib_read_so_far();
	result = walk_path(&walk, path) ?: hybrid_refresh(hybrid);
	metadata_end(volume);
	if (result)
		return result;
	if (metadata_is_full(hybrid))
		return does_not_fit(hybrid, path, kib_read_so_far() - before_kib);

	metadata_note_limits(volume);
	say("Warmed %s: %s and %s. Metadata takes %s of the flash of %s.", path,
	    count_phrase(walk.folders, "folder").text, count_phrase(walk.files, "file").text,
	    size_phrase(fields_number(&hybrid->status, "metadata") * HY_BLOCK_KIB).text,
	    hybrid->name.text);
	return walk_check_unreadable(&walk);
}

static int warm(const struct arguments *arguments)
{
	const char *word = arguments->words[0];
	char path[PATH_MAX];
	struct volume volume;
	struct stat status;
	int result;

	if (!realpath(word, path) || stat(path, &status))
		return fail("%s: %m", word);
	if (!S_ISDIR(status.st_mode))
		return fail("%s is not a folder; for a file, use 'hybridctl pin'", word);
	if (volume_open(&volume, path))
		return FAILED;
	result = warm_volume(&volume, path);
	volume_close(&volume);
	return result;
}

const struct command warm_command = {
	.name = "warm",
	.synopsis = "MOUNTPOINT",
	.help = "Loads every folder, inode, symlink and extended attribute onto flash, so that\n"
		"browsing, find and lookups of missing names do not wake the disk. They are\n"
		"kept, within metadata_share. Given a folder, it warms only what that holds.\n"
		"It empties the page cache first, to have them all read again.\n",
	.min_words = 1,
	.max_words = 1,
	.run = warm,
};
