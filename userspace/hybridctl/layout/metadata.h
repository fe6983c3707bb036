/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Gets a file system's metadata kept on flash. No ioctl says where most of it
 * is, but the target keeps the metadata that it sees being read. So the kernel
 * is made to forget what it has in memory, and a walk reads it again.
 */
#ifndef HYBRIDCTL_METADATA_H
#define HYBRIDCTL_METADATA_H

#include "layout/walk.h"

/* Empties the page cache. Until metadata_end(), this process should read little else. */
int metadata_begin(struct volume *volume);
void metadata_end(struct volume *volume);

/* Warns if the file system holds on to metadata, so that a walk may not have read it all. */
void metadata_note_limits(const struct volume *volume);

/* A walk's visitor, for all that a listing needs: names, inodes, links and attributes. */
int metadata_of_name(struct walk *walk, int fd, mode_t mode);

/* The same, and what it takes to read a file: its extent tree and checksums. */
int metadata_of_contents(struct walk *walk, int fd, mode_t mode);

/* Has a small file kept as if it were metadata, if it is on the volume's hybrid device. */
void metadata_keep_file(const struct volume *volume, const char *path);

/* The slots that metadata_share is a share of: those that are not pinned. */
u64 metadata_base(const struct hybrid *hybrid);

/* By the status as last read: whether metadata has filled its share, and displaces itself. */
bool metadata_is_full(const struct hybrid *hybrid);

#endif
