/* SPDX-License-Identifier: GPL-2.0 */
/* The only place that knows that kernels differ. */
#ifndef DM_HYBRID_COMPAT_H
#define DM_HYBRID_COMPAT_H

#include <linux/blk-mq.h>
#include <linux/device-mapper.h>
#include <linux/shrinker.h>
#include <scsi/scsi_device.h>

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

static inline bool hy_bdev_rotates(struct block_device *bdev)
{
#ifdef blk_queue_nonrot
	return !bdev_nonrot(bdev);
#else
	return bdev_rot(bdev);
#endif
}

/* RAID-5 and 6 say so. It was a field before it was a feature. */
static inline bool hy_bdev_has_parity(struct block_device *bdev)
{
#ifdef BLK_FEAT_RAID_PARTIAL_STRIPES_EXPENSIVE
	return bdev_get_queue(bdev)->limits.features & BLK_FEAT_RAID_PARTIAL_STRIPES_EXPENSIVE;
#else
	return bdev_get_queue(bdev)->limits.raid_partial_stripes_expensive;
#endif
}

/* Until 6.1.57, one flag stood for runtime PM and system sleep. */
static inline bool hy_sdev_stops_when_suspended(const struct scsi_device *sdev)
{
#ifdef HAVE_MANAGE_START_STOP
	return sdev->manage_start_stop;
#else
	return sdev->manage_runtime_start_stop;
#endif
}

static inline int hy_rq_map_kern(struct request *request, void *data, unsigned int bytes, gfp_t gfp)
{
#ifdef HAVE_MAP_KERN_QUEUE
	return blk_rq_map_kern(request->q, request, data, bytes, gfp);
#else
	return blk_rq_map_kern(request, data, bytes, gfp);
#endif
}

typedef unsigned long hy_shrink_fn(struct shrinker *shrinker, struct shrink_control *control);

/* A shrinker was part of its owner until the kernel came to allocate it. */
#ifdef SHRINKER_ALLOCATED
struct hy_shrinker {
	struct shrinker *shrinker;
};

static inline int hy_shrinker_add(struct hy_shrinker *own, hy_shrink_fn *count, hy_shrink_fn *scan,
				  const char *name)
{
	own->shrinker = shrinker_alloc(0, "dm-hybrid:%s", name);
	if (!own->shrinker)
		return -ENOMEM;
	own->shrinker->count_objects = count;
	own->shrinker->scan_objects = scan;
	own->shrinker->private_data = own;
	shrinker_register(own->shrinker);
	return 0;
}

static inline void hy_shrinker_remove(struct hy_shrinker *own)
{
	shrinker_free(own->shrinker);
}

static inline struct hy_shrinker *hy_shrinker_of(struct shrinker *shrinker)
{
	return shrinker->private_data;
}
#else
struct hy_shrinker {
	struct shrinker shrinker;
};

static inline int hy_shrinker_add(struct hy_shrinker *own, hy_shrink_fn *count, hy_shrink_fn *scan,
				  const char *name)
{
	own->shrinker.count_objects = count;
	own->shrinker.scan_objects = scan;
	own->shrinker.seeks = DEFAULT_SEEKS;
	return register_shrinker(&own->shrinker, "dm-hybrid:%s", name);
}

static inline void hy_shrinker_remove(struct hy_shrinker *own)
{
	unregister_shrinker(&own->shrinker);
}

static inline struct hy_shrinker *hy_shrinker_of(struct shrinker *shrinker)
{
	return container_of(shrinker, struct hy_shrinker, shrinker);
}
#endif

#endif
