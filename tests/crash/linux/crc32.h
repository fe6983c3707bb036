/* SPDX-License-Identifier: GPL-2.0 */
/* In place of the shim's CRC-32, which is slower. */
#ifndef CRASH_LINUX_CRC32_H
#define CRASH_LINUX_CRC32_H

#include <isa-l/crc.h>
#include <linux/types.h>

static inline u32 crc32_le(u32 crc, const void *data, size_t size)
{
	return ~crc32_gzip_refl(~crc, data, size);
}

#endif
