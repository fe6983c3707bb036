// SPDX-License-Identifier: GPL-2.0
/* hybridctl record: a trace and a map of files, for the simulator. */
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "command.h"
#include "device/lineage.h"
#include "device/sysfs.h"
#include "output/phrase.h"
#include "output/report.h"
#include "util/waiting.h"
#include "watch/stacking.h"
#include "watch/tracing.h"
#include "watch/tracker.h"

/* Well within the length of line that the simulator takes. */
#define LINE_EXTENTS	128
#define DRAIN_MS	250

struct output {
	const char *path;
	FILE *file;
};

struct recording {
	dev_t drive;		/* what is traced */
	char node[PATH_MAX];
	bool has_files;
	struct volume volume;
	u64 first_sector;	/* of the partition that the volume's extents are in */
	struct tracing tracing;
	struct tracker tracker;
	struct output trace, map;
	u64 opens, last_open;
};

/* The map must not depend on when this cache let the disk sleep. */
static bool always(void *context)
{
	(void)context;
	return true;
}

static void write_file(void *context, const struct known *file, const struct extents *extents)
{
	struct recording *recording = context;
	FILE *map = recording->map.file;
	size_t i;

	fprintf(map, "file %llu %llu", file->id, identity_id(&recording->volume, &file->folder));
	for (i = 0; i < extents->count; i++) {
		if (i && !(i % LINE_EXTENTS))
			fprintf(map, "\nmore %llu", file->id);
		fprintf(map, " %llu+%llu", recording->first_sector + extents->items[i].sector,
			extents->items[i].count);
	}
	fputc('\n', map);
}

static bool write_open(void *context, const struct known *file)
{
	struct recording *recording = context;
	u64 time = tracing_time(&recording->tracing, file->opened_ms);

	/* A file that had to wait is told of late, but a map's opens are in order. */
	recording->last_open = max(recording->last_open, time);
	fprintf(recording->map.file, "open %llu %llu\n", recording->last_open, file->id);
	recording->opens++;
	return true;
}

static const struct sink map_sink = {
	.may_read = always,
	.describe = write_file,
	.open = write_open,
};

static int output_open(struct output *output, const struct recording *recording, bool force)
{
	output->file = fopen(output->path, force ? "we" : "wxe");
	if (!output->file && errno == EEXIST)
		return fail("%s exists; --force overwrites it", output->path);
	if (!output->file)
		return fail("cannot make %s: %m", output->path);
	if (path_may_rest_on(output->path, recording->drive))
		caution("if %s is on %s, the writes to it are recorded too", output->path,
			recording->node);
	return 0;
}

static int output_close(struct output *output)
{
	bool failed = ferror(output->file);

	if (fclose(output->file))
		return fail("cannot write %s: %m", output->path);
	return failed ? fail("cannot write all of %s", output->path) : 0;
}

static bool is_same_file(FILE *left, FILE *right)
{
	struct stat a, b;

	return !fstat(fileno(left), &a) && !fstat(fileno(right), &b) && S_ISREG(a.st_mode) &&
	       a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

static void follow(struct recording *recording)
{
	FILE *trace = recording->trace.file, *map = recording->map.file;

	fputs("# dm-hybrid trace: microseconds, operation, offset, bytes\n", trace);
	fputs("# dm-hybrid file map\n", map);
	if (recording->has_files)
		say("Recording %s, and the files of %s, until interrupted.", recording->node,
		    recording->volume.mount_point);
	else
		say("Recording %s until interrupted. The map stays empty: no ext4, XFS or btrfs is mounted on it.",
		    recording->node);
	while (!tracker_must_end(&recording->tracker) && !ferror(trace) && !ferror(map)) {
		if (recording->has_files)
			tracker_turn(&recording->tracker, NULL, 0, now_ms() + DRAIN_MS);
		else
			poll_pause();
		tracing_copy(&recording->tracing, trace);
	}
	tracing_pause(&recording->tracing);
	tracing_copy(&recording->tracing, trace);
}

static void sum_up(const struct recording *recording)
{
	say("Recorded %s and %s.", count_phrase(recording->tracing.requests, "request").text,
	    count_phrase(recording->opens, "open").text);
	if (recording->tracing.lost)
		caution("requests came too fast, and %llu are missing", recording->tracing.lost);
}

static int record_to_files(struct recording *recording, bool force)
{
	int result;

	if (output_open(&recording->trace, recording, force))
		return FAILED;
	if (output_open(&recording->map, recording, force)) {
		fclose(recording->trace.file);
		if (!force)
			unlink(recording->trace.path);
		return FAILED;
	}
	result = is_same_file(recording->trace.file, recording->map.file) ?
		 misuse("TRACE and MAP must be two files") : 0;
	if (!result)
		follow(recording);
	result = output_close(&recording->trace) ?: result;
	result = output_close(&recording->map) ?: result;
	if (!result)
		sum_up(recording);
	return result;
}

static int record_subject(struct recording *recording, bool force)
{
	int result;

	if (tracing_start(&recording->tracing, recording->drive))
		return FAILED;
	result = recording->has_files ? tracker_start(&recording->tracker) : 0;
	if (!result) {
		result = record_to_files(recording, force);
		if (recording->has_files)
			tracker_stop(&recording->tracker);
	}
	tracing_stop(&recording->tracing);
	return result;
}

/* Where a cache is or would be: beneath LUKS and LVM, but above an array. */
static dev_t place_of_cache(dev_t device)
{
	char name[SYSFS_TEXT_BYTES];
	dev_t *beneath, only;

	if (sysfs_is_hybrid(device) || !sysfs_text(device, "dm/name", name))
		return device;
	beneath = lineage_beneath(device);
	only = beneath[0] && !beneath[1] ? beneath[0] : 0;
	free(beneath);
	return only ? place_of_cache(only) : lineage_find(device, sysfs_is_hybrid) ?: device;
}

/* With no @path, there are no files. Every partition keeps a disk awake, so all are traced. */
static int take_subject(struct recording *recording, dev_t device, const char *path)
{
	dev_t place = place_of_cache(device);

	recording->drive = sysfs_drive(place);
	recording->first_sector = sysfs_number(place, "start");
	sysfs_node(recording->drive, recording->node);
	recording->has_files = path;
	return path ? volume_open_on(&recording->volume, path, place) : 0;
}

static int take_path(struct recording *recording, const char *path)
{
	dev_t *devices = lineage_of_path(path), device = devices[0];

	free(devices);
	if (!device)
		return fail("%s is not on a block device; give a disk, or a mount point on one", path);
	return take_subject(recording, device, path);
}

static int find_subject(struct recording *recording, const char *word)
{
	struct fields points = {};
	struct stat status;
	int result;

	if (stat(word, &status))
		return fail("%s: %m", word);
	if (!S_ISBLK(status.st_mode))
		return take_path(recording, word);
	if (volumes_on(status.st_rdev, &points))
		return FAILED;
	result = points.count ? take_path(recording, points.items[0].key) :
				take_subject(recording, status.st_rdev, NULL);
	fields_clear(&points);
	return result;
}

static int record(const struct arguments *arguments)
{
	struct recording recording = {
		.tracker = {
			.volume = &recording.volume,
			.sink = &map_sink,
			.context = &recording,
		},
		.trace.path = arguments->words[1],
		.map.path = arguments->words[2],
	};
	int result;

	if (!strcmp(recording.trace.path, recording.map.path))
		return misuse("TRACE and MAP must be two files");
	catch_interrupts();
	if (find_subject(&recording, arguments->words[0]))
		return FAILED;
	result = record_subject(&recording, arguments->options & OPTION_FORCE);
	if (recording.has_files)
		volume_close(&recording.volume);
	return result;
}

const struct command record_command = {
	.name = "record",
	.synopsis = "MOUNTPOINT|DEVICE TRACE MAP [--force]",
	.summary = "record requests and files for the simulator",
	.help = "Writes the requests of a disk or a hybrid device to TRACE, and the places of the\n"
		"files that are opened to MAP, until SIGINT or SIGTERM. It needs no module.\n"
		"Neither file holds names or contents. Put both on another disk. To replay them:\n\n"
		"  hybridctl simulate TRACE --files MAP\n\n"
		"Unlike watch, it may wake the disk, to list the folder of an opened file.\n\n"
		"  --force  overwrite TRACE and MAP\n",
	.min_words = 3,
	.max_words = 3,
	.options = OPTION_FORCE,
	.run = record,
};
