/* SPDX-License-Identifier: GPL-2.0 */
/* The records that go into an initramfs. */
#ifndef HYBRIDCTL_BOOT_EXPORT_H
#define HYBRIDCTL_BOOT_EXPORT_H

/* Copies them to the tree at @root, and prints the devices of the pairs that it must start. */
int export_records(const char *root);

#endif
