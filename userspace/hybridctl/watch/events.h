/* SPDX-License-Identifier: GPL-2.0 */
/* What happens to the files of a volume. Events only notify, so no program waits for them. */
#ifndef HYBRIDCTL_WATCH_EVENTS_H
#define HYBRIDCTL_WATCH_EVENTS_H

#include <poll.h>
#include <sys/fanotify.h>
#include <sys/queue.h>

#include "watch/identity.h"

#define EVENT_GROUPS	2

struct file_event {
	STAILQ_ENTRY(file_event) link;
	u64 time_ms;
	u64 mask;			/* fanotify's */
	struct identity file, folder;	/* a deleted file has no folder or name */
	const char *name;
};

STAILQ_HEAD(file_events, file_event);

struct events {
	int groups[EVENT_GROUPS];
	struct file_events queue;
	size_t count;
};

/* Needs no events_close() if it fails. */
int events_open(struct events *events, const struct volume *volume);
void events_close(struct events *events);

/* What to wait for, and what to do with the result. Leaves out hybridctl's own opens. */
void events_poll_fds(const struct events *events, struct pollfd fds[EVENT_GROUPS]);
void events_polled(struct events *events, const struct pollfd fds[EVENT_GROUPS]);

/* When to start taking events, or U64_MAX. */
u64 events_due(const struct events *events);

/* The earliest, which the caller frees, or NULL if it is too early to open its file. */
struct file_event *events_take(struct events *events);

/* Sets the handles and the name from what follows the head of an event. */
void events_parse_handles(const void *data, size_t bytes, struct file_event *event);

#endif
