// SPDX-License-Identifier: GPL-2.0
/*
 * Random reads, writes, FUA writes and flushes from several threads, with every
 * read compared with the ledger. Requests share cache blocks but not sectors.
 * It ends after its steps, on SIGTERM, or when the model drives lose power.
 */
#include <err.h>
#include <linux/fs.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "device.h"

#define THREADS		4
#define HOT_SECTORS	2048	/* half of all requests crowd in here */
#define STEPS_PER_BURST	50

static const char usage[] =
	"usage: churn [-s SEED] [-n STEPS_PER_THREAD] [-o OFFSET] [-l LENGTH] [-r READ_PERCENT]\n"
	"             [-d DISCARD_PERCENT] [-p PAUSE_SECONDS] DEVICE";

static struct range area = { .sectors = 96 << 11 };
static unsigned int seed = 1, read_percent = 40, discard_percent, pause_seconds;
static unsigned long steps = -1;
static int sector_bytes;
static _Atomic bool stopping;

static struct worker {
	pthread_t thread;
	struct device device;
	unsigned int dice;
	struct range claim;
} workers[THREADS];

static pthread_mutex_t claims_lock = PTHREAD_MUTEX_INITIALIZER;

static unsigned long below(struct worker *worker, unsigned long limit)
{
	return rand_r(&worker->dice) % limit;
}

/* Mostly a few whole pages; at times many, or single sectors. */
static struct range pick_range(struct worker *worker)
{
	unsigned long grain = below(worker, 5) ? PAGE_SECTORS : sector_bytes / SECTOR_BYTES;
	unsigned long sectors = grain * (1 + below(worker, below(worker, 4) ? 4 : 96));
	unsigned long span = below(worker, 2) ? HOT_SECTORS : area.sectors;

	return (struct range){ area.first + below(worker, span - sectors) / grain * grain, sectors };
}

static bool overlap(struct range a, struct range b)
{
	return a.first < b.first + b.sectors && b.first < a.first + a.sectors;
}

static bool try_claim(struct worker *worker, struct range range)
{
	bool vacant = true;

	pthread_mutex_lock(&claims_lock);
	worker->claim = (struct range){};
	for (int other = 0; other < THREADS; other++)
		vacant &= !overlap(range, workers[other].claim);
	if (vacant)
		worker->claim = range;
	pthread_mutex_unlock(&claims_lock);
	return vacant;
}

static void step(struct worker *worker)
{
	struct device *device = &worker->device;
	unsigned long roll = below(worker, 100);

	if (below(worker, 100) < 10) {
		device_flush(device);
		return;
	}
	while (!try_claim(worker, pick_range(worker)))
		;
	if (roll < read_percent)
		device_read(device, worker->claim);
	else if (roll < read_percent + discard_percent)
		device_discard(device, worker->claim);
	else if (below(worker, 100) < 12)
		device_write_fua(device, worker->claim);
	else
		device_write(device, worker->claim);
}

static void *work(void *worker)
{
	for (unsigned long done = 1; done <= steps && !stopping && !power_is_cut(); done++) {
		step(worker);
		/* Lets write-back run and the disk stop. */
		if (pause_seconds && done % STEPS_PER_BURST == 0)
			sleep(pause_seconds);
	}
	return NULL;
}

static void stop(int signal)
{
	stopping = true;
}

static void parse_options(int argc, char **argv)
{
	int option;

	while ((option = getopt(argc, argv, "s:n:o:l:r:d:p:")) != -1) {
		if (option == 's')
			seed = atoi(optarg);
		else if (option == 'n')
			steps = atol(optarg);
		else if (option == 'o')
			area.first = parse_sectors(optarg);
		else if (option == 'l')
			area.sectors = parse_sectors(optarg);
		else if (option == 'r')
			read_percent = atoi(optarg);
		else if (option == 'd')
			discard_percent = atoi(optarg);
		else if (option == 'p')
			pause_seconds = atoi(optarg);
		else
			errx(2, "%s", usage);
	}
	if (optind != argc - 1 || area.sectors < HOT_SECTORS)
		errx(2, "%s", usage);
}

int main(int argc, char **argv)
{
	sigset_t term;

	signal(SIGTERM, stop);
	parse_options(argc, argv);
	for (int i = 0; i < THREADS; i++) {
		workers[i].dice = (seed * THREADS + i) * 2654435761U;
		device_open(&workers[i].device, argv[optind], true);
	}
	if (ioctl(workers[0].device.fd, BLKSSZGET, &sector_bytes))
		err(2, "%s", argv[optind]);

	/* Only this thread takes the signal, so that no request is interrupted. */
	sigemptyset(&term);
	sigaddset(&term, SIGTERM);
	pthread_sigmask(SIG_BLOCK, &term, NULL);
	for (int i = 0; i < THREADS; i++)
		if (pthread_create(&workers[i].thread, NULL, work, &workers[i]))
			errx(2, "cannot start a thread");
	pthread_sigmask(SIG_UNBLOCK, &term, NULL);
	for (int i = 0; i < THREADS; i++)
		pthread_join(workers[i].thread, NULL);
	return 0;
}
