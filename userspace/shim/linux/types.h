/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The headers in this folder give the module's plain-C files what they use of
 * the kernel, under the kernel's names. Where the C library has a header of
 * the same name, it is extended, since the library's own headers rely on it.
 */
#ifndef SHIM_LINUX_TYPES_H
#define SHIM_LINUX_TYPES_H

#include_next <linux/types.h>
#include <stdbool.h>
#include <stddef.h>

#ifndef __force
#define __force
#endif

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s16 s16;
typedef __s32 s32;
typedef __s64 s64;
typedef u64 sector_t;

#endif
