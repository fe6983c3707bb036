/* SPDX-License-Identifier: GPL-2.0 */
/* Stops pairs at shutdown, and leaves their disks asleep. */
#ifndef HYBRIDCTL_BOOT_SHUTDOWN_H
#define HYBRIDCTL_BOOT_SHUTDOWN_H

/* For the start of a shutdown, since LVM's blkdeactivate may stop the pairs before we do. */
int shutdown_note_sleepers(void);

/* Stops each recorded pair that is not in use. Dirty data stays on flash. */
int shutdown_stop_pairs(void);

/* Only for the very end, when nothing more will be written to any drive. */
int shutdown_spare_drives(void);

#endif
