// SPDX-License-Identifier: GPL-2.0
/* Speaks Documentation/file-messages.md. A refusal costs a hint, so watch carries on. */
#include "output/report.h"
#include "util/waiting.h"
#include "watch/listing.h"
#include "watch/target.h"

/* Under "spindown auto", the disk spins for at least 3 s after a read that needed it. */
#define EVIDENCE_MS	2000
#define MESSAGE_BYTES	128

static bool refresh(struct target_link *link)
{
	link->lost = link->lost || hybrid_refresh(&link->volume->hybrid);
	return !link->lost;
}

bool target_disk_spins(struct target_link *link)
{
	const struct fields *status = &link->volume->hybrid.status;
	u64 now = now_ms(), work_count;

	if (!refresh(link))
		return false;
	work_count = fields_number(status, "read_misses") + fields_number(status, "wakes");
	if (fields_is(status, "power", "active"))
		link->worked_ms = now;
	else if (!fields_is(status, "power", "idle"))
		link->worked_ms = 0;
	else if (work_count > link->work_count)
		link->worked_ms = link->looked_ms;
	link->work_count = work_count;
	link->looked_ms = now;
	return link->worked_ms && now - link->worked_ms < EVIDENCE_MS &&
	       !link->volume->hybrid.mapping.suspended;
}

static void check(struct target_link *link, int error)
{
	/* EBUSY is a suspended device. What it missed is sent again once an open gets ENOENT. */
	if (!error || error == -ENOENT || error == -EBUSY || !refresh(link) || link->complained)
		return;
	link->complained = true;
	errno = -error;
	caution("%s refused a message about a file: %m", link->volume->hybrid.name.text);
}

void target_describe(struct target_link *link, const struct known *file,
		     const struct extents *extents)
{
	char first[MESSAGE_BYTES], rest[MESSAGE_BYTES];

	scnprintf(first, sizeof(first), "file %llu %llu %u %u", file->id,
		  identity_id(link->volume, &file->folder), file->reads, file->writes);
	scnprintf(rest, sizeof(rest), "file_more %llu", file->id);
	check(link, extents_send(link->volume, first, rest, extents));
}

static int send_id(struct target_link *link, const char *verb, u64 id)
{
	char message[MESSAGE_BYTES];
	int error;

	scnprintf(message, sizeof(message), "%s %llu", verb, id);
	error = mapper_message(link->volume->hybrid.name.kernel, message, NULL);
	check(link, error);
	return error;
}

bool target_open(struct target_link *link, u64 id)
{
	return send_id(link, "file_open", id) != -ENOENT;
}

void target_forget(struct target_link *link, u64 id)
{
	send_id(link, "file_forget", id);
}

/* What the target has dropped, for room or at drop_cache, must not come back with its counts. */
static void forget_counts(struct known_files *files)
{
	struct known *file;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(files->buckets); i++) {
		for (file = files->buckets[i]; file; file = file->next) {
			if (!file->in_target)
				continue;
			file->in_target = false;
			file->reads = 0;
			file->writes = 0;
		}
	}
}

void target_fetch_counts(struct target_link *link, struct known_files *files)
{
	struct listing listing = {};
	int error = listing_read(&listing, &link->volume->hybrid);
	size_t i;

	check(link, error);
	if (error)
		return;
	forget_counts(files);
	for (i = 0; i < listing.count; i++) {
		struct known *file = known_find(files, listing.items[i].id);

		if (!file)
			continue;
		file->in_target = true;
		file->reads = listing.items[i].reads;
		file->writes = listing.items[i].writes;
	}
	free(listing.items);
}
