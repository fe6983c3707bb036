/* SPDX-License-Identifier: GPL-2.0 */
/* The only place that knows that kernels differ. */
#ifndef DM_HYBRID_COMPAT_H
#define DM_HYBRID_COMPAT_H

#include <linux/blkdev.h>
#include <linux/device-mapper.h>

/* Open modes were fmode_t until blk_mode_t came, with its own flags. */
static inline bool hy_table_is_writable(struct dm_table *table)
{
#ifdef BLK_OPEN_WRITE
	return dm_table_get_mode(table) & BLK_OPEN_WRITE;
#else
	return dm_table_get_mode(table) & FMODE_WRITE;
#endif
}

/* Older kernels read the first of these limits, and newer ones the second. */
static inline void hy_set_discard_limit(struct queue_limits *limits, unsigned int sectors)
{
	limits->max_discard_sectors = sectors;
	limits->max_hw_discard_sectors = sectors;
}

#endif
