/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The replacement and prefetch policies. A new one is a file in this folder and
 * a line in one of these tables; Documentation/policies.md shows how.
 */
#ifndef DM_HYBRID_POLICIES_H
#define DM_HYBRID_POLICIES_H

#include "prefetcher.h"
#include "replacement.h"

#define HY_REPLACEMENTS(POLICY)	\
	POLICY(lru)		\
	POLICY(rct)		\
	POLICY(swt)		\
	POLICY(srt)

#define HY_PREFETCHERS(POLICY)	\
	POLICY(nvcache)

#define HY_DECLARE_REPLACEMENT(name)	extern const struct hy_replacement hy_replacement_##name;
#define HY_DECLARE_PREFETCHER(name)	extern const struct hy_prefetcher hy_prefetcher_##name;
HY_REPLACEMENTS(HY_DECLARE_REPLACEMENT)
HY_PREFETCHERS(HY_DECLARE_PREFETCHER)

#endif
