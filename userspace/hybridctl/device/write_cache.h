/* SPDX-License-Identifier: GPL-2.0 */
/* The write caches that the kernel does not know of. */
#ifndef HYBRIDCTL_WRITE_CACHE_H
#define HYBRIDCTL_WRITE_CACHE_H

#include <linux/types.h>
#include <sys/types.h>

/* Whether it is a SCSI, SATA or USB drive to which the kernel sends no flush. Opens nothing. */
bool write_cache_may_be_hidden(dev_t drive);

/* Flushes each such drive under @device. Leaves the cause of a failure in errno. */
bool write_cache_flush_hidden(dev_t device);

#endif
