/* SPDX-License-Identifier: GPL-2.0 */
/* What phase.c and image.c share. */
#ifndef DM_HYBRID_SLEEPERS_H
#define DM_HYBRID_SLEEPERS_H

#include "../hybrid.h"

/* How long the devices may take. Enough for a spin-up. */
#define HY_QUIESCE_SECONDS	30

/* Guards the two that follow, and is taken before any h->control. */
extern struct mutex hy_sleepers_lock;
extern struct list_head hy_sleepers;
extern enum hy_phase hy_system_phase;

#define for_each_sleeper(h)	list_for_each_entry(h, &hy_sleepers, sleep.link)

/* phase.c. Stops or allows background work. With h->lock held. */
void hy_sleep_update_rest(struct hybrid *h);

/* Whether every cache can hibernate. With hy_sleepers_lock held. */
int hy_sleep_check_health(void);

/* image.c */
int hy_image_module_init(void);
void hy_image_module_exit(void);
void hy_image_reload(struct work_struct *work);
void hy_image_thaw(struct work_struct *work);
bool hy_image_may_be_in(struct bio *bio);

/* Waits until the loop devices run again. False if the image is what keeps them frozen. */
bool hy_image_await_thaw(struct hybrid *h);

#endif
