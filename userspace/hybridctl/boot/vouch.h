/* SPDX-License-Identifier: GPL-2.0 */
/* Tells a target which of its sectors belong to a file system that shows every writable use. */
#ifndef HYBRIDCTL_VOUCH_H
#define HYBRIDCTL_VOUCH_H

#include <sys/types.h>

/* For any device that has appeared or changed. udev's ID_FS_TYPE says what it holds. */
int vouch_for(dev_t device);

#endif
