/* SPDX-License-Identifier: GPL-2.0 */
/*
 * News for udev, systemd, LVM and the initramfs. hybridctl knows none of them: it runs
 * scripts that are installed with their files, and without those it does nothing.
 */
#ifndef HYBRIDCTL_BOOT_NOTIFY_H
#define HYBRIDCTL_BOOT_NOTIFY_H

#include <linux/types.h>
#include <sys/types.h>

bool boot_is_installed(void);

/* The records have changed. @disk, unless it is 0, is now to be hidden or shown. */
int boot_notify_change(dev_t disk);

/* @event is one of the script's. @argument may be NULL. */
int boot_notify(const char *event, const char *argument);

/* Puts one of the script's questions. Without the script, the answer is yes. */
bool boot_confirms(const char *question);

/* A step of tell-lvm, with up to two devices. False only if the script objects, or fails. */
bool boot_tell_lvm(const char *step, dev_t one, dev_t other);

#endif
