/* SPDX-License-Identifier: GPL-2.0 */
/* Policy reads no clock. Callers pass the time, in milliseconds from any origin. */
#ifndef DM_HYBRID_TIME_H
#define DM_HYBRID_TIME_H

#include <linux/math64.h>
#include <linux/types.h>

typedef s64 hy_ms_t;

#define HY_SECOND	((hy_ms_t)1000)
#define HY_MINUTE	(60 * HY_SECOND)
#define HY_HOUR		(60 * HY_MINUTE)
#define HY_DAY		(24 * HY_HOUR)

/* Far from any real time, yet safe to add to. */
#define HY_NEVER	((hy_ms_t)1 << 56)
#define HY_LONG_AGO	(-HY_NEVER)

static inline s32 hy_seconds(hy_ms_t time)
{
	return div_s64(time, HY_SECOND);
}

#endif
