// SPDX-License-Identifier: GPL-2.0
/*
 * Read hits from several threads, through the core and one lock, as in the module. Between its two
 * calls each waits for a time, which stands for the block layer, the driver and the checksum.
 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "dm-hybrid/core/core.h"

#define SLOTS		(1U << 20)
#define MOST_THREADS	64
#define RUN_NS		500000000LL

static struct hy_core core;
static pthread_spinlock_t lock;
static s64 outside_ns;

static s64 nanoseconds(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1000000000LL + time.tv_nsec;
}

static void *read_hits(void *count)
{
	unsigned int seed = (uintptr_t)count;
	s64 end = nanoseconds() + RUN_NS, now = 0, until;
	u64 hits;

	for (hits = 0; now < end; hits++) {
		struct hy_request read = { hy_block_start(to_block(rand_r(&seed) % SLOTS)), HY_PAGE_SECTORS };

		pthread_spin_lock(&lock);
		if (!hy_core_hit(&core, &read, false, 0))
			abort();
		pthread_spin_unlock(&lock);
		for (now = nanoseconds(), until = now + outside_ns; now < until;)
			now = nanoseconds();
		pthread_spin_lock(&lock);
		hy_core_hit_done(&core, &read);
		pthread_spin_unlock(&lock);
	}
	*(u64 *)count = hits;
	return NULL;
}

static u64 hits_a_second(unsigned int nr_threads)
{
	pthread_t threads[MOST_THREADS];
	u64 counts[MOST_THREADS], sum = 0;
	unsigned int i;

	for (i = 0; i < nr_threads; i++)
		if (pthread_create(&threads[i], NULL, read_hits, &counts[i]))
			abort();
	for (i = 0; i < nr_threads; i++) {
		pthread_join(threads[i], NULL);
		sum += counts[i];
	}
	return sum * 1000000000LL / RUN_NS;
}

static void fill_cache(void)
{
	static void *pages[HY_CORE_PAGES];
	const struct hy_shape shape = { SLOTS };
	u32 i;

	hy_settings_init(&core.settings);
	hy_core_init(&core, pages, 0);
	hy_core_empty(&core, calloc(1, hy_map_bytes(shape)), shape, hy_block_start(to_block(SLOTS)), 0);
	for (i = 0; i < SLOTS; i++)
		hy_cache_restore(&core.cache, &(struct hy_restored) {
			.slot = to_slot(i), .block = to_block(i), .valid = HY_WHOLE_BLOCK, .heat = HY_LIST_PROTECTED,
		});
	core.state.mode = HY_MODE_RW;
	hy_core_resume(&core, 0);
}

int main(void)
{
	unsigned int most = min_t(long, sysconf(_SC_NPROCESSORS_ONLN), MOST_THREADS), threads;

	pthread_spin_init(&lock, PTHREAD_PROCESS_PRIVATE);
	fill_cache();
	puts("| outside the core, ns | threads | hits a second |");
	for (outside_ns = 0; outside_ns <= 4000; outside_ns += 2000)
		for (threads = 1; threads <= most; threads *= 2)
			printf("| %lld | %u | %llu |\n", outside_ns, threads, hits_a_second(threads));
	return 0;
}
