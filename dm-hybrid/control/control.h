/* SPDX-License-Identifier: GPL-2.0 */
/* The target's face to userspace. Documentation/target.md is its reference. */
#ifndef DM_HYBRID_CONTROL_H
#define DM_HYBRID_CONTROL_H

#include "../hybrid.h"
#include "tunables.h"

/* settings.c. Both log the cause of a failure. */
int hy_parse_arguments(struct hybrid *h, unsigned int argc, char **argv);
int hy_set(struct hybrid *h, const char *key, const char *value);
void hy_get(struct hybrid *h, const struct hy_tunable *tunable, char text[HY_VALUE_BYTES]);

/* message.c */
int hy_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
	       unsigned int maxlen);

/* hints.c. It takes whatever message.c does not know. */
int hy_hint_message(struct hybrid *h, unsigned int argc, char **argv, char *result,
		    unsigned int maxlen);

/* files.c */
void hy_drop_files(struct hybrid *h);

/* status.c */
void hy_status(struct dm_target *ti, status_type_t type, unsigned int flags, char *result,
	       unsigned int maxlen);
void hy_show_wake_log(struct hybrid *h, char *result, unsigned int maxlen);
void hy_show_timeline(struct hybrid *h, char *result, unsigned int maxlen);

/* sysfs.c */
void hy_sysfs_resume(struct hybrid *h);
void hy_sysfs_suspend(struct hybrid *h);
void hy_sysfs_remove(struct hybrid *h);

#endif
