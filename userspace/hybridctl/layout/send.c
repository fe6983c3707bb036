// SPDX-License-Identifier: GPL-2.0
/* Lists of extents as messages to the target. */
#include <string.h>

#include "layout/layout.h"
#include "output/report.h"

/* A space, two 64-bit numbers and a plus sign. */
#define EXTENT_TEXT_BYTES	42

/* The target takes counts under 2^32, so longer extents go in pieces of whole slots. */
#define MAX_COUNT		BIT_ULL(31)

struct cursor {
	size_t index;
	u64 sectors;	/* of that extent, sent already */
};

/* Sends one message with the extents from @next on, and moves @next past them. */
static int send_some(const struct volume *volume, const char *verb, const struct extents *extents,
		     struct cursor *next, char **reply)
{
	char *message = need(malloc(strlen(verb) + MESSAGE_EXTENTS * EXTENT_TEXT_BYTES + 1));
	char *end = stpcpy(message, verb);
	int sent, error;

	for (sent = 0; sent < MESSAGE_EXTENTS && next->index < extents->count; sent++) {
		const struct extent *extent = &extents->items[next->index];
		u64 count = min(extent->count - next->sectors, MAX_COUNT);

		end += sprintf(end, " %llu+%llu", extent->sector + next->sectors, count);
		next->sectors += count;
		if (next->sectors == extent->count)
			*next = (struct cursor) { .index = next->index + 1 };
	}
	error = mapper_message(volume->hybrid.name.kernel, message, reply);
	free(message);
	return error;
}

int extents_send(const struct volume *volume, const char *first, const char *rest,
		 const struct extents *extents)
{
	struct cursor next = {};
	int error = send_some(volume, first, extents, &next, NULL);

	while (!error && next.index < extents->count)
		error = send_some(volume, rest, extents, &next, NULL);
	return error;
}

int extents_cached(const struct volume *volume, const struct extents *extents, u64 *cached,
		   u64 *pinned)
{
	struct cursor next = {};

	*cached = 0;
	*pinned = 0;
	while (next.index < extents->count) {
		u64 more_cached, more_pinned;
		char *reply;
		int words, error = send_some(volume, "cached", extents, &next, &reply);

		if (error)
			return error;
		words = sscanf(reply, "%llu %llu", &more_cached, &more_pinned);
		free(reply);
		if (words != 2)
			return -EBADMSG;
		*cached += more_cached;
		*pinned += more_pinned;
	}
	return 0;
}
