// SPDX-License-Identifier: GPL-2.0
/* Keeps the files' counts of reads and writes from one run to the next. */

#include <linux/crc32.h>
#include <linux/string.h>
#include <string.h>
#include <unistd.h>

#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"
#include "lib/volume.h"
#include "watch/tracker.h"
#include "watch/watch.h"

/*
 * Reads and writes the counts file.
 */

#define MAGIC		"HYCOUNTS"
#define VERSION		2
/* As many as the target holds. */
#define MOST_ENTRIES	16384

struct entry {
	__le32 reads, writes;
	struct identity file, folder;
	__le32 sequel[2];	/* its ID, the low half first; not in version 1 */
};

struct image {
	char magic[8];
	__le32 version;
	__le32 checksum;	/* of all that follows */
	__le32 count;
	struct entry entries[MOST_ENTRIES + 1];	/* one more, to notice a file that is too long */
};

static size_t entry_bytes(const struct image *image)
{
	return le32_to_cpu(image->version) == 1 ? offsetof(struct entry, sequel) : sizeof(struct entry);
}

static struct entry entry_at(const struct image *image, u32 index)
{
	struct entry entry = {};

	memcpy(&entry, (const char *)image->entries + index * entry_bytes(image), entry_bytes(image));
	return entry;
}

static size_t image_bytes(const struct image *image)
{
	return offsetof(struct image, entries) + le32_to_cpu(image->count) * entry_bytes(image);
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
	if (!version || count > MOST_ENTRIES || bytes != image_bytes(image) ||
	    le32_to_cpu(image->checksum) != checksum_of(image, bytes))
		return COUNTS_DAMAGED;
	for (i = 0; i < count; i++) {
		struct entry entry = entry_at(image, i);

		if (!entry.file.length || max(entry.file.length, entry.folder.length) > sizeof(entry.file.bytes))
			return COUNTS_DAMAGED;
	}
	return COUNTS_LOADED;
}

static void add_entries(const struct image *image, const struct volume *volume,
			struct known_files *files)
{
	u32 i;

	for (i = 0; i < le32_to_cpu(image->count); i++) {
		struct entry entry = entry_at(image, i);
		struct known *file = known_meet(files, identity_id(volume, &entry.file), &entry.file);

		file->folder = entry.folder;
		file->reads = le32_to_cpu(entry.reads);
		file->writes = le32_to_cpu(entry.writes);
		file->sequel = le32_to_cpu(entry.sequel[0]) | (u64)le32_to_cpu(entry.sequel[1]) << 32;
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
			.sequel = { cpu_to_le32(file->sequel), cpu_to_le32(file->sequel >> 32) },
		};
	}
	free(sorted);
	memcpy(image->magic, MAGIC, sizeof(image->magic));
	image->version = cpu_to_le32(VERSION);
	image->count = cpu_to_le32(count);
	image->checksum = cpu_to_le32(checksum_of(image, image_bytes(image)));
	return image_bytes(image);
}

static void print_image(FILE *file, const void *files)
{
	struct image *image = need(calloc(1, sizeof(*image)));

	fwrite(image, fill_image(image, files), 1, file);
	free(image);
}

/* The folder is not synced: should a crash undo the rename, the older counts will do. */
bool counts_save(const char *path, const struct known_files *files)
{
	return file_replace(path, 0600, print_image, files);
}

/*
 * When and where the counts are saved, and how they are given back.
 */

#define FIRST_SAVE_MS	(60 * 1000)
#define SAVE_MS		(10 * 60 * 1000)
/* A wake that an open causes shows within this time. */
#define AFTER_USE_MS	10000
/* Together these leave a quarter of the target's table to the day's own files. */
#define MOST_RESTORED	4096
#define MOST_RESTORED_NEIGHBOURS	8192

/* Returns false if the file must be left alone. */
static bool load(struct saver *saver, const char *path)
{
	switch (counts_load(path, saver->tracker->volume, saver->tracker->files)) {
	case COUNTS_DAMAGED:
		caution("%s is damaged, and will be replaced", path);
		return true;
	case COUNTS_NEWER:
		caution("%s is from a newer hybridctl, and is left alone; counts will not be kept",
			path);
		return false;
	case COUNTS_UNREADABLE:
		caution("cannot read %s: %m; counts will not be kept", path);
		return false;
	default:
		return true;
	}
}

static void choose_hottest(struct saver *saver)
{
	struct known **sorted = known_by_heat(saver->tracker->files);
	size_t i;

	saver->hottest = need(calloc(MOST_RESTORED, sizeof(*saver->hottest)));
	for (i = 0; i < MOST_RESTORED && sorted[i]; i++)
		saver->hottest[i] = sorted[i]->id;
	saver->hottest_count = i;
	free(sorted);
}

void saver_start(struct saver *saver, struct tracker *tracker, struct target_link *link)
{
	const struct volume *volume = tracker->volume;
	char folder[PATH_MAX];

	*saver = (struct saver) {
		.tracker = tracker,
		.link = link,
		.on_disk = path_may_rest_on(state_folder(), volume->hybrid.disk),
		.on_volume = realpath(state_folder(), folder) &&
			     path_is_within(folder, volume->mount_point),
		.save_due_ms = now_ms() + FIRST_SAVE_MS,
	};
	state_path(volume->uuid, ".counts", saver->path);
	scnprintf(saver->spare_path, PATH_MAX, "%s/%s.counts", RUN_FOLDER, volume->uuid);
	/* A spare is the later of the two, so its counts win. */
	saver->read_only = !load(saver, saver->path) || !load(saver, saver->spare_path);
	choose_hottest(saver);
}

static int save(struct saver *saver, const char *path)
{
	saver->saved_ms = now_ms();
	saver->save_due_ms = saver->saved_ms + SAVE_MS;
	if (!counts_save(path, saver->tracker->files))
		return fail("cannot save the counts in %s: %m", path);
	if (strcmp(path, saver->spare_path))
		unlink(saver->spare_path);
	return 0;
}

static u64 save_turn(struct saver *saver)
{
	u64 now = now_ms(), used_ms = saver->tracker->used_ms;

	if (saver->read_only || used_ms <= saver->saved_ms)
		return NO_DEADLINE;
	if (now < saver->save_due_ms)
		return saver->save_due_ms;
	if (saver->on_disk && !target_disk_spins(saver->link))
		return now - used_ms < AFTER_USE_MS ? now + SLOW_POLL_MS : NO_DEADLINE;
	target_fetch_counts(saver->link, saver->tracker->files);
	save(saver, saver->path);
	return NO_DEADLINE;
}

static u64 restore_turn(struct saver *saver)
{
	struct tracker *tracker = saver->tracker;
	u64 start = now_ms();

	while (saver->restored < saver->hottest_count) {
		u64 described = tracker->described;

		/* What is in use now comes first. */
		if (tracker_is_waiting(tracker))
			return now_ms() + POLL_MS;
		if (!target_disk_spins(saver->link))
			return now_ms() + SLOW_POLL_MS;
		if (now_ms() - start > TURN_MS || tracker_must_end(tracker))
			return start;
		tracker_restore(tracker, saver->hottest[saver->restored++],
				saver->neighbours_restored < MOST_RESTORED_NEIGHBOURS);
		saver->neighbours_restored += tracker->described - described;
	}
	return NO_DEADLINE;
}

u64 saver_turn(struct saver *saver)
{
	u64 deadline_ms = restore_turn(saver);

	return min(deadline_ms, save_turn(saver));
}

static bool is_out_of_reach(struct saver *saver)
{
	if (saver->on_volume && volume_is_unmounted(saver->tracker->volume))
		return true;
	return saver->on_disk && !target_disk_spins(saver->link);
}

int saver_stop(struct saver *saver)
{
	free(saver->hottest);
	if (saver->read_only)
		return 0;
	if (!saver->link->lost)
		target_fetch_counts(saver->link, saver->tracker->files);
	if (is_out_of_reach(saver))
		return save(saver, saver->spare_path);
	return save(saver, saver->path);
}
