/* SPDX-License-Identifier: GPL-2.0 */
/* Loop devices. */
#ifndef HYBRIDCTL_LOOP_H
#define HYBRIDCTL_LOOP_H

#include <linux/loop.h>

#include "device/block.h"

/* The loop device that has the file at @path attached, or 0. */
dev_t loop_find(const char *path);

/*
 * Attaches what @fd has open, with the LO_FLAGS_ in @flags, and leaves @loop open
 * but not claimed. The device goes away when its last user closes it.
 */
int loop_attach(int fd, unsigned int flags, unsigned int sector_bytes, struct block_device *loop);

/* Leaves what @fd has open to a loop device called @name, which shows none of its data. */
void loop_keep_open(int fd, const char *name);

/* Ends that for the block device @device. False if no such loop device had it. */
bool loop_let_go(dev_t device, const char *name);

#endif
