// SPDX-License-Identifier: GPL-2.0
/* The two fanotify groups. */
#include <string.h>
#include <sys/fanotify.h>
#include <unistd.h>

#include "output/report.h"
#include "watch/events.h"

/* Each event of a batch holds a descriptor, so a batch stays far below the usual limit. */
#define BATCH_BYTES	4096
#define NAME_BYTES	20

#define OPEN_EVENTS	(FAN_OPEN | FAN_CLOSE_WRITE)
#define NAME_EVENTS	(FAN_MOVE | FAN_DELETE | FAN_DELETE_SELF | FAN_ONDIR)

static int open_group(const struct volume *volume, unsigned int report, u64 mask)
{
	int group = fanotify_init(FAN_CLASS_NOTIF | FAN_CLOEXEC | FAN_NONBLOCK | report,
				  O_RDONLY | O_NONBLOCK | O_LARGEFILE | O_CLOEXEC);
	int error;

	if (group < 0 ||
	    !fanotify_mark(group, FAN_MARK_ADD | FAN_MARK_FILESYSTEM, mask, volume->root_fd, NULL))
		return group;
	error = errno;
	close(group);
	errno = error;
	return -1;
}

int events_open(struct events *events, const struct volume *volume)
{
	events->opens = open_group(volume, 0, OPEN_EVENTS);
	if (events->opens < 0)
		return fail("cannot watch %s with fanotify: %m", volume->mount_point);
	events->names = open_group(volume, FAN_REPORT_DFID_NAME_TARGET, NAME_EVENTS);
	/* EXDEV is how every btrfs subvolume answers. */
	if (events->names < 0 && errno != EXDEV)
		caution("cannot follow renames and deletions in %s: %m", volume->mount_point);
	return 0;
}

void events_close(struct events *events)
{
	close(events->opens);
	if (events->names >= 0)
		close(events->names);
}

/* Passes over what does not fit, or is of a kind that a later kernel has added. */
static void read_info(const struct fanotify_event_info_fid *info, struct name_event *event)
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

void events_parse_handles(const void *data, size_t bytes, struct name_event *event)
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

/* The kernel merges events, so one may tell of several changes. */
static void pass_names(const struct fanotify_event_metadata *head, const char *start,
		       const struct listener *listener, void *context)
{
	static const u64 masks[] = {
		[NAME_ARRIVED] = FAN_MOVED_TO,
		[NAME_LEFT] = FAN_MOVED_FROM | FAN_DELETE,
		[FILE_DELETED] = FAN_DELETE_SELF,
	};
	struct name_event event = { .is_folder = head->mask & FAN_ONDIR, .name = "" };

	events_parse_handles(start + head->metadata_len, head->event_len - head->metadata_len, &event);
	for (event.change = 0; event.change < ARRAY_SIZE(masks); event.change++)
		if (head->mask & masks[event.change])
			listener->renamed(context, &event);
}

static bool read_process_name(pid_t pid, char name[NAME_BYTES])
{
	char path[32];
	bool found;
	int fd;

	scnprintf(path, sizeof(path), "/proc/%d/comm", pid);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	memset(name, 0, NAME_BYTES);
	found = read(fd, name, NAME_BYTES - 1) > 0;
	close(fd);
	return found;
}

/* Otherwise watch and record would each take the other's look at a folder for its use. */
static bool is_hybridctl(pid_t pid)
{
	static pid_t last_pid;
	static bool last_was;
	char own[NAME_BYTES], other[NAME_BYTES];

	if (pid != last_pid)
		last_was = read_process_name(pid, other) && read_process_name(getpid(), own) &&
			   !strcmp(own, other);
	last_pid = pid;
	return last_was;
}

void events_read(int group, const struct listener *listener, void *context)
{
	u32 batch[BATCH_BYTES / sizeof(u32)];
	/* A failure concerns one file that could not be opened, and uses its event up. */
	ssize_t length = read(group, batch, sizeof(batch)), offset;
	struct fanotify_event_metadata head;
	pid_t self = getpid();

	for (offset = 0; offset < length; offset += head.event_len) {
		const char *start = (const char *)batch + offset;

		/* Events that carry names are not aligned for their 64-bit mask. */
		memcpy(&head, start, sizeof(head));
		if (head.mask & FAN_Q_OVERFLOW)
			listener->overflowed(context);
		else if (head.pid != self && head.fd < 0)
			pass_names(&head, start, listener, context);
		else if (head.pid != self &&
			 (head.mask & FAN_CLOSE_WRITE || !is_hybridctl(head.pid)))
			listener->used(context, head.fd, head.mask & FAN_OPEN,
				       head.mask & FAN_CLOSE_WRITE);
		if (head.fd >= 0)
			close(head.fd);
	}
}
