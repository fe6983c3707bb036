/* SPDX-License-Identifier: GPL-2.0 */
/* In place of the shim's CRC-32C, which would take half of this test's time. */
#ifndef CRASH_LINUX_CRC32C_H
#define CRASH_LINUX_CRC32C_H

#include <isa-l/crc.h>
#include <linux/types.h>

static inline u32 crc32c(u32 crc, const void *data, size_t size)
{
	return crc32_iscsi((u8 *)data, size, crc);
}

#endif
