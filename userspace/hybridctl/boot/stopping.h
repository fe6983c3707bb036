/* SPDX-License-Identifier: GPL-2.0 */
/* Leaves every disk whole at shutdown. */
#ifndef HYBRIDCTL_BOOT_STOPPING_H
#define HYBRIDCTL_BOOT_STOPPING_H

/*
 * Drains each device, and stops those that are not in use. The others send every
 * write to the disk from then on. In a soft reboot these two do nothing.
 */
int stopping_all(void);

/* The same for the pairs whose flash is a file on that mount, once their own mounts have gone. */
int stopping_on(const char *mount_point);

/* For the very end: drains, for a short while, what is still running. */
int stopping_finish(void);

#endif
