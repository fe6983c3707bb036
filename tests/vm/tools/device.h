/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Requests that keep the ledger. A failed request ends the program with
 * EXIT_IO_ERROR, and wrong data with EXIT_WRONG_DATA.
 */
#ifndef TOOLS_DEVICE_H
#define TOOLS_DEVICE_H

#include <linux/aio_abi.h>

#include "ledger.h"

#define EXIT_IO_ERROR		1
#define EXIT_WRONG_DATA		3
#define MAX_REQUEST_SECTORS	1024

/* One for each thread. */
struct device {
	int fd;
	void *buffer;
	aio_context_t aio;
};

void device_open(struct device *device, const char *path, bool direct);
void device_read(struct device *device, struct range range);
void device_write(struct device *device, struct range range);
void device_write_fua(struct device *device, struct range range);
void device_discard(struct device *device, struct range range);
void device_flush(struct device *device);

/* Two writes of the range and a read of it, all in flight together. Either write may win. */
void device_race(struct device *device, struct range range);

/* Both read all that was ever used. */
void device_verify(struct device *device);
void device_verify_after_cut(struct device *device);

bool power_is_cut(void);

/* A size in bytes with an optional k, m or g, as sectors. */
unsigned long parse_sectors(const char *text);

#endif
