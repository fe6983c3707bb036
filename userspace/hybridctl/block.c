// SPDX-License-Identifier: GPL-2.0
/* Reading, writing and holding block devices and loop devices. */

#include <fcntl.h>
#include <linux/fs.h>
#include <linux/kernel.h>
#include <linux/string.h>
#include <scsi/scsi.h>
#include <scsi/sg.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dm-hybrid/core/common/units.h"
#include "hybridctl/drive.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"

/*
 * Opens, reads and writes block devices.
 */

int block_find(struct block_device *device, const char *path)
{
	struct stat node;

	if (stat(path, &node))
		return fail("%s: %m", path);
	if (!S_ISBLK(node.st_mode))
		return fail("%s is not a block device; 'lsblk -p' lists those", path);
	*device = (struct block_device) { .number = node.st_rdev };
	strscpy(device->path, path, sizeof(device->path));
	return 0;
}

int block_find_or_image(struct block_device *device, const char *path)
{
	struct stat node;

	if (stat(path, &node) || S_ISBLK(node.st_mode))
		return block_find(device, path);
	if (!S_ISREG(node.st_mode))
		return fail("%s is neither a block device nor an image file; 'lsblk -p' lists the devices",
			    path);
	*device = (struct block_device) {};
	strscpy(device->path, path, sizeof(device->path));
	return 0;
}

static bool measure(struct block_device *device)
{
	struct stat node;
	u64 bytes;

	if (fstat(device->fd, &node) || node.st_rdev != device->number)
		return false;
	bytes = node.st_size;
	device->sector_bytes = HY_SECTOR_BYTES;
	if (device->number && (ioctl(device->fd, BLKGETSIZE64, &bytes) ||
			       ioctl(device->fd, BLKSSZGET, &device->sector_bytes)))
		return false;
	device->sectors = bytes / HY_SECTOR_BYTES;
	return true;
}

/* Returns 0 or -errno. */
static int open_device(struct block_device *device, int flags)
{
	device->fd = open(device->path, flags | O_CLOEXEC);
	if (device->fd < 0)
		return -errno;
	device->open = true;
	if (!measure(device)) {
		block_close(device);
		return -ENODEV;
	}
	/* The target writes past the page cache, so what that holds may be old. */
	posix_fadvise(device->fd, 0, 0, POSIX_FADV_DONTNEED);
	return 0;
}

/* A file cannot be claimed, but whatever mounts or maps it goes through a loop device. */
static int claim_image(struct block_device *image, int mode)
{
	struct block_device loop = { .number = loop_find(image->path) };
	int error;

	if (loop.number) {
		sysfs_node(loop.number, loop.path);
		error = open_device(&loop, O_RDONLY | O_EXCL);
		block_close(&loop);
		if (error == -EBUSY || error == -EACCES) {
			complain("%s is already in use, as %s", image->path, loop.path);
			show_users(loop.number);
			return FAILED;
		}
	}
	error = open_device(image, mode);
	if (error)
		return fail("cannot open %s: %s", image->path, strerror(-error));
	if (!flock(image->fd, LOCK_EX | LOCK_NB) || errno != EWOULDBLOCK)
		return 0;
	block_close(image);
	return fail("%s is already in use", image->path);
}

int block_check_writable(const struct block_device *device)
{
	if (!sysfs_number(device->number, "ro"))
		return 0;
	return fail("%s is read-only; see 'blockdev --setrw'", device->path);
}

int block_claim(struct block_device *device, int mode)
{
	int error;

	if (!device->number)
		return claim_image(device, mode);
	if (mode == O_RDWR && block_check_writable(device))
		return FAILED;
	error = open_device(device, mode | O_EXCL);
	if (error == -EBUSY && hold_lend(device->number))
		error = open_device(device, mode | O_EXCL);
	if (error == -EBUSY) {
		complain("%s is already in use", device->path);
		show_users(device->number);
		return FAILED;
	}
	return error ? fail("cannot open %s: %s", device->path, strerror(-error)) : 0;
}

bool block_open(struct block_device *device)
{
	/* A read of a suspended device would hang. */
	return !sysfs_number(device->number, "dm/suspended") &&
	       !open_device(device, O_RDONLY | O_NONBLOCK);
}

bool block_peek(struct block_device *device, dev_t number)
{
	*device = (struct block_device) { .number = number };
	sysfs_node(number, device->path);
	return block_open(device);
}

bool block_read(const struct block_device *device, sector_t sector, void *data, size_t bytes)
{
	ssize_t length = pread(device->fd, data, bytes, sector * HY_SECTOR_BYTES);

	/* A recent kernel reads ahead into large folios, each of which one bad sector fails whole. */
	if (length != (ssize_t)bytes) {
		posix_fadvise(device->fd, 0, 0, POSIX_FADV_DONTNEED);
		posix_fadvise(device->fd, 0, 0, POSIX_FADV_RANDOM);
		length = pread(device->fd, data, bytes, sector * HY_SECTOR_BYTES);
	}
	if (length == (ssize_t)bytes)
		return true;
	if (length >= 0)
		errno = EIO;
	return false;
}

bool block_write(const struct block_device *device, sector_t sector, const void *data,
		 size_t bytes)
{
	ssize_t length = pwrite(device->fd, data, bytes, sector * HY_SECTOR_BYTES);

	if (length == (ssize_t)bytes)
		return true;
	if (length >= 0)
		errno = ENOSPC;
	return false;
}

bool block_flush(const struct block_device *device)
{
	return !fsync(device->fd) && (!device->number || write_cache_flush_hidden(device->number));
}

void block_close(struct block_device *device)
{
	if (device->open)
		close(device->fd);
	device->open = false;
}

/*
 * Finds and makes loop devices, without losetup.
 */

#define LOOP_CONTROL	"/dev/loop-control"

/* Another program may take the free device first. */
#define MOST_ATTEMPTS	64

/* Only root may ask. */
static bool ask(dev_t number, unsigned long request, struct loop_info64 *info)
{
	char path[PATH_MAX];
	bool answered;
	int fd;

	sysfs_node(number, path);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	answered = !ioctl(fd, request, info);
	close(fd);
	return answered;
}

/* The device knows its file by number, which holds in any mount namespace. */
static bool has_file(dev_t number, const struct stat *file)
{
	char path[PATH_MAX];
	struct loop_info64 info;
	struct stat backing;

	if (!sysfs_text(number, "loop/backing_file", path))
		return false;
	if (!stat(path, &backing) && backing.st_dev == file->st_dev && backing.st_ino == file->st_ino)
		return true;
	return ask(number, LOOP_GET_STATUS64, &info) && info.lo_device == file->st_dev &&
	       info.lo_inode == file->st_ino;
}

dev_t loop_find(const char *path)
{
	struct stat file;

	if (stat(path, &file))
		return 0;
	for_each_device(each, sysfs_devices())
		if (has_file(each, &file))
			return each;
	return 0;
}

/* Returns 0 or -errno. */
static int configure_free_device(int control, const struct loop_config *config,
				 struct block_device *loop)
{
	int index = ioctl(control, LOOP_CTL_GET_FREE), fd, error;
	struct stat node;
	char path[32];

	if (index < 0)
		return -errno;
	scnprintf(path, sizeof(path), "/dev/loop%d", index);
	fd = open(path, O_RDWR | O_CLOEXEC);
	if (fd < 0)
		return -errno;
	error = ioctl(fd, LOOP_CONFIGURE, config) || fstat(fd, &node) ||
		!block_peek(loop, node.st_rdev) ? -errno : 0;
	close(fd);
	return error;
}

static int configure(const struct loop_config *config, struct block_device *loop)
{
	int control, attempt, error = -EBUSY;

	if (access(LOOP_CONTROL, F_OK))
		module_load("loop");
	control = open(LOOP_CONTROL, O_RDWR | O_CLOEXEC);
	if (control < 0)
		return fail("cannot open %s: %m", LOOP_CONTROL);
	for (attempt = 0; attempt < MOST_ATTEMPTS && error == -EBUSY; attempt++)
		error = configure_free_device(control, config, loop);
	close(control);
	errno = -error;
	return error ? fail("cannot set up a loop device: %m") : 0;
}

int loop_attach(int fd, unsigned int flags, unsigned int sector_bytes, struct block_device *loop)
{
	struct loop_config config = {
		.fd = fd,
		.block_size = sector_bytes,
		.info.lo_flags = flags | LO_FLAGS_AUTOCLEAR,
	};

	return configure(&config, loop);
}

/* Leaves what @fd has open to a loop device called @name, which shows none of its data. */
static void loop_keep_open(int fd, const char *name)
{
	/* A limit of 0 would mean none. */
	struct loop_config config = {
		.fd = fd,
		.info = { .lo_flags = LO_FLAGS_READ_ONLY, .lo_sizelimit = 1 },
	};
	struct block_device loop;

	strscpy((char *)config.info.lo_file_name, name, LO_NAME_SIZE);
	if (!configure(&config, &loop))
		block_close(&loop);
}

/* Ends that for the block device @device. False if no such loop device had it. */
static bool loop_let_go(dev_t device, const char *name)
{
	struct loop_info64 info;

	for_each_device(each, sysfs_devices())
		if (sysfs_is_loop(each) && ask(each, LOOP_GET_STATUS64, &info) &&
		    info.lo_rdevice == device && !strcmp((char *)info.lo_file_name, name) &&
		    ask(each, LOOP_CLR_FD, NULL))
			return true;
	return false;
}

/*
 * An empty loop device keeps an exclusive open of the disk. A table would not do:
 * all device-mapper devices claim as one holder, so LVM could still map the disk.
 */

#define HOLD_NAME	"hybrid-hold"

/* The loop device goes with its last opener, which may be udev. */
#define PATIENCE_MS	5000

static dev_t lent;

static int claim(dev_t disk)
{
	char path[PATH_MAX];

	sysfs_node(disk, path);
	return open(path, O_RDONLY | O_EXCL | O_CLOEXEC);
}

void hold_disk(dev_t disk)
{
	int fd = disk ? claim(disk) : -1;

	if (fd < 0)
		return;
	loop_keep_open(fd, HOLD_NAME);
	close(fd);
}

static bool let_go(dev_t disk)
{
	u64 deadline = now_ms() + PATIENCE_MS;
	int fd;

	if (!disk || !loop_let_go(disk, HOLD_NAME))
		return false;
	while ((fd = claim(disk)) < 0 && errno == EBUSY && now_ms() < deadline)
		poll_pause();
	if (fd >= 0)
		close(fd);
	return true;
}

static void take_back(void)
{
	hold_disk(lent);
}

bool hold_lend(dev_t disk)
{
	if (!let_go(disk))
		return false;
	lent = disk;
	atexit(take_back);
	return true;
}

void hold_end(dev_t disk)
{
	if (lent == disk)
		lent = 0;
	let_go(disk);
}

/*
 * Does what dm-hybrid/power/cache.c does, and for the same reason: fsync() may reach no drive.
 */

#define FLUSH_TIMEOUT_MS	60000
#define FLUSH_TRIES		30

#define DESCRIPTOR_SENSE	0x72
#define ASC_BAD_ADDRESS		0x21

/* Returns 0, -EAGAIN, -EOPNOTSUPP or another error. */
static int try_command(int fd, const u8 *cdb, size_t bytes)
{
	u8 sense[32] = {};
	struct sg_io_hdr request = {
		.interface_id = 'S',
		.dxfer_direction = SG_DXFER_NONE,
		.cmdp = (u8 *)cdb,
		.cmd_len = bytes,
		.sbp = sense,
		.mx_sb_len = sizeof(sense),
		.timeout = FLUSH_TIMEOUT_MS,
	};
	bool described;

	if (ioctl(fd, SG_IO, &request))
		return -errno;
	if (request.host_status || !request.sb_len_wr)
		return request.host_status || request.status ? -EIO : 0;

	described = (sense[0] & 0x7f) >= DESCRIPTOR_SENSE;
	switch (sense[described ? 1 : 2] & 0x0f) {
	case NO_SENSE:
	case RECOVERED_ERROR:
		return 0;
	case NOT_READY:
	case UNIT_ATTENTION:
		return -EAGAIN;
	case ILLEGAL_REQUEST:
		return sense[described ? 2 : 12] == ASC_BAD_ADDRESS ? -EIO : -EOPNOTSUPP;
	default:
		return -EIO;
	}
}

static int send_command(int fd, const u8 *cdb, size_t bytes)
{
	int tries = 0, error;

	while ((error = try_command(fd, cdb, bytes)) == -EAGAIN && ++tries < FLUSH_TRIES)
		sleep(1);
	return error;
}

bool write_cache_may_be_hidden(dev_t drive)
{
	char text[SYSFS_TEXT_BYTES];

	return sysfs_text(drive, "device/scsi_level", text) &&
	       sysfs_text(drive, "queue/write_cache", text) && !strcmp(text, "write through");
}

static bool fails_flush(dev_t drive)
{
	static const u8 by_scsi[10] = { SYNCHRONIZE_CACHE };
	/* ATA PASS-THROUGH (16) without data, carrying CHECK POWER MODE or FLUSH CACHE. */
	static const u8 ata_probe[16] = { 0x85, 0x06, [14] = 0xe5 };
	static const u8 by_ata[16] = { 0x85, 0x06, [14] = 0xe7 };
	char path[PATH_MAX];
	int fd, error;

	if (!write_cache_may_be_hidden(drive))
		return false;
	sysfs_node(drive, path);
	fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0)
		return true;
	error = send_command(fd, by_scsi, sizeof(by_scsi));
	/* A bridge that passes no ATA command on may refuse one in any way. */
	if (error == -EOPNOTSUPP && !sysfs_number(drive, "removable") &&
	    !send_command(fd, ata_probe, sizeof(ata_probe)))
		error = send_command(fd, by_ata, sizeof(by_ata));
	close(fd);
	errno = -error;
	return error && error != -EOPNOTSUPP;
}

bool write_cache_flush_hidden(dev_t device)
{
	return !find_beneath(device, fails_flush);
}
