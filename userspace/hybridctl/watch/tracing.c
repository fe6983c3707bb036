// SPDX-License-Identifier: GPL-2.0
/* Reads the block layer's block_bio_queue tracepoint as text. */
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <time.h>
#include <unistd.h>

#include "output/report.h"
#include "watch/tracing.h"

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

u64 tracing_time(const struct tracing *tracing, u64 ms)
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

int tracing_start(struct tracing *tracing, dev_t device)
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

void tracing_pause(struct tracing *tracing)
{
	set(tracing, "tracing_on", "0");
}

void tracing_stop(struct tracing *tracing)
{
	if (tracing->pipe >= 0)
		close(tracing->pipe);
	if (rmdir(tracing->folder))
		caution("cannot remove %s: %m", tracing->folder);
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
