/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's sort(), from the C library. */
#ifndef SHIM_LINUX_SORT_H
#define SHIM_LINUX_SORT_H

#include <stdlib.h>

/* A swap function would only be faster, so it is not used. */
static inline void sort(void *base, size_t count, size_t size,
			int (*compare)(const void *, const void *),
			void (*exchange)(void *, void *, int))
{
	(void)exchange;
	qsort(base, count, size, compare);
}

static inline void sort_r(void *base, size_t count, size_t size,
			  int (*compare)(const void *, const void *, const void *),
			  void (*exchange)(void *, void *, int, const void *), const void *context)
{
	(void)exchange;
	qsort_r(base, count, size, (int (*)(const void *, const void *, void *))compare, (void *)context);
}

#endif
