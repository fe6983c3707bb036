/* SPDX-License-Identifier: GPL-2.0 */
/* Files that have been met (known.c), their events (events.c), and tracking (tracker.c). */
#ifndef WATCH_TRACKER_H
#define WATCH_TRACKER_H

#include <fcntl.h>
#include <linux/types.h>
#include <poll.h>
#include <sys/fanotify.h>
#include <sys/queue.h>
#include <sys/stat.h>

#include "lib/system.h"
#include "lib/tunables.h"
#include "lib/volume.h"

/*
 * How a file is known without its name. These report nothing, since files come and go.
 */

/* The kernel's file handle, padded with zeroes. The counts file stores it as it is. */
struct identity {
	u8 type;
	u8 length;		/* 0 if there is none */
	u8 bytes[30];
};

bool identity_from(struct identity *handle, const struct file_handle *kernel);
bool identity_of(struct identity *handle, int fd);

/* What the target calls the file: the same after a rename or a restart, and 0 for no handle. */
u64 identity_id(const struct volume *volume, const struct identity *handle);

/* Gives an O_PATH descriptor, or -1. It reads the inode unless that is in memory. */
int identity_open(const struct volume *volume, const struct identity *handle);

/*
 * The files that have been met, in bounded memory.
 */

#define KNOWN_BUCKET_BITS	15

/* What was sent, and when. All zeroes if nothing was. */
struct sent {
	u64 stamp;		/* changes with the file */
	u64 time_ms;
	u32 epoch;
};

/* A file is in at most one queue of each kind. */
struct queued {
	TAILQ_ENTRY(known) link;
	u64 since_ms;		/* 0 while it is not in the queue */
};

struct known {
	struct known *next;
	u64 id;
	struct identity handle, folder;
	char *path;		/* as last seen, or NULL */
	uid_t owner;
	u64 sequel;		/* the file in another folder that was played after it, or 0 */
	u64 met_ms, opened_ms;

	u32 reads, writes;	/* as last listed or loaded */
	bool in_target;		/* as far as is known */
	struct sent extents, neighbours;

	bool owes_open, owes_neighbours, owes_sequel, owes_pin, plays;
	u16 looks;		/* for its extents, since it was written */
	struct queued waiting, settling;
};

TAILQ_HEAD(known_queue, known);

struct known_files {
	struct known *buckets[1 << KNOWN_BUCKET_BITS];
	size_t count, path_bytes;
	struct known_queue waiting;	/* for the disk to spin; the latest first */
	struct known_queue settling;	/* for a place, or a lease's end; the earliest first */
};

struct known_files *known_create(void);
void known_destroy(struct known_files *files);

struct known *known_find(const struct known_files *files, u64 id);

/* Finds the file, or adds it. */
struct known *known_meet(struct known_files *files, u64 id, const struct identity *handle);
void known_set_path(struct known_files *files, struct known *file, const char *path);
void known_remove(struct known_files *files, struct known *file);

/* Each takes the file out of that queue, and with @queued puts it back in as the latest. */
void known_set_waiting(struct known_files *files, struct known *file, bool queued);
void known_set_settling(struct known_files *files, struct known *file, bool queued);

/* All the files, the hottest first. The caller frees the array, which ends with NULL. */
struct known **known_by_heat(const struct known_files *files);

/* Trimming removes the coldest files, so no pointer to a file outlasts it. */
bool known_is_full(const struct known_files *files);
void known_trim(struct known_files *files);

/*
 * Names are kept only in the memory of a running watch, which tells them to root
 * through a socket. Asking reads no disk.
 */

struct name_server {
	int lock;
	int socket;
	char path[PATH_MAX];
};

/* Fails if the volume is being watched already. */
int name_server_start(struct name_server *server, const struct volume *volume);
void name_server_stop(struct name_server *server);

/* For when the socket is readable. */
void name_server_answer(const struct name_server *server, const struct known_files *files);

/* Asks every running watch for the caller's files. The result has only IDs and paths; known_destroy() frees it. */
struct known_files *names_ask(void);

/* Adds what one watch has sent. */
void names_parse(FILE *reply, struct known_files *names);

/* NULL if no watch knows it. */
const char *names_find(const struct known_files *names, u64 id);

/*
 * What happens to the files of a volume. Events only notify, so no program waits for them.
 */

#define EVENT_GROUPS	2
#define MOST_HELD	32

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
	/* The latest opens that no close has followed. */
	struct held {
		struct identity file;
		u64 due_ms;		/* 0 if the entry is free */
	} held[MOST_HELD];
	u32 next_held;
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

/* Takes a file that has been kept open for PLAYING_MS. Else lowers *@due_ms to when one may be. */
bool events_take_held(struct events *events, struct identity *file, u64 *due_ms);

/* Sets the handles and the name from what follows the head of an event. */
void events_parse_handles(const void *data, size_t bytes, struct file_event *event);

/*
 * The names that follow a file in its folder.
 */

struct neighbours {
	char *names[MOST_NEIGHBOURS + 1];	/* one more, for a name on its way in */
	size_t count;
	bool partial;				/* the folder has more */
};

/*
 * Lists what may be regular files, in the order of names from after @name round
 * to before it. @may_read is asked before each read; false means that it said no.
 */
bool neighbours_list(struct neighbours *neighbours, int folder_fd, const char *name,
		     bool (*may_read)(void *context), void *context);
void neighbours_clear(struct neighbours *neighbours);

/*
 * Turns what happens to files into their extents, each as soon as that takes no
 * wake. "watch" passes them to the target, and "record" to a map.
 */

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
	void (*play)(void *context, const struct known *file);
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
	u64 played, played_ms;		/* the latest file, and when */
};

/* From here on, the volume can be unmounted. */
int tracker_start(struct tracker *tracker);
void tracker_stop(struct tracker *tracker);

/*
 * Does some of the work that is due. Then waits for events, a signal, @others or
 * @deadline_ms, for no longer than its own work allows, and takes the events.
 */
void tracker_turn(struct tracker *tracker, struct pollfd *others, size_t count, u64 deadline_ms);

/* poll() until a deadline, which a signal ends even if it came just before. */
void wait_for_fds(struct pollfd *fds, size_t count, u64 deadline_ms);

/* True after a signal or an unmount. */
bool tracker_must_end(const struct tracker *tracker);

/* Whether any file waits for the disk to spin. */
bool tracker_is_waiting(const struct tracker *tracker);

/* Sends a file of an earlier run, and perhaps its folder. Only while the sink may read. */
void tracker_restore(struct tracker *tracker, u64 id, bool with_folder);

#endif
