// SPDX-License-Identifier: GPL-2.0
/* Pages through file_list. */
#include <string.h>

#include "output/report.h"
#include "watch/listing.h"

#define GROWTH	256

static bool add_line(struct listing *listing, const char *line)
{
	struct listed file = {};
	char heat[8];

	if (sscanf(line, "%llu %u %u %7s %llu %llu", &file.id, &file.reads, &file.writes, heat,
		   &file.kib, &file.cached_kib) != 6)
		return false;
	if (!strcmp(heat, "read"))
		file.heat = HEAT_READ;
	else if (!strcmp(heat, "write"))
		file.heat = HEAT_WRITE;
	if (!(listing->count % GROWTH))
		listing->items = need(reallocarray(listing->items, listing->count + GROWTH,
						   sizeof(file)));
	listing->items[listing->count++] = file;
	return true;
}

/* Returns 1 if more follows from *@cursor, 0 at the end, or -errno. */
static int read_page(struct listing *listing, const struct hybrid *hybrid, u64 *cursor)
{
	char message[48], *reply, *rest, *line;
	int result;

	scnprintf(message, sizeof(message), "file_list %llu", *cursor);
	result = mapper_message(hybrid->name.kernel, message, &reply);
	if (result)
		return result;
	rest = reply;
	do
		line = strsep(&rest, "\n") ?: "";
	while (add_line(listing, line));
	if (strcmp(line, "end"))
		result = sscanf(line, "next %llu", cursor) == 1 ? 1 : -EBADMSG;
	free(reply);
	return result;
}

int listing_read(struct listing *listing, const struct hybrid *hybrid)
{
	u64 cursor = 0;
	int result;

	do
		result = read_page(listing, hybrid, &cursor);
	while (result > 0);
	if (result) {
		free(listing->items);
		*listing = (struct listing) {};
	}
	return result;
}
