// SPDX-License-Identifier: GPL-2.0
/* Learning of files: from fanotify, and by listing their folders. */

#include <dirent.h>
#include <string.h>
#include <unistd.h>

#include "lib/hoard.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"
#include "lib/volume.h"
#include "watch/tracker.h"

/*
 * The two fanotify groups, and a queue of what they have told.
 */

#define BATCH_BYTES	16384
#define MOST_BATCHES	16
/* The kernel queues what comes beyond these. */
#define MOST_QUEUED	4096

/*
 * A file server takes its lease just after its open, and is refused if anybody else
 * has the file open by then. So an event is left alone for this long.
 */
#define GRACE_MS	50

/* With FAN_ONDIR, the first group would have every open of a folder too. */
static const u64 masks[EVENT_GROUPS] = {
	FAN_OPEN | FAN_CLOSE,
	FAN_MOVE | FAN_DELETE | FAN_DELETE_SELF | FAN_ONDIR,
};

/* Handles, not descriptors: those would break leases, and keep the mount busy while queued. */
static int open_group(int fd, u64 mask)
{
	int group = fanotify_init(FAN_CLASS_NOTIF | FAN_CLOEXEC | FAN_NONBLOCK |
				  FAN_REPORT_DFID_NAME_TARGET, O_RDONLY);
	int error;

	if (group < 0 || !fanotify_mark(group, FAN_MARK_ADD | FAN_MARK_FILESYSTEM, mask, fd, NULL))
		return group;
	error = errno;
	close(group);
	errno = error;
	return -1;
}

int events_open(struct events *events, const struct volume *volume)
{
	/* A subvolume cannot be marked for handles, but the top reports for all of them. */
	int top = volume->type == VOLUME_BTRFS ? btrfs_open_top(volume, volume->root_fd) : -1;
	int i, result = 0;

	*events = (struct events) { .groups = { -1, -1 } };
	STAILQ_INIT(&events->queue);
	for (i = 0; i < EVENT_GROUPS && !result && volume_has_handles(volume); i++) {
		events->groups[i] = open_group(top < 0 ? volume->root_fd : top, masks[i]);
		if (events->groups[i] < 0)
			result = fail("cannot watch %s with fanotify: %m", volume->mount_point);
	}
	if (top >= 0)
		close(top);
	if (result)
		events_close(events);
	return result;
}

static struct file_event *take_first(struct events *events)
{
	struct file_event *event = STAILQ_FIRST(&events->queue);

	STAILQ_REMOVE_HEAD(&events->queue, link);
	events->count--;
	return event;
}

void events_close(struct events *events)
{
	int i;

	for (i = 0; i < EVENT_GROUPS; i++)
		if (events->groups[i] >= 0)
			close(events->groups[i]);
	while (events->count)
		free(take_first(events));
}

/* Passes over what does not fit, or is of a kind that a later kernel has added. */
static void read_info(const struct fanotify_event_info_fid *info, struct file_event *event)
{
	const struct file_handle *handle = (const void *)info->handle;
	size_t fixed = sizeof(*info) + sizeof(*handle);
	const char *name;

	if (info->hdr.len < fixed || handle->handle_bytes > info->hdr.len - fixed)
		return;
	name = (const char *)handle->f_handle + handle->handle_bytes;
	if (info->hdr.info_type == FAN_EVENT_INFO_TYPE_FID) {
		identity_from(&event->file, handle);
	} else if (info->hdr.info_type == FAN_EVENT_INFO_TYPE_DFID_NAME &&
		   memchr(name, '\0', info->hdr.len - fixed - handle->handle_bytes)) {
		identity_from(&event->folder, handle);
		event->name = name;
	}
}

void events_parse_handles(const void *data, size_t bytes, struct file_event *event)
{
	while (bytes >= sizeof(struct fanotify_event_info_header)) {
		const struct fanotify_event_info_fid *info = data;

		if (!info->hdr.len || info->hdr.len > bytes || info->hdr.len % sizeof(u32))
			return;
		read_info(info, event);
		data += info->hdr.len;
		bytes -= info->hdr.len;
	}
}

static void follow_holding(struct events *events, const struct file_event *event)
{
	struct held *held;

	if (event->mask & FAN_CLOSE) {
		for (held = events->held; held < events->held + MOST_HELD; held++)
			if (!memcmp(&held->file, &event->file, sizeof(held->file)))
				held->due_ms = 0;
	} else if (event->mask & FAN_OPEN) {
		events->held[events->next_held++ % MOST_HELD] = (struct held) { event->file, event->time_ms + PLAYING_MS };
	}
}

bool events_take_held(struct events *events, struct identity *file, u64 *due_ms)
{
	u64 now = now_ms();
	struct held *held;

	for (held = events->held; held < events->held + MOST_HELD; held++) {
		if (held->due_ms > now) {
			*due_ms = min(*due_ms, held->due_ms);
		} else if (held->due_ms) {
			held->due_ms = 0;
			*file = held->file;
			return true;
		}
	}
	return false;
}

static void queue_event(struct events *events, const struct fanotify_event_metadata *head,
			const char *start)
{
	struct file_event found = { .mask = head->mask, .time_ms = now_ms(), .name = "" }, *event;

	events_parse_handles(start + head->metadata_len, head->event_len - head->metadata_len,
			     &found);
	follow_holding(events, &found);
	if (found.mask == FAN_CLOSE_NOWRITE)
		return;
	event = need(malloc(sizeof(*event) + strlen(found.name) + 1));
	*event = found;
	event->name = memcpy(event + 1, found.name, strlen(found.name) + 1);
	STAILQ_INSERT_TAIL(&events->queue, event, link);
	events->count++;
}

/* Otherwise watch and record would each take the other's look at a folder for its use. */
static bool is_hybridctl(pid_t pid)
{
	char path[32], name[SYSFS_TEXT_BYTES];
	static pid_t last_pid;
	static bool last_was;

	if (pid != last_pid) {
		scnprintf(path, sizeof(path), "/proc/%d/comm", pid);
		small_file_text(path, name);
		last_was = !strncmp(name, "hybridctl", strlen("hybridctl"));
	}
	last_pid = pid;
	return last_was;
}

/* False once the kernel has no more. */
static bool read_batch(struct events *events, int group)
{
	u32 batch[BATCH_BYTES / sizeof(u32)];
	ssize_t length = read(group, batch, sizeof(batch)), offset;
	struct fanotify_event_metadata head;
	pid_t self = getpid();

	for (offset = 0; offset < length; offset += head.event_len) {
		const char *start = (const char *)batch + offset;

		/* Events that carry names are not aligned for their 64-bit mask. */
		memcpy(&head, start, sizeof(head));
		if (head.pid != self && (head.mask & ~(FAN_OPEN | FAN_CLOSE_NOWRITE) || !is_hybridctl(head.pid)))
			queue_event(events, &head, start);
	}
	return length > 0;
}

void events_poll_fds(const struct events *events, struct pollfd fds[EVENT_GROUPS])
{
	int i;

	for (i = 0; i < EVENT_GROUPS; i++)
		fds[i] = (struct pollfd) {
			.fd = events->count < MOST_QUEUED ? events->groups[i] : -1,
			.events = POLLIN,
		};
}

void events_polled(struct events *events, const struct pollfd fds[EVENT_GROUPS])
{
	int batches, i;

	for (i = 0; i < EVENT_GROUPS; i++)
		for (batches = 0; fds[i].revents && batches < MOST_BATCHES; batches++)
			if (!read_batch(events, fds[i].fd))
				break;
}

/* Later than the grace, so that a stream of events is served in batches. */
u64 events_due(const struct events *events)
{
	return events->count ? STAILQ_FIRST(&events->queue)->time_ms + 2 * GRACE_MS : U64_MAX;
}

struct file_event *events_take(struct events *events)
{
	if (!events->count || now_ms() - STAILQ_FIRST(&events->queue)->time_ms < GRACE_MS)
		return NULL;
	return take_first(events);
}

/*
 * Keeps the nearest names while a folder of any size streams past.
 */

/* Of entries, so some 50,000 names. Reading more would keep the disk up for too long. */
#define MOST_BYTES	(2 << 20)
#define FOLDER_BATCH_BYTES	16384

/* Track 10 follows track 9, as in a file manager. */
static bool comes_before(const char *left, const char *right, const char *start)
{
	bool left_wraps = strverscmp(left, start) < 0, right_wraps = strverscmp(right, start) < 0;

	return left_wraps == right_wraps ? strverscmp(left, right) < 0 : right_wraps;
}

static void insert(struct neighbours *neighbours, const char *name, const char *start)
{
	char **names = neighbours->names;
	size_t low = 0, high = neighbours->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (comes_before(name, names[middle], start))
			high = middle;
		else
			low = middle + 1;
	}
	memmove(names + low + 1, names + low, (neighbours->count - low) * sizeof(*names));
	names[low] = need(strdup(name));
	if (neighbours->count < MOST_NEIGHBOURS) {
		neighbours->count++;
		return;
	}
	free(names[MOST_NEIGHBOURS]);
	neighbours->partial = true;
}

static void insert_batch(struct neighbours *neighbours, const char *batch, size_t length,
			 const char *start)
{
	const struct dirent64 *entry;
	size_t offset;

	for (offset = 0; offset < length; offset += entry->d_reclen) {
		entry = (const void *)(batch + offset);
		if ((entry->d_type == DT_REG || entry->d_type == DT_UNKNOWN) &&
		    strcmp(entry->d_name, start))
			insert(neighbours, entry->d_name, start);
	}
}

bool neighbours_list(struct neighbours *neighbours, int folder_fd, const char *name,
		     bool (*may_read)(void *context), void *context)
{
	DIR *folder = open_folder(folder_fd);
	u64 batch[FOLDER_BATCH_BYTES / sizeof(u64)];
	ssize_t length, total = 0;
	bool allowed;

	*neighbours = (struct neighbours) {};
	if (!folder)
		return true;
	while ((allowed = may_read(context)) && total < MOST_BYTES) {
		length = getdents64(dirfd(folder), batch, sizeof(batch));
		if (length <= 0)
			break;
		insert_batch(neighbours, (const char *)batch, length, name);
		total += length;
	}
	closedir(folder);
	return allowed;
}

void neighbours_clear(struct neighbours *neighbours)
{
	while (neighbours->count)
		free(neighbours->names[--neighbours->count]);
}
