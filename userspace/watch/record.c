// SPDX-License-Identifier: GPL-2.0
/* hybridctl record. */

#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <time.h>
#include <unistd.h>

#include "lib/command.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"
#include "watch/tracker.h"
#include "watch/watch.h"

/*
 * Reads the block layer's block_bio_queue tracepoint as text.
 */

#define TRACEFS		"/sys/kernel/tracing"
#define EVENT		"events/block/block_bio_queue/"
/* Longer than a process's name, which comes before it and may hold anything. */
#define MARK		": block_bio_queue: "
/* For each processor: some 100,000 requests. */
#define BUFFER_KIB	"4096"
#define KERNEL_MINOR_BITS	20
#define MILLION		1000000ULL
/* So that a flood of requests leaves time for the opens. */
#define MOST_READS	4096

static u64 clock_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * MILLION + now.tv_nsec / 1000;
}

/* From a time of now_ms() to the trace's, which is microseconds since the start. */
static u64 tracing_time(const struct tracing *tracing, u64 ms)
{
	return ms * 1000 - min(ms * 1000, tracing->start_us);
}

static int open_control(const struct tracing *tracing, const char *name, int flags)
{
	char path[PATH_MAX];
	int fd;

	scnprintf(path, sizeof(path), "%s/%s", tracing->folder, name);
	fd = open(path, flags | O_CLOEXEC);
	return fd < 0 ? fail("cannot open %s: %m", path) : fd;
}

static int set(const struct tracing *tracing, const char *name, const char *value)
{
	int fd = open_control(tracing, name, O_WRONLY), result = 0;

	if (fd < 0)
		return FAILED;
	if (write(fd, value, strlen(value)) < 0)
		result = fail("cannot set %s/%s to \"%s\": %m", tracing->folder, name, value);
	close(fd);
	return result;
}

static int configure(struct tracing *tracing, dev_t device)
{
	char filter[64];

	scnprintf(filter, sizeof(filter), "dev == %u && common_pid != %d",
		  major(device) << KERNEL_MINOR_BITS | minor(device), getpid());
	tracing->start_us = clock_us();
	/* An instance starts with the options of the main trace, which anybody may have changed. */
	return set(tracing, "trace_clock", "mono") ?: set(tracing, "buffer_size_kb", BUFFER_KIB) ?:
	       set(tracing, "trace_options", "context-info") ?:
	       set(tracing, "trace_options", "nolatency-format") ?:
	       set(tracing, EVENT "filter", filter) ?: set(tracing, EVENT "enable", "1");
}

static void tracing_stop(struct tracing *tracing)
{
	if (tracing->pipe >= 0)
		close(tracing->pipe);
	if (rmdir(tracing->folder))
		caution("cannot remove %s: %m", tracing->folder);
}

/* @device is not a partition. Leaves out our own requests. Needs no stop if it fails. */
static int tracing_start(struct tracing *tracing, dev_t device)
{
	*tracing = (struct tracing) { .pipe = -1 };
	scnprintf(tracing->folder, sizeof(tracing->folder), TRACEFS "/instances/hybridctl-%d",
		  getpid());
	if (access(TRACEFS "/instances", F_OK) && errno == ENOENT &&
	    mount("tracefs", TRACEFS, "tracefs", MS_NOSUID | MS_NODEV | MS_NOEXEC, NULL))
		return fail("cannot mount tracefs on %s: %m", TRACEFS);
	if (mkdir(tracing->folder, 0700))
		return fail("cannot make %s: %m", tracing->folder);
	if (!configure(tracing, device))
		tracing->pipe = open_control(tracing, "trace_pipe", O_RDONLY | O_NONBLOCK);
	if (tracing->pipe >= 0)
		return 0;
	tracing_stop(tracing);
	return FAILED;
}

static void tracing_pause(struct tracing *tracing)
{
	set(tracing, "tracing_on", "0");
}

/* An F before the operation asks for a flush first, and one after it for a durable write. */
static void print_request(FILE *trace, u64 time, const char *flags, u64 sector, u64 count)
{
	if (*flags == 'F') {
		fprintf(trace, "%llu F\n", time);
		flags++;
	}
	if (!count || !*flags || !strchr("RWD", *flags))
		return;
	fprintf(trace, "%llu %c %llu %llu%s\n", time, *flags, sector * 512, count * 512,
		strchr(flags, 'M') ? " M" : "");
	if (strchr(flags, 'F'))
		fprintf(trace, "%llu F\n", time);
}

/* "... 12.345678: block_bio_queue: 8,0 WSM 2048 + 8 [jbd2]" */
static void copy_line(struct tracing *tracing, const char *line, FILE *trace)
{
	const char *mark = strstr(line, MARK), *stamp = mark;
	u64 seconds, micros, sector, count, lost;
	char flags[16];

	if (!mark) {
		if (sscanf(line, "CPU:%*u [LOST %llu", &lost) == 1)
			tracing->lost += lost;
		return;
	}
	while (stamp > line && stamp[-1] != ' ')
		stamp--;
	if (sscanf(stamp, "%llu.%llu" MARK "%*u,%*u %15s %llu + %llu", &seconds, &micros, flags,
		   &sector, &count) != 5)
		return;
	micros += seconds * MILLION;
	print_request(trace, micros - min(micros, tracing->start_us), flags, sector, count);
	tracing->requests++;
}

void tracing_copy(struct tracing *tracing, FILE *trace)
{
	char *line, *end;
	ssize_t length;
	int reads;

	for (reads = 0; reads < MOST_READS; reads++) {
		length = read(tracing->pipe, tracing->text + tracing->length,
			      sizeof(tracing->text) - 1 - tracing->length);
		if (length <= 0)
			return;
		tracing->text[tracing->length + length] = '\0';
		for (line = tracing->text; (end = strchr(line, '\n')); line = end + 1) {
			*end = '\0';
			copy_line(tracing, line, trace);
		}
		tracing->length = strlen(line);
		memmove(tracing->text, line, tracing->length);
	}
}

/*
 * hybridctl record: a trace and a map of files, for the simulator.
 */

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
	beneath = devices_beneath(device);
	only = beneath[0] && !beneath[1] ? beneath[0] : 0;
	free(beneath);
	return only ? place_of_cache(only) : find_beneath(device, sysfs_is_hybrid) ?: device;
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
	dev_t device = devices_first(devices_of_path(path));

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
