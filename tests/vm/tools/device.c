// SPDX-License-Identifier: GPL-2.0
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "device.h"

static int model_fd;

static long offset_of(struct range range)
{
	return range.first * SECTOR_BYTES;
}

static long bytes_of(struct range range)
{
	return range.sectors * SECTOR_BYTES;
}

unsigned long parse_sectors(const char *text)
{
	static const char units[] = "kmg";
	char *rest;
	unsigned long bytes = strtoul(text, &rest, 10);
	const char *unit = *rest ? strchr(units, *rest) : NULL;

	if (unit) {
		bytes <<= 10 * (unit - units + 1);
		rest++;
	}
	if (rest == text || *rest || bytes % SECTOR_BYTES)
		errx(2, "%s is not a whole number of sectors", text);
	return bytes / SECTOR_BYTES;
}

bool power_is_cut(void)
{
	char text[sizeof("cut=0") - 1];

	if (pread(model_fd, text, sizeof(text), 0) != sizeof(text))
		err(2, "/proc/modeldisk");
	return text[sizeof(text) - 1] == '1';
}

void device_open(struct device *device, const char *path, bool direct)
{
	if (!model_fd) {
		model_fd = open("/proc/modeldisk", O_RDONLY);
		ledger_open();
	}
	*device = (struct device) {
		.fd = open(path, O_RDWR | (direct ? O_DIRECT : 0)),
		.buffer = aligned_alloc(4096, MAX_REQUEST_SECTORS * SECTOR_BYTES),
	};
	if (device->fd < 0 || !device->buffer)
		err(2, "%s", path);
}

static void read_unchecked(struct device *device, struct range range)
{
	if (pread(device->fd, device->buffer, bytes_of(range), offset_of(range)) != bytes_of(range))
		err(EXIT_IO_ERROR, "read at sector %lu", range.first);
}

void device_read(struct device *device, struct range range)
{
	read_unchecked(device, range);
	if (!ledger_check(range, device->buffer))
		exit(EXIT_WRONG_DATA);
}

void device_write(struct device *device, struct range range)
{
	unsigned int version = ledger_begin_write(range, device->buffer);
	long written = pwrite(device->fd, device->buffer, bytes_of(range), offset_of(range));

	if (written != bytes_of(range))
		err(EXIT_IO_ERROR, "write at sector %lu", range.first);
	ledger_end_write(range, version, false);
}

/* Asynchronous, because a synchronous RWF_DSYNC write is followed by a flush as well. */
void device_write_fua(struct device *device, struct range range)
{
	unsigned int version = ledger_begin_write(range, device->buffer);
	struct iocb request = {
		.aio_fildes = device->fd,
		.aio_lio_opcode = IOCB_CMD_PWRITE,
		.aio_rw_flags = RWF_DSYNC,
		.aio_buf = (unsigned long)device->buffer,
		.aio_nbytes = bytes_of(range),
		.aio_offset = offset_of(range),
	}, *list = &request;
	struct io_event event;

	if (!device->aio && syscall(SYS_io_setup, 1, &device->aio))
		err(2, "io_setup");
	/* The freezer of a system sleep interrupts the wait. */
	if (syscall(SYS_io_submit, device->aio, 1, &list) != 1 ||
	    TEMP_FAILURE_RETRY(syscall(SYS_io_getevents, device->aio, 1, 1, &event, NULL)) != 1)
		err(2, "cannot send a FUA write");
	if (event.res != bytes_of(range))
		errx(EXIT_IO_ERROR, "FUA write at sector %lu failed with %lld", range.first, event.res);
	ledger_end_write(range, version, !power_is_cut());
}

void device_race(struct device *device, struct range range)
{
	enum { FIRST, READ, SECOND, REQUESTS };
	struct iocb requests[REQUESTS], *list[REQUESTS];
	struct io_event events[REQUESTS];
	unsigned int version = 0;
	aio_context_t aio = 0;

	for (int i = 0; i < REQUESTS; i++) {
		void *data = aligned_alloc(4096, MAX_REQUEST_SECTORS * SECTOR_BYTES);

		if (!data)
			err(2, "cannot allocate");
		if (i == FIRST)
			version = ledger_begin_write(range, data);
		else if (i == SECOND)
			ledger_begin_write(range, data);
		requests[i] = (struct iocb) {
			.aio_fildes = device->fd,
			.aio_lio_opcode = i == READ ? IOCB_CMD_PREAD : IOCB_CMD_PWRITE,
			.aio_buf = (unsigned long)data,
			.aio_nbytes = bytes_of(range),
			.aio_offset = offset_of(range),
		};
		list[i] = &requests[i];
	}
	if (syscall(SYS_io_setup, REQUESTS, &aio) ||
	    syscall(SYS_io_submit, aio, REQUESTS, list) != REQUESTS ||
	    syscall(SYS_io_getevents, aio, REQUESTS, REQUESTS, events, NULL) != REQUESTS ||
	    syscall(SYS_io_destroy, aio))
		err(2, "cannot race");
	for (int i = 0; i < REQUESTS; i++) {
		if (events[i].res != bytes_of(range))
			errx(EXIT_IO_ERROR, "a racing request at sector %lu failed", range.first);
		free((void *)requests[i].aio_buf);
	}

	read_unchecked(device, range);
	if (!ledger_end_race(range, version, device->buffer))
		exit(EXIT_WRONG_DATA);
}

void device_discard(struct device *device, struct range range)
{
	__u64 span[] = { offset_of(range), bytes_of(range) };

	ledger_discard(range);
	if (ioctl(device->fd, BLKDISCARD, span))
		err(EXIT_IO_ERROR, "discard at sector %lu", range.first);
}

void device_flush(struct device *device)
{
	unsigned long ticket = ledger_begin_flush();

	if (fdatasync(device->fd))
		err(EXIT_IO_ERROR, "flush");
	if (!power_is_cut())
		ledger_end_flush(ticket);
}

static void check_used(struct device *device, bool (*check)(struct range, const void *))
{
	struct range range = {};
	bool right = true;

	while (ledger_next_used(&range, MAX_REQUEST_SECTORS)) {
		read_unchecked(device, range);
		right &= check(range, device->buffer);
	}
	if (!right)
		exit(EXIT_WRONG_DATA);
}

void device_verify(struct device *device)
{
	struct range range = {};

	if (!ledger_next_used(&range, MAX_REQUEST_SECTORS))
		errx(2, "nothing was read or written, so there is nothing to verify");
	check_used(device, ledger_check);
}

void device_verify_after_cut(struct device *device)
{
	check_used(device, ledger_check_after_cut);
	ledger_power_restored();
}
