/* SPDX-License-Identifier: GPL-2.0 */
/* Where kernels differ, for the model drives. */
#ifndef MODELDISK_COMPAT_H
#define MODELDISK_COMPAT_H

#include <linux/hrtimer.h>
#include <scsi/scsi_host.h>

/* What queuecommand returns: an int, until it became an enum. */
#define QUEUE_STATUS	typeof(((struct scsi_host_template *)NULL)->queuecommand(NULL, NULL))

#ifdef HAVE_MANAGE_START_STOP
#define MANAGE_START_STOP	manage_start_stop
#else
#define MANAGE_START_STOP	manage_runtime_start_stop
#endif

/* hrtimer_setup() is older than sdev_configure, and hrtimer_init() outlived slave_configure. */
#ifdef HAVE_SDEV_CONFIGURE
#define CONFIGURE_METHOD		sdev_configure
#define CONFIGURE_PARAMETERS(device)	struct scsi_device *device, struct queue_limits *limits
#define model_timer_setup		hrtimer_setup
#else
#define CONFIGURE_METHOD		slave_configure
#define CONFIGURE_PARAMETERS(device)	struct scsi_device *device

static inline void model_timer_setup(struct hrtimer *timer,
				     enum hrtimer_restart (*function)(struct hrtimer *),
				     clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}
#endif

#endif
