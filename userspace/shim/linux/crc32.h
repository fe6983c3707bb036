/* SPDX-License-Identifier: GPL-2.0 */
/* CRC-32, from zlib. */
#ifndef SHIM_LINUX_CRC32_H
#define SHIM_LINUX_CRC32_H

#include <linux/types.h>
#include <zlib.h>

/* zlib inverts the sum on the way in and out; the kernel leaves that to its caller. */
static inline u32 crc32_le(u32 crc, const void *data, size_t size)
{
	return ~(u32)crc32_z(~crc, data, size);
}

#endif
