/* SPDX-License-Identifier: GPL-2.0 */
/* For tracker.c: sends files and folders, and queues what cannot be sent yet. */
#ifndef HYBRIDCTL_WATCH_SENDER_H
#define HYBRIDCTL_WATCH_SENDER_H

#include <sys/stat.h>

#include "watch/tracker.h"

/* Descriptors are O_PATH ones. */

/* Finds or adds a file. NULL if it is not a regular file, or has been deleted. */
struct known *sender_meet(struct tracker *tracker, int fd, struct stat *status);
void sender_forget(struct tracker *tracker, struct known *file);

/* Sends the extents unless the sink has them, and then the open or pin that is owed. */
void send_file(struct tracker *tracker, struct known *file, int fd, const struct stat *status);

bool neighbours_are_sent(const struct tracker *tracker, const struct known *file, int folder_fd);

/* Sends all that is owed of a file and its folder, finding them by their handles. */
void send_owed(struct tracker *tracker, struct known *file);

#endif
