// SPDX-License-Identifier: GPL-2.0
/* Does what dm-hybrid/power/cache.c does, and for the same reason: fsync() may reach no drive. */
#include <fcntl.h>
#include <scsi/scsi.h>
#include <scsi/sg.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "device/lineage.h"
#include "device/sysfs.h"
#include "device/write_cache.h"
#include "output/report.h"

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
	return !lineage_find(device, fails_flush);
}
