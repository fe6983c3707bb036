// SPDX-License-Identifier: GPL-2.0
/*
 * A synthetic spell of work at a laptop, through the page cache.
 *
 * Every ten minutes the user opens an application and a project, and reads and
 * saves its documents. Some are far more popular than others. A log and a
 * browser's database are written throughout. The page cache is emptied between
 * tasks, as under memory pressure. Every read is checked, and the latency is
 * that of the application's calls.
 */
#include <err.h>
#include <fcntl.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "../vm/modeldisk/stamp.h"

#define PAGE_BYTES	4096
#define MAX_FILE_PAGES	128
#define DATABASE_PAGES	1024
#define EDITS_PER_TASK	8
#define MAX_SAMPLES	100000
#define DRAFT		99

static const char usage[] = "usage: laptop make FOLDER | laptop work FOLDER MINUTES";

enum kind { APPS, DOCUMENTS, NR_KINDS };

static const struct {
	const char *name;
	int folders, files, max_pages;
} kinds[NR_KINDS] = {
	[APPS] = { "apps", 8, 40, 80 },
	[DOCUMENTS] = { "documents", 6, 20, 24 },
};

struct file {
	enum kind kind;
	int folder, number;
};

static struct latency {
	_Atomic size_t count;
	double seconds[MAX_SAMPLES];
} reads, saves;

static _Atomic int finished;

static double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

static void record(struct latency *latency, double since)
{
	size_t index = latency->count++;

	if (index >= MAX_SAMPLES)
		errx(2, "too many samples");
	latency->seconds[index] = now() - since;
}

static int ascending(const void *left, const void *right)
{
	double a = *(const double *)left, b = *(const double *)right;

	return (a > b) - (a < b);
}

static void report(const char *name, struct latency *latency)
{
	size_t count = latency->count, stalls = 0;
	double sum = 0;

	qsort(latency->seconds, count, sizeof(double), ascending);
	for (size_t i = 0; i < count; i++) {
		sum += latency->seconds[i];
		stalls += latency->seconds[i] > 1;
	}
	printf("%s_mean_ms=%.1f %s_median_ms=%.1f %s_stalls=%zu ", name, sum * 1e3 / count,
	       name, latency->seconds[count / 2] * 1e3, name, stalls);
}

static int between(unsigned int *dice, int low, int high)
{
	return low + rand_r(dice) % (high - low + 1);
}

/* Zipf's law. */
static int popular(unsigned int *dice, int count)
{
	return exp(log(count + 1) * rand_r(dice) / (RAND_MAX + 1.0)) - 1;
}

static const char *path_of(struct file file, char *path)
{
	sprintf(path, "%s-%d/%d", kinds[file.kind].name, file.folder, file.number);
	return path;
}

static unsigned long contents_of(struct file file)
{
	return stamp(file.kind << 16 | file.folder << 8 | file.number, 1);
}

/* Returns the file, still open. */
static int write_file(const char *path, struct file file, unsigned int *dice)
{
	static unsigned long data[MAX_FILE_PAGES * PAGE_BYTES / sizeof(long)];
	long bytes = between(dice, 2, kinds[file.kind].max_pages) * PAGE_BYTES;
	int fd = creat(path, 0644);

	fill_with_word(data, bytes, contents_of(file));
	if (write(fd, data, bytes) != bytes)
		err(1, "%s", path);
	return fd;
}

static void read_file(struct file file)
{
	static unsigned long data[MAX_FILE_PAGES * PAGE_BYTES / sizeof(long)];
	double since = now();
	char path[64];
	int fd = open(path_of(file, path), O_RDONLY);
	long bytes = read(fd, data, sizeof(data));

	if (bytes <= 0 || close(fd))
		err(1, "%s", path);
	record(&reads, since);
	if (data[0] != contents_of(file) || !is_one_word(data, bytes))
		errx(1, "%s has the wrong contents", path);
}

/* As an editor does it: write a draft, fsync it, and rename it. */
static void save_file(struct file file, unsigned int *dice)
{
	struct file draft = { file.kind, file.folder, DRAFT };
	char path[64], draft_path[64];
	double since = now();
	int fd = write_file(path_of(draft, draft_path), file, dice);

	if (fsync(fd) || close(fd) || rename(draft_path, path_of(file, path)))
		err(1, "%s", draft_path);
	record(&saves, since);
}

static void *browse(void *unused)
{
	static const char page[PAGE_BYTES];
	int database = open("browser.db", O_WRONLY);
	int log = open("log", O_WRONLY | O_APPEND | O_CREAT, 0644);
	unsigned int dice = 2;

	while (!finished) {
		double since = now();

		for (int pages = between(&dice, 1, 8); pages; pages--)
			if (pwrite(database, page, PAGE_BYTES,
				   between(&dice, 0, DATABASE_PAGES - 1) * PAGE_BYTES) < 0)
				err(1, "browser.db");
		if (write(log, page, between(&dice, 80, 900)) < 0 || fsync(database))
			err(1, "browser.db or log");
		record(&saves, since);
		sleep(between(&dice, 10, 90));
	}
	return NULL;
}

static void empty_page_cache(void)
{
	int fd = open("/proc/sys/vm/drop_caches", O_WRONLY);

	if (write(fd, "3", 1) != 1 || close(fd))
		err(2, "drop_caches");
}

static void do_task(unsigned int *dice)
{
	struct file part = { APPS, popular(dice, kinds[APPS].folders) };
	struct file document = { DOCUMENTS, popular(dice, kinds[DOCUMENTS].folders) };

	empty_page_cache();
	for (; part.number < kinds[APPS].files; part.number++)
		read_file(part);
	for (int edit = 0; edit < EDITS_PER_TASK; edit++) {
		document.number = popular(dice, kinds[DOCUMENTS].files);
		read_file(document);
		sleep(between(dice, 30, 120));
		if (rand_r(dice) % 2)
			save_file(document, dice);
	}
}

static void work(int minutes)
{
	unsigned int dice = 1;
	pthread_t browser;

	if (pthread_create(&browser, NULL, browse, NULL))
		errx(2, "cannot start a thread");
	for (int task = 0; task * 10 < minutes; task++)
		do_task(&dice);
	finished = 1;
	pthread_join(browser, NULL);
	report("read", &reads);
	report("save", &saves);
	putchar('\n');
}

static void make_files(void)
{
	unsigned int dice = 3;
	char path[64];
	struct file file;

	for (file.kind = 0; file.kind < NR_KINDS; file.kind++) {
		for (file.folder = 0; file.folder < kinds[file.kind].folders; file.folder++) {
			sprintf(path, "%s-%d", kinds[file.kind].name, file.folder);
			mkdir(path, 0755);
			for (file.number = 0; file.number < kinds[file.kind].files; file.number++)
				close(write_file(path_of(file, path), file, &dice));
		}
	}
	if (posix_fallocate(creat("browser.db", 0644), 0, DATABASE_PAGES * PAGE_BYTES))
		errx(1, "cannot make browser.db");
}

int main(int argc, char **argv)
{
	if (argc > 2 && chdir(argv[2]))
		err(2, "%s", argv[2]);
	if (argc == 3 && !strcmp(argv[1], "make"))
		make_files();
	else if (argc == 4 && !strcmp(argv[1], "work") && atoi(argv[3]) > 0)
		work(atoi(argv[3]));
	else
		errx(2, "%s", usage);
	return 0;
}
