// SPDX-License-Identifier: GPL-2.0
/* Where a file lies on the hybrid device. */

#include <fcntl.h>
#include <glob.h>
#include <linux/btrfs.h>
#include <linux/btrfs_tree.h>
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <linux/string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/volume.h"

/*
 * Reads a file's extent items and the chunk tree. FIEMAP would not do: it hides
 * how long a compressed extent is on the disk, and it reads the extent tree to
 * learn what is shared, which could wake the disk.
 */

#define SECTOR_BYTES	512

#define SUMMED_BYTES	(1 << 20)

/* As a tree's number, the subvolume of the file that is asked. */
#define OWN_TREE	0

/* In bytes. */
struct chunk {
	u64 logical, length, physical;
};

/* Sorted by logical address. */
struct chunks {
	struct chunk *items;
	size_t count;
};

/* The kernel exports no header for a file handle of btrfs. */
#define HANDLE_TYPE	0x4d
#define HANDLE_BYTES	20

struct handle_contents {
	u64 inode, subvolume;
	u32 generation;
};

/* The items of one object that have one type, in order. */
struct search {
	int fd;
	struct btrfs_ioctl_search_args args;
	size_t position;
	u32 left;
	bool ended;
	struct btrfs_ioctl_search_header header;	/* of the latest item */
};

static void search_start(struct search *search, int fd, u64 tree, u64 object, u32 type)
{
	*search = (struct search) {
		.fd = fd,
		.args.key = {
			.tree_id = tree,
			.min_objectid = object,
			.max_objectid = object,
			.min_type = type,
			.max_type = type,
			.max_offset = U64_MAX,
			.max_transid = U64_MAX,
		},
	};
}

/* Copies the start of the next item. Returns 1, or 0 at the end, or -errno. */
static int search_next(struct search *search, void *item, size_t bytes)
{
	struct btrfs_ioctl_search_header *header = &search->header;

	if (!search->left && !search->ended) {
		search->args.key.nr_items = U32_MAX;
		if (ioctl(search->fd, BTRFS_IOC_TREE_SEARCH, &search->args))
			return -errno;
		search->left = search->args.key.nr_items;
		search->position = 0;
	}
	if (!search->left)
		return 0;

	/* Items are packed, with no alignment. */
	memcpy(header, search->args.buf + search->position, sizeof(*header));
	search->position += sizeof(*header);
	memset(item, 0, bytes);
	memcpy(item, search->args.buf + search->position, min_t(size_t, bytes, header->len));
	search->position += header->len;
	search->left--;
	search->args.key.min_offset = header->offset + 1;
	search->ended = header->offset == U64_MAX;
	return 1;
}

static int read_chunks(struct volume *volume)
{
	struct chunks *chunks = volume->chunks;
	struct btrfs_chunk item;
	struct search search;
	int found;

	chunks->count = 0;
	search_start(&search, volume_root(volume), BTRFS_CHUNK_TREE_OBJECTID,
		     BTRFS_FIRST_CHUNK_TREE_OBJECTID, BTRFS_CHUNK_ITEM_KEY);
	while ((found = search_next(&search, &item, sizeof(item))) > 0) {
		if (le64_to_cpu(item.type) & BTRFS_BLOCK_GROUP_PROFILE_MASK &
		    ~BTRFS_BLOCK_GROUP_DUP)
			return -EMEDIUMTYPE;
		chunks->items = need(reallocarray(chunks->items, chunks->count + 1,
						  sizeof(*chunks->items)));
		/* Of DUP's two copies, the second is read only if the first is bad. */
		chunks->items[chunks->count++] = (struct chunk) {
			.logical = search.header.offset,
			.length = le64_to_cpu(item.length),
			.physical = le64_to_cpu(item.stripe.offset),
		};
	}
	return found;
}

static int compare_address(const void *key, const void *item)
{
	const struct chunk *chunk = item;
	u64 logical = *(const u64 *)key;

	return logical < chunk->logical ? -1 : logical - chunk->logical >= chunk->length;
}

static const struct chunk *find_chunk(const struct chunks *chunks, u64 logical)
{
	if (!chunks->count)
		return NULL;
	return bsearch(&logical, chunks->items, chunks->count, sizeof(*chunks->items),
		       compare_address);
}

/* An extent never crosses from one chunk to the next. */
static int add_extent(struct volume *volume, u64 logical, u64 bytes, struct extents *extents)
{
	const struct chunk *chunk = find_chunk(volume->chunks, logical);

	/* Chunks are made as the file system fills. */
	if (!chunk) {
		int error = read_chunks(volume);

		if (error)
			return error;
		chunk = find_chunk(volume->chunks, logical);
	}
	if (chunk)
		extents_add(extents, (logical - chunk->logical + chunk->physical) / SECTOR_BYTES,
			    bytes / SECTOR_BYTES);
	return 0;
}

/* The item that covers @logical may begin before it, and the search then comes to its leaf all the same. */
static void read_sums(int fd, u64 logical)
{
	struct search search;

	search_start(&search, fd, BTRFS_CSUM_TREE_OBJECTID, BTRFS_EXTENT_CSUM_OBJECTID, BTRFS_EXTENT_CSUM_KEY);
	search.args.key.min_offset = logical;
	search.args.key.max_offset = logical + SUMMED_BYTES;
	search.args.key.nr_items = U32_MAX;
	ioctl(fd, BTRFS_IOC_TREE_SEARCH, &search.args);
}

/*
 * Appends a file's extents as sectors of the mounted device, until there are
 * more than @cap. Returns 0 or -errno.
 */
static int btrfs_extents(struct volume *volume, int fd, u64 inode, unsigned int flags, size_t cap,
			 struct extents *extents)
{
	struct btrfs_file_extent_item item;
	struct search search;
	int result = 0;

	search_start(&search, fd, OWN_TREE, inode, BTRFS_EXTENT_DATA_KEY);
	while (!result && extents->count <= cap) {
		u64 logical;

		result = search_next(&search, &item, sizeof(item));
		if (result <= 0)
			break;
		logical = le64_to_cpu(item.disk_bytenr);
		if (flags & EXTENTS_READ_SUMS && item.type == BTRFS_FILE_EXTENT_REG && logical &&
		    search.header.offset < SUMMED_BYTES)
			read_sums(fd, logical);
		if (item.type != BTRFS_FILE_EXTENT_REG || !logical)
			result = 0;
		else if (item.compression)
			result = add_extent(volume, logical, le64_to_cpu(item.disk_num_bytes),
					    extents);
		else
			result = add_extent(volume, logical + le64_to_cpu(item.offset),
					    le64_to_cpu(item.num_bytes), extents);
	}
	return result;
}

int btrfs_open_top(const struct volume *volume, int fd)
{
	struct handle_contents top = {
		BTRFS_FIRST_FREE_OBJECTID, BTRFS_FS_TREE_OBJECTID, volume->top_generation,
	};
	union {
		struct file_handle head;
		u8 room[sizeof(struct file_handle) + HANDLE_BYTES];
	} handle = { .head = { .handle_bytes = HANDLE_BYTES, .handle_type = HANDLE_TYPE } };

	memcpy(handle.room + sizeof(handle.head), &top, HANDLE_BYTES);
	return open_by_handle_at(fd, &handle.head, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

static void find_top(struct volume *volume)
{
	struct btrfs_inode_item item;
	struct search search;

	search_start(&search, volume->root_fd, BTRFS_FS_TREE_OBJECTID, BTRFS_FIRST_FREE_OBJECTID,
		     BTRFS_INODE_ITEM_KEY);
	if (search_next(&search, &item, sizeof(item)) > 0)
		volume->top_generation = le64_to_cpu(item.generation);
}

/* The mount table gives btrfs a device number that is made up. */
static int find_device(struct volume *volume)
{
	char folder[PATH_MAX];
	size_t count = 0;

	scnprintf(folder, sizeof(folder), "/sys/fs/btrfs/%s/devices", volume->uuid);
	for_each_device(each, devices_linked_in(folder)) {
		volume->device = each;
		count++;
	}
	if (count > 1) {
		complain("%s is btrfs on %zu devices; only btrfs on one is supported",
			 volume->mount_point, count);
		return caching_carries_on();
	}
	return count ? 0 : fail("cannot find the device of %s in /sys/fs/btrfs", volume->mount_point);
}

int btrfs_open(struct volume *volume)
{
	int error;

	if (find_device(volume))
		return FAILED;
	volume->chunks = need(calloc(1, sizeof(*volume->chunks)));
	error = read_chunks(volume);
	if (error == -EMEDIUMTYPE) {
		complain("%s is btrfs with a RAID profile; only single and DUP are supported",
			 volume->mount_point);
		return caching_carries_on();
	}
	if (error)
		return fail("cannot read the chunk tree of %s: %s", volume->mount_point,
			    strerror(-error));
	find_top(volume);
	return 0;
}

void btrfs_close(struct volume *volume)
{
	if (volume->chunks)
		free(volume->chunks->items);
	free(volume->chunks);
}

/*
 * The extents of one file.
 */

/* A read of such an extent does not go to the address given, if there is one. */
#define NOT_READ_THERE	(FIEMAP_EXTENT_UNKNOWN | FIEMAP_EXTENT_DELALLOC | \
			 FIEMAP_EXTENT_DATA_INLINE | FIEMAP_EXTENT_NOT_ALIGNED | \
			 FIEMAP_EXTENT_UNWRITTEN)

#define STRIDE_BYTES	(1 << 20)

/* Unlike fsync(), this commits no journal and flushes no device. */
static int write_back(int fd, const struct stat *status)
{
	u64 end = status->st_size ?: 1;
	struct fiemap_cursor file = { .fd = fd, .start = end - 1, .end = end, .flags = FIEMAP_FLAG_SYNC };

	fiemap_next(&file);
	return file.error == -EOPNOTSUPP ? (fdatasync(fd) ? -errno : 0) : file.error;
}

static int mapped_extents(int fd, size_t cap, struct extents *extents)
{
	struct fiemap_cursor file = { .fd = fd };
	const struct fiemap_extent *extent;

	while (extents->count <= cap && (extent = fiemap_next(&file)))
		if (!(extent->fe_flags & NOT_READ_THERE))
			extents_add(extents, extent->fe_physical / SECTOR_BYTES,
				    DIV_ROUND_UP(extent->fe_length, SECTOR_BYTES));
	return file.error;
}

/* 0 for a hole, or -errno. It takes CAP_SYS_RAWIO. */
static s64 block_at(int fd, u64 index)
{
	int block = index;

	return ioctl(fd, FIBMAP, &block) ? -errno : block;
}

/* For a file system without FIEMAP. */
static int block_extents(int fd, u64 bytes, size_t cap, struct extents *extents)
{
	int block_bytes;
	u64 index;

	if (ioctl(fd, FIGETBSZ, &block_bytes))
		return -errno;
	for (index = 0; index * block_bytes < bytes && index <= INT_MAX && extents->count <= cap; ) {
		s64 run = min_t(u64, STRIDE_BYTES / block_bytes ?: 1, DIV_ROUND_UP(bytes, block_bytes) - index);
		s64 first = block_at(fd, index);

		if (first < 0)
			return first;
		/* A stride whose ends fit is taken to be in one piece. */
		while (run > 1 && block_at(fd, index + run - 1) != (first ? first + run - 1 : 0))
			run /= 2;
		if (first)
			extents_add(extents, first * block_bytes / SECTOR_BYTES, run * block_bytes / SECTOR_BYTES);
		index += run;
	}
	return 0;
}

/* A FUSE driver reads the device through the page cache, which runs up to two windows past each end. */
static void add_read_ahead(const struct volume *volume, struct extents *extents)
{
	size_t i;

	for (i = 0; i < extents->count; i++)
		extents->items[i].count += 2 * sysfs_number(volume->device, "queue/read_ahead_kb") * (1024 / SECTOR_BYTES);
	extents_round(extents, 1, sysfs_number(volume->device, "size"));
}

static int device_extents(struct volume *volume, int fd, unsigned int flags, size_t cap,
			  struct extents *extents)
{
	struct stat status;
	int error;

	if (fstat(fd, &status))
		return -errno;
	/* Only ext4 tells where a folder is. */
	if (S_ISDIR(status.st_mode) && volume->type == VOLUME_EXT4)
		return mapped_extents(fd, cap, extents);
	if (!S_ISREG(status.st_mode))
		return 0;
	error = flags & EXTENTS_SYNC ? write_back(fd, &status) : 0;
	if (error)
		return error;
	if (volume->type == VOLUME_BTRFS)
		return btrfs_extents(volume, fd, status.st_ino, flags, cap, extents);
	error = mapped_extents(fd, cap, extents);
	if (error == -EOPNOTSUPP)
		error = block_extents(fd, status.st_size, cap, extents);
	if (volume->type == VOLUME_FUSE && flags & EXTENTS_WITH_READ_AHEAD)
		add_read_ahead(volume, extents);
	return error;
}

static bool translate(const struct stack *stack, const struct extents *found,
		      struct extents *extents)
{
	const struct extent *extent;
	bool within = true;

	extents->count = 0;
	for_each_extent(extent, found)
		within &= stack_map(stack, extent->sector, extent->count, extents);
	return within;
}

/* A logical volume can grow while it is mounted. */
static bool follow_growth(struct volume *volume)
{
	struct stack *old = volume->stack;

	if (sysfs_number(volume->device, "size") == extents_sectors(&old->segments) ||
	    stack_read(volume->device, old->base, volume->mount_point, &volume->stack))
		return false;
	stack_free(old);
	return true;
}

int file_extents(struct volume *volume, int fd, unsigned int flags, size_t cap,
		 struct extents *extents)
{
	struct extents found = {};
	int error = device_extents(volume, fd, flags, cap, &found);

	if (!error && !translate(volume->stack, &found, extents) &&
	    !(follow_growth(volume) && translate(volume->stack, &found, extents)))
		error = -ERANGE;
	extents->count = error ? 0 : min(extents->count, cap);
	extents_clear(&found);
	return error;
}

int file_extents_at(struct volume *volume, int path_fd, unsigned int flags,
		    struct extents *extents)
{
	int fd = open_for_reading(volume, path_fd), error;

	if (fd < 0)
		return -errno;
	error = file_extents(volume, fd, flags, EXTENTS_NO_CAP, extents);
	close(fd);
	return error;
}
