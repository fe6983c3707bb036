/* SPDX-License-Identifier: GPL-2.0 */
/*
 * News for udev, systemd and the initramfs. hybridctl knows none of them: it runs
 * a script that is installed with their files, and without that it does nothing.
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

#endif
