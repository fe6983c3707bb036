/* SPDX-License-Identifier: GPL-2.0 */
/* CRC-32C, from libext2fs, whose own header clashes with this shim's types. */
#ifndef SHIM_LINUX_CRC32C_H
#define SHIM_LINUX_CRC32C_H

#include <linux/types.h>

u32 ext2fs_crc32c_le(u32 crc, const unsigned char *data, size_t size);

static inline u32 crc32c(u32 crc, const void *data, size_t size)
{
	return ext2fs_crc32c_le(crc, data, size);
}

#endif
