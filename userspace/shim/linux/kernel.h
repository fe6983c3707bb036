/* SPDX-License-Identifier: GPL-2.0 */
/* Arithmetic, byte order and conversion of text. */
#ifndef SHIM_LINUX_KERNEL_H
#define SHIM_LINUX_KERNEL_H

#include_next <linux/kernel.h>
#include <assert.h>
#include <ctype.h>
#include <endian.h>
#include <errno.h>
#include <linux/types.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#undef static_assert
#define static_assert(condition, ...)	_Static_assert(condition, #condition)

#define __printf(string, first)	__attribute__((__format__(printf, string, first)))

#define fallthrough		__attribute__((__fallthrough__))
#define WRITE_ONCE(x, value)	((x) = (value))
#define likely(x)		__builtin_expect(!!(x), 1)
#define unlikely(x)		__builtin_expect(!!(x), 0)

#define U8_MAX			UINT8_MAX
#define U16_MAX			UINT16_MAX
#define U32_MAX			UINT32_MAX
#define U64_MAX			(~0ULL)

#define BIT(n)			(1UL << (n))
#define BIT_ULL(n)		(1ULL << (n))
#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#define sizeof_field(type, member)	sizeof(((type *)0)->member)
#define DIV_ROUND_UP(n, d)	(((n) + (d) - 1) / (d))

/* @step is a power of two. */
#define round_up(x, step)	((((x) - 1) | ((typeof(x))((step) - 1))) + 1)
#define round_down(x, step)	((x) & ~((typeof(x))((step) - 1)))

#define min(a, b)		({ typeof(a) _a = (a); typeof(b) _b = (b); _a < _b ? _a : _b; })
#define max(a, b)		({ typeof(a) _c = (a); typeof(b) _d = (b); _c > _d ? _c : _d; })
#define min3(a, b, c)		({ typeof(a) _f = min(a, b); min(_f, c); })
#define min_t(type, a, b)	min((type)(a), (type)(b))
#define max_t(type, a, b)	max((type)(a), (type)(b))
#define clamp(x, low, high)	min(max(x, low), high)
#define clamp_t(type, x, low, high)	clamp((type)(x), (type)(low), (type)(high))
#define swap(a, b)		do { typeof(a) _e = (a); (a) = (b); (b) = _e; } while (0)

#define container_of(pointer, type, member) \
	((type *)((char *)(pointer) - offsetof(type, member)))

#define cpu_to_le16(x)		((__force __le16)htole16(x))
#define cpu_to_le32(x)		((__force __le32)htole32(x))
#define cpu_to_le64(x)		((__force __le64)htole64(x))
#define le16_to_cpu(x)		((u16)le16toh((__force u16)(x)))
#define le16_to_cpus(p)		(*(p) = le16toh(*(p)))
#define cpu_to_le16s(p)		(*(p) = le16toh(*(p)))
#define le32_to_cpu(x)		((u32)le32toh((__force u32)(x)))
#define le64_to_cpu(x)		((u64)le64toh((__force u64)(x)))

#define hweight64(bits)		((unsigned int)__builtin_popcountll(bits))

static inline bool is_power_of_2(unsigned long n)
{
	return n && !(n & (n - 1));
}

/* Like snprintf(), but returns the length that was stored. */
static inline __printf(3, 4) int scnprintf(char *text, size_t size, const char *format, ...)
{
	va_list arguments;
	int length;

	if (!size)
		return 0;
	va_start(arguments, format);
	length = vsnprintf(text, size, format, arguments);
	va_end(arguments);
	return min_t(size_t, length, size - 1);
}

/* Takes digits alone, but for a plus sign before and a newline after. */
static inline int kstrtou64(const char *text, unsigned int base, u64 *result)
{
	char *end;
	u64 value;

	text += *text == '+';
	if (!isxdigit((unsigned char)*text))
		return -EINVAL;
	errno = 0;
	value = strtoull(text, &end, base);
	if (errno)
		return -errno;
	if (end == text || end[*end == '\n'])
		return -EINVAL;
	*result = value;
	return 0;
}

static inline int kstrtou32(const char *text, unsigned int base, u32 *result)
{
	u64 value;
	int error = kstrtou64(text, base, &value);

	if (error)
		return error;
	if (value > U32_MAX)
		return -ERANGE;
	*result = value;
	return 0;
}

#endif
