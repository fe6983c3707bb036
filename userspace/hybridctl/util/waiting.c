// SPDX-License-Identifier: GPL-2.0
/* The clock and signals. */
#include <signal.h>
#include <time.h>
#include <unistd.h>

#include "util/waiting.h"

#define POLL_MICROSECONDS	200000

static sig_atomic_t caught;
static sigset_t usual_mask;

u64 now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000ULL + now.tv_nsec / 1000000;
}

void poll_pause(void)
{
	usleep(POLL_MICROSECONDS);
}

static void note_signal(int number)
{
	__atomic_store_n(&caught, number, __ATOMIC_RELAXED);
}

void catch_interrupts(void)
{
	struct sigaction action = { .sa_handler = note_signal, .sa_flags = SA_RESTART };

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	/* Under nohup, a hangup stays ignored. */
	if (signal(SIGHUP, SIG_IGN) != SIG_IGN)
		sigaction(SIGHUP, &action, NULL);
	/* Losing the reader of the progress lines is no reason to stop halfway. */
	signal(SIGPIPE, SIG_IGN);
}

bool interrupted(void)
{
	return __atomic_load_n(&caught, __ATOMIC_RELAXED);
}

void signals_block(void)
{
	sigset_t all;

	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, &usual_mask);
}

void signals_unblock(void)
{
	sigprocmask(SIG_SETMASK, &usual_mask, NULL);
}
