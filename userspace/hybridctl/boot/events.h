/* SPDX-License-Identifier: GPL-2.0 */
/* What udev is told of a block device. */
#ifndef HYBRIDCTL_BOOT_EVENTS_H
#define HYBRIDCTL_BOOT_EVENTS_H

#include <sys/types.h>

/* Prints the properties that the rules act on. It opens no device, so it wakes no disk. */
void events_describe(dev_t device);

#endif
