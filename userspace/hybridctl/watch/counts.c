// SPDX-License-Identifier: GPL-2.0
/* Reads and writes the counts file. */
#include <linux/crc32.h>
#include <linux/string.h>
#include <unistd.h>

#include "output/report.h"
#include "watch/counts.h"

#define MAGIC		"HYCOUNTS"
#define VERSION		1
/* As many as the target holds. */
#define MOST_ENTRIES	16384

struct entry {
	__le32 reads, writes;
	struct identity file, folder;
};

struct image {
	char magic[8];
	__le32 version;
	__le32 checksum;	/* of all that follows */
	__le32 count;
	struct entry entries[MOST_ENTRIES + 1];	/* one more, to notice a file that is too long */
};

static size_t image_bytes(size_t count)
{
	return offsetof(struct image, entries) + count * sizeof(struct entry);
}

static u32 checksum_of(const struct image *image, size_t bytes)
{
	size_t start = offsetof(struct image, count);

	return ~crc32_le(~0U, (const u8 *)image + start, bytes - start);
}

static enum counts_outcome judge(const struct image *image, size_t bytes)
{
	u32 count = le32_to_cpu(image->count), version = le32_to_cpu(image->version), i;

	if (memcmp(image->magic, MAGIC, sizeof(image->magic)))
		return COUNTS_DAMAGED;
	if (version > VERSION)
		return COUNTS_NEWER;
	if (version != VERSION || count > MOST_ENTRIES || bytes != image_bytes(count) ||
	    le32_to_cpu(image->checksum) != checksum_of(image, bytes))
		return COUNTS_DAMAGED;
	for (i = 0; i < count; i++) {
		const struct entry *entry = &image->entries[i];

		if (!entry->file.length ||
		    max(entry->file.length, entry->folder.length) > sizeof(entry->file.bytes))
			return COUNTS_DAMAGED;
	}
	return COUNTS_LOADED;
}

static void add_entries(const struct image *image, const struct volume *volume,
			struct known_files *files)
{
	const struct entry *entry, *end = image->entries + le32_to_cpu(image->count);

	for (entry = image->entries; entry < end; entry++) {
		u64 id = identity_id(volume, &entry->file);
		struct known *file = known_meet(files, id, &entry->file);

		file->folder = entry->folder;
		file->reads = le32_to_cpu(entry->reads);
		file->writes = le32_to_cpu(entry->writes);
	}
}

enum counts_outcome counts_load(const char *path, const struct volume *volume,
				struct known_files *files)
{
	FILE *file = fopen(path, "re");
	enum counts_outcome outcome;
	struct image *image;
	size_t bytes;

	if (!file)
		return errno == ENOENT ? COUNTS_ABSENT : COUNTS_UNREADABLE;
	image = need(calloc(1, sizeof(*image)));
	bytes = fread(image, 1, sizeof(*image), file);
	outcome = ferror(file) ? COUNTS_UNREADABLE : judge(image, bytes);
	if (outcome == COUNTS_LOADED)
		add_entries(image, volume, files);
	free(image);
	fclose(file);
	return outcome;
}

static size_t fill_image(struct image *image, const struct known_files *files)
{
	struct known **sorted = known_by_heat(files), *file;
	u32 count;

	for (count = 0; count < MOST_ENTRIES; count++) {
		file = sorted[count];
		if (!file || !(file->reads || file->writes))
			break;
		image->entries[count] = (struct entry) {
			.reads = cpu_to_le32(file->reads),
			.writes = cpu_to_le32(file->writes),
			.file = file->handle,
			.folder = file->folder,
		};
	}
	free(sorted);
	memcpy(image->magic, MAGIC, sizeof(image->magic));
	image->version = cpu_to_le32(VERSION);
	image->count = cpu_to_le32(count);
	image->checksum = cpu_to_le32(checksum_of(image, image_bytes(count)));
	return image_bytes(count);
}

static bool write_new(const char *path, const void *data, size_t bytes)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	FILE *file = fd < 0 ? NULL : need(fdopen(fd, "w"));
	bool written;

	if (!file)
		return false;
	written = fwrite(data, bytes, 1, file) && !fflush(file) && !fsync(fd);
	return !fclose(file) && written;
}

/* The folder is not synced: should a crash undo the rename, the older counts will do. */
bool counts_save(const char *path, const struct known_files *files)
{
	struct image *image = need(calloc(1, sizeof(*image)));
	char draft[PATH_MAX];
	bool saved;
	int error;

	scnprintf(draft, sizeof(draft), "%s.new", path);
	unlink(draft);
	saved = write_new(draft, image, fill_image(image, files)) && !rename(draft, path);
	error = errno;
	if (!saved)
		unlink(draft);
	free(image);
	errno = error;
	return saved;
}
