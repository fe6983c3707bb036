// SPDX-License-Identifier: GPL-2.0
/* hybridctl record: a trace and a map of files, for the simulator. */
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "command.h"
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
	struct volume volume;
	struct tracing tracing;
	struct tracker tracker;
	struct output trace, map;
	u64 opens;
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
		fprintf(map, " %llu+%llu", extents->items[i].sector, extents->items[i].count);
	}
	fputc('\n', map);
}

static bool write_open(void *context, u64 id)
{
	struct recording *recording = context;

	fprintf(recording->map.file, "open %llu %llu\n", tracing_time(&recording->tracing), id);
	recording->opens++;
	return true;
}

static const struct sink map_sink = {
	.may_read = always,
	.describe = write_file,
	.open = write_open,
};

static int output_open(struct output *output, const struct volume *volume, bool force)
{
	output->file = fopen(output->path, force ? "we" : "wxe");
	if (!output->file && errno == EEXIST)
		return fail("%s exists; --force overwrites it", output->path);
	if (!output->file)
		return fail("cannot make %s: %m", output->path);
	if (path_may_rest_on(output->path, volume->hybrid.mapping.number))
		caution("if %s is on %s, the writes to it are recorded too", output->path,
			volume->hybrid.name.text);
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
	say("Recording %s until interrupted.", recording->volume.mount_point);
	while (!interrupted() && !ferror(trace) && !ferror(map)) {
		tracker_turn(&recording->tracker, NULL, 0, now_ms() + DRAIN_MS);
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

	if (output_open(&recording->trace, &recording->volume, force))
		return FAILED;
	if (output_open(&recording->map, &recording->volume, force)) {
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

static int record_volume(struct recording *recording, bool force)
{
	int result;

	if (tracing_start(&recording->tracing, recording->volume.hybrid.mapping.number))
		return FAILED;
	result = tracker_start(&recording->tracker);
	if (!result) {
		result = record_to_files(recording, force);
		tracker_stop(&recording->tracker);
	}
	tracing_stop(&recording->tracing);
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
	result = volume_open(&recording.volume, arguments->words[0]);
	if (result)
		return result;
	result = record_volume(&recording, arguments->options & OPTION_FORCE);
	volume_close(&recording.volume);
	return result;
}

const struct command record_command = {
	.name = "record",
	.synopsis = "MOUNTPOINT TRACE MAP [--force]",
	.summary = "record requests and files for the simulator",
	.help = "Writes the reads and writes of the hybrid device beneath MOUNTPOINT to TRACE, and\n"
		"the places of the files that are opened to MAP, until SIGINT or SIGTERM. Neither\n"
		"holds names or contents. Put both on another device. To replay them:\n\n"
		"  hybridctl simulate TRACE --files MAP\n\n"
		"Unlike watch, it may wake the disk, to list the folder of an opened file.\n\n"
		"  --force  overwrite TRACE and MAP\n",
	.min_words = 3,
	.max_words = 3,
	.options = OPTION_FORCE,
	.run = record,
};
