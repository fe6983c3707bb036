// SPDX-License-Identifier: GPL-2.0
/* Lists of extents as messages to the target. */
#include <string.h>

#include "layout/layout.h"
#include "output/report.h"

/* A space, two 64-bit numbers and a plus sign. */
#define EXTENT_TEXT_BYTES	42

/* Sends one message with the extents from *@next on, and moves *@next past them. */
static int send_some(const struct volume *volume, const char *verb, const struct extents *extents,
		     size_t *next, char **reply)
{
	char *message = need(malloc(strlen(verb) + MESSAGE_EXTENTS * EXTENT_TEXT_BYTES + 1));
	size_t last = min(*next + MESSAGE_EXTENTS, extents->count);
	char *end = stpcpy(message, verb);
	int error;

	for (; *next < last; ++*next)
		end += sprintf(end, " %llu+%llu", extents->items[*next].sector,
			       extents->items[*next].count);
	error = mapper_message(volume->hybrid.name.kernel, message, reply);
	free(message);
	return error;
}

int extents_send(const struct volume *volume, const char *first, const char *rest,
		 const struct extents *extents)
{
	size_t next = 0;
	int error = send_some(volume, first, extents, &next, NULL);

	while (!error && next < extents->count)
		error = send_some(volume, rest, extents, &next, NULL);
	return error;
}

int extents_cached(const struct volume *volume, const struct extents *extents, u64 *cached,
		   u64 *pinned)
{
	size_t next = 0;

	*cached = 0;
	*pinned = 0;
	while (next < extents->count) {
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
