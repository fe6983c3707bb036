/* SPDX-License-Identifier: GPL-2.0 */
/* Two members of a mirror whose newest data is on one SSD are lost together. */
#ifndef HYBRIDCTL_MIRROR_H
#define HYBRIDCTL_MIRROR_H

#include <sys/types.h>

/*
 * Another member of a running mirror that has one on @device, if the loss of a
 * drive under @flash would cost that too; or 0. It opens no drive.
 */
dev_t mirror_running_twin(dev_t device, dev_t flash);

/* The same for a disk that is to get @flash: the mirror and other pairs may be stopped. */
dev_t mirror_find_twin(dev_t disk, dev_t flash);

#endif
