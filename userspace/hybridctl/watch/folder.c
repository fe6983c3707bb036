// SPDX-License-Identifier: GPL-2.0
/* Keeps the nearest names while a folder of any size streams past. */
#include <dirent.h>
#include <string.h>

#include "layout/opening.h"
#include "output/report.h"
#include "watch/folder.h"

/* Of entries, so some 50,000 names. Reading more would keep the disk up for too long. */
#define MOST_BYTES	(2 << 20)
#define BATCH_BYTES	16384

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
	u64 batch[BATCH_BYTES / sizeof(u64)];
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
