/* SPDX-License-Identifier: GPL-2.0 */
/* Finding bits in a word. */
#ifndef SHIM_LINUX_BITOPS_H
#define SHIM_LINUX_BITOPS_H

#include <linux/kernel.h>

/* The lowest set bit, counting from 0. There must be one. */
#define __ffs(word)		((unsigned long)__builtin_ctzl(word))
#define __ffs64(word)		((unsigned int)__builtin_ctzll(word))

/* The highest set bit, counting from 1; 0 if there is none. */
static inline int fls(unsigned int word)
{
	return word ? 32 - __builtin_clz(word) : 0;
}

static inline int fls64(u64 word)
{
	return word ? 64 - __builtin_clzll(word) : 0;
}

#endif
