// SPDX-License-Identifier: GPL-2.0
/* hybridctl warm: puts every folder and inode of a file system on flash. */
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "command.h"
#include "dm-hybrid/map/units.h"
#include "layout/metadata.h"
#include "output/phrase.h"
#include "output/report.h"
#include "util/waiting.h"

#define MAX_METADATA_SHARE	75

static u64 share_of(const struct hybrid *hybrid)
{
	return fields_number(&hybrid->tunables, "metadata_share");
}

static u64 kib_read_so_far(void)
{
	struct rusage usage = {};

	getrusage(RUSAGE_SELF, &usage);
	return usage.ru_inblock / 2;
}

static int does_not_fit(const struct hybrid *hybrid, const char *path, u64 read_kib)
{
	u64 flash_kib = metadata_base(hybrid) * HY_BLOCK_KIB;
	u64 least = DIV_ROUND_UP(100 * read_kib, flash_kib);
	u64 share = share_of(hybrid);

	complain("the metadata of %s does not fit: %s was read, and all of the %s for it is taken",
		 path, size_phrase(read_kib).text, size_phrase(flash_kib * share / 100).text);
	/* Scattered blocks take a slot each, so what was read is only the least it needs. */
	if (max(least, share + 1) <= MAX_METADATA_SHARE)
		advise("Run \"hybridctl set %s metadata_share %llu --save\", and warm it again.",
		       hybrid->name.text, min_t(u64, 2 * max(least, share), MAX_METADATA_SHARE));
	else
		advise("No metadata_share is enough. Warm only some folders, or use larger flash.");
	return FAILED;
}

/* Opens @path only now, since what is open stays in memory and would not be read. */
static int walk_path(struct walk *walk, const char *path)
{
	int fd = volume_open_path(walk->volume, path, MAY_READ);
	bool whole;

	if (fd < 0)
		return fail("%s: %m", path);
	whole = walk_tree(walk, fd);
	close(fd);
	return whole ? 0 : walk_interrupted();
}

static int warm_volume(struct volume *volume, const char *path)
{
	struct walk walk = {
		.volume = volume,
		.visit = metadata_of_name,
		.activity = "Warming",
		.warns = true,
		.top = path,
	};
	struct hybrid *hybrid = &volume->hybrid;
	u64 before_kib;
	int result;

	if (!share_of(hybrid)) {
		complain("%s keeps no metadata, since its metadata_share is 0", hybrid->name.text);
		advise("Run \"hybridctl set %s metadata_share 25 --save\" first.", hybrid->name.text);
		return FAILED;
	}
	catch_interrupts();
	if (metadata_begin(volume))
		return FAILED;
	before_kib = kib_read_so_far();
	result = walk_path(&walk, path) ?: hybrid_refresh(hybrid);
	metadata_end(volume);
	if (result)
		return result;
	if (metadata_is_full(hybrid))
		return does_not_fit(hybrid, path, kib_read_so_far() - before_kib);

	metadata_note_limits(volume);
	say("Warmed %s: %s and %s. Metadata takes %s of the flash of %s.", path,
	    count_phrase(walk.folders, "folder").text, count_phrase(walk.files, "file").text,
	    size_phrase(fields_number(&hybrid->status, "metadata") * HY_BLOCK_KIB).text,
	    hybrid->name.text);
	return walk_check_unreadable(&walk);
}

static int warm(const struct arguments *arguments)
{
	const char *word = arguments->words[0];
	char path[PATH_MAX];
	struct volume volume;
	struct stat status;
	int result;

	if (!realpath(word, path) || stat(path, &status))
		return fail("%s: %m", word);
	if (!S_ISDIR(status.st_mode))
		return fail("%s is not a folder; for a file, use 'hybridctl pin'", word);
	if (volume_open(&volume, path))
		return FAILED;
	result = warm_volume(&volume, path);
	volume_close(&volume);
	return result;
}

const struct command warm_command = {
	.name = "warm",
	.synopsis = "MOUNTPOINT",
	.summary = "keep every folder and inode on flash",
	.help = "Loads every folder, inode, symlink and extended attribute onto flash, so that\n"
		"browsing, find and lookups of missing names do not wake the disk. They are\n"
		"kept, within metadata_share. Given a folder, it warms only what that holds.\n"
		"It empties the page cache first, to have them all read again.\n",
	.min_words = 1,
	.max_words = 1,
	.run = warm,
};
