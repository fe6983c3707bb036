/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's additions to <string.h>. */
#ifndef SHIM_LINUX_STRING_H
#define SHIM_LINUX_STRING_H

#include <errno.h>
#include <linux/types.h>
#include <string.h>
#include <sys/types.h>

/* Fills a structure from @member to its end. */
#define memset_startat(object, value, member) \
	memset((u8 *)(object) + offsetof(typeof(*(object)), member), value, \
	       sizeof(*(object)) - offsetof(typeof(*(object)), member))

/* The first byte that is not @value, or NULL. */
static inline void *memchr_inv(const void *start, int value, size_t size)
{
	const u8 *byte = start;

	if (!size || (*byte == (u8)value && !memcmp(byte, byte + 1, size - 1)))
		return NULL;
	while (*byte == (u8)value)
		byte++;
	return (void *)byte;
}

/* Equality, but for one newline at the end of either. */
static inline bool sysfs_streq(const char *a, const char *b)
{
	while (*a && *a == *b) {
		a++;
		b++;
	}
	return *a == *b || (!*a && !strcmp(b, "\n")) || (!*b && !strcmp(a, "\n"));
}

/* Always ends @to with a zero. Returns its length, or -E2BIG if it was cut short. */
static inline ssize_t strscpy(char *to, const char *from, size_t size)
{
	size_t length;

	if (!size)
		return -E2BIG;
	for (length = 0; length < size - 1 && from[length]; length++)
		to[length] = from[length];
	to[length] = '\0';
	return from[length] ? -E2BIG : (ssize_t)length;
}

#endif
