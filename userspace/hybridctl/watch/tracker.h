/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Turns what happens to files into their extents, each as soon as that takes no
 * wake. "watch" passes them to the target, and "record" to a map.
 */
#ifndef HYBRIDCTL_WATCH_TRACKER_H
#define HYBRIDCTL_WATCH_TRACKER_H

#include <poll.h>

#include "watch/events.h"
#include "watch/known.h"

#define NO_DEADLINE	U64_MAX
/* A wake lasts for seconds, and the target needs most of them for fetching. */
#define POLL_MS		200
/* For work that no reader waits for. It still sees every wake. */
#define SLOW_POLL_MS	1000
/* Events get their turn after this much other work. */
#define TURN_MS		50

struct follower;

struct sink {
	bool (*may_read)(void *context);	/* what is not in memory */
	void (*describe)(void *context, const struct known *file, const struct extents *extents);
	/* False if the file must be described again. */
	bool (*open)(void *context, const struct known *file);
	/* These may be NULL. */
	void (*forget)(void *context, u64 id);
	void (*fetch_counts)(void *context);
};

struct tracker {
	/* Set by the caller; the rest starts as zeroes. */
	struct volume *volume;
	const struct sink *sink;
	void *context;
	struct follower *follower;	/* may be NULL */

	struct events events;
	struct known_files *files;
	struct extents extents;
	u32 epoch;			/* what was sent in an earlier one may be lost */
	u64 described;			/* files, in all */
	u64 used_ms;			/* the latest open or write */
	u64 overflows;
};

/* From here on, the volume can be unmounted. */
int tracker_start(struct tracker *tracker);
void tracker_stop(struct tracker *tracker);

/*
 * Does some of the work that is due. Then waits for events, a signal, @others or
 * @deadline_ms, for no longer than its own work allows, and takes the events.
 */
void tracker_turn(struct tracker *tracker, struct pollfd *others, size_t count, u64 deadline_ms);

/* True after a signal or an unmount. */
bool tracker_must_end(const struct tracker *tracker);

/* Whether any file waits for the disk to spin. */
bool tracker_is_waiting(const struct tracker *tracker);

/* Sends a file of an earlier run, and perhaps its folder. Only while the sink may read. */
void tracker_restore(struct tracker *tracker, u64 id, bool with_folder);

#endif
