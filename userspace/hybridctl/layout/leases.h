/* SPDX-License-Identifier: GPL-2.0 */
/* The leases of file servers: Samba's kernel oplocks, and the delegations of NFS. */
#ifndef HYBRIDCTL_LEASES_H
#define HYBRIDCTL_LEASES_H

#include <linux/kernel.h>
#include <sys/types.h>

/*
 * Whether opening the file for reading would break a lease. On btrfs this is also
 * true of a file that has a leased one's number in another subvolume.
 */
bool has_write_lease(dev_t super, u64 inode);

#endif
