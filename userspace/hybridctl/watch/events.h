/* SPDX-License-Identifier: GPL-2.0 */
/* What happens to the files of a volume. Events only notify, so no program waits for them. */
#ifndef HYBRIDCTL_WATCH_EVENTS_H
#define HYBRIDCTL_WATCH_EVENTS_H

#include "watch/identity.h"

struct events {
	/* These come with descriptors, so looking at the file takes no read. */
	int opens;
	/* Renames and deletions come only with handles. -1 if the volume cannot report them. */
	int names;
};

enum name_change {
	NAME_ARRIVED,
	NAME_LEFT,
	FILE_DELETED,		/* has no folder or name */
};

struct name_event {
	enum name_change change;
	bool is_folder;
	struct identity file, folder;
	const char *name;
};

struct listener {
	void (*used)(void *context, int fd, bool opened, bool written);
	void (*renamed)(void *context, const struct name_event *event);
	void (*overflowed)(void *context);
};

int events_open(struct events *events, const struct volume *volume);
void events_close(struct events *events);

/* Passes on one batch from @group, without waiting. Leaves out hybridctl's own opens. */
void events_read(int group, const struct listener *listener, void *context);

/* Sets the handles and the name from what follows the head of an event. */
void events_parse_handles(const void *data, size_t bytes, struct name_event *event);

#endif
