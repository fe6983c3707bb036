/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Keeps a bare disk busy while its pair cannot start. Hiding it from udev is not
 * enough then: mount and fsck fall back on a scan of their own, and would find it.
 */
#ifndef HYBRIDCTL_HOLD_H
#define HYBRIDCTL_HOLD_H

#include <linux/types.h>
#include <sys/types.h>

/* Does nothing if the disk is in use. None of these reports. */
void hold_disk(dev_t disk);

/* Lets go of it until hybridctl exits, or for good if it is then in use. False if not held. */
bool hold_lend(dev_t disk);

/* The disk is complete by itself, and free. */
void hold_end(dev_t disk);

#endif
