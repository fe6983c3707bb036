/* SPDX-License-Identifier: GPL-2.0 */
/* One table of the target: its life cycle, and its face to userspace. */
#ifndef DM_HYBRID_H
#define DM_HYBRID_H

#include <linux/major.h>

#include "../io/engine.h"

struct hy_sleeper {
	struct list_head link;

	/* Brings the phase up to the system's. It has done so when the two counts agree. */
	struct work_struct follow;
	u32 asked, followed;

	struct work_struct reload;	/* of the index, after hibernation */
};

struct hybrid {
	struct dm_dev *disk_dev, *flash_dev;
	struct list_head registered;
	struct hy_geometry geometry;
	u32 sector_bytes;
	bool unused;			/* the cache has never been started */
	void *map_memory;
	struct hy_sleeper sleeper;
	struct mutex setting;		/* for changing a tunable, which sysfs does without the next */

	/* Serialises tasks and messages, and guards what follows and whether the core runs. */
	struct mutex control;
	bool resuming;			/* between preresume and resume */
	bool has_run;			/* it has been resumed, so the device may have users */
	struct hy_sysfs *sysfs;

	struct hy_engine engine;
};

static inline struct hybrid *hy_of(const struct dm_target *ti)
{
	return container_of(ti->private, struct hybrid, engine);
}

static inline struct mapped_device *hy_device(const struct hybrid *h)
{
	return dm_table_get_md(h->engine.ti->table);
}

static inline bool hy_is_open(const struct hybrid *h)
{
	return disk_openers(dm_disk(hy_device(h)));
}

static inline bool hy_is_loop(const struct dm_dev *dev)
{
	return dev->bdev->bd_disk->major == LOOP_MAJOR;
}

/* Logs the cause, and is @error. */
#define hy_refuse(h, error, format, ...) \
	({ DMERR("%s: " format, hy_name(&(h)->engine), ##__VA_ARGS__); error; })

/* Call before looking at the cache on behalf of userspace, and without h->control. */
static inline void hy_await_reload(struct hybrid *h)
{
	flush_work(&h->sleeper.reload);
}

/* registry.c. Returns NULL, or why the devices cannot be used. */
const char *hy_register(struct hybrid *h);
void hy_unregister(struct hybrid *h);

/* Whether the table that @h is to replace has another cache, or another flash, in use. */
bool hy_replaces_other_cache(struct hybrid *h, const u8 *uuid);

/* Whether that table has failed, so that writes may be lost, and the device is still in use. */
bool hy_replaces_unsaved_writes(struct hybrid *h);

/* Whether @h, or the table that it is to replace, has been in service. */
bool hy_has_served(struct hybrid *h);

/* Takes over what the replaced table knew, even of a retired cache. True if that cache goes on, intact. */
bool hy_inherit(struct hybrid *h);

/* After that, takes its index too, in place of one from the flash. False if it has none. */
bool hy_inherit_index(struct hybrid *h);
void hy_inherit_sysfs(struct hybrid *h);

/*
 * load.c. Both return an error after logging its cause. That would leave the device
 * suspended, so where it may have users hy_load() latches a fault instead.
 */
int hy_examine(struct hybrid *h);
int hy_load(struct hybrid *h);

/* Replaces the index of a device that runs, but is doing nothing, with what the flash holds now. */
void hy_load_again(struct hybrid *h);

/* sleep.c. After hy_sleep_init(), hy_sleep_leave() must be called. */
int hy_sleep_module_init(void);
void hy_sleep_module_exit(void);
void hy_sleep_init(struct hybrid *h);
void hy_sleep_join(struct hybrid *h);
void hy_sleep_leave(struct hybrid *h);

/* settings.c. The first two log the cause of a failure. */
int hy_parse_arguments(struct hybrid *h, unsigned int argc, char **argv);
int hy_set(struct hybrid *h, const char *key, const char *value);
void hy_get(struct hybrid *h, const struct hy_tunable *tunable, char text[HY_VALUE_BYTES]);

/* messages.c */
int hy_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
	       unsigned int maxlen);

/* file_messages.c. It takes whatever messages.c does not know, with h->control held. */
int hy_file_message(struct hybrid *h, unsigned int argc, char **argv, char *result,
		    unsigned int maxlen);

/* status.c */
void hy_status(struct dm_target *ti, status_type_t type, unsigned int flags, char *result,
	       unsigned int maxlen);
void hy_show_wake_log(struct hy_engine *engine, char *result, unsigned int maxlen);
void hy_show_timeline(struct hy_engine *engine, char *result, unsigned int maxlen);
void hy_show_disks(struct hy_engine *engine, char *result, unsigned int maxlen);
void hy_show_scrub(struct hy_engine *engine, char *result, unsigned int maxlen);

/* sysfs.c */
void hy_sysfs_resume(struct hybrid *h);
void hy_sysfs_suspend(struct hybrid *h);
void hy_sysfs_remove(struct hybrid *h);

#endif
