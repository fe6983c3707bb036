// SPDX-License-Identifier: GPL-2.0
/* Random numbers, and the report of a failure. */
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "seed.h"

/* Catches a call into the core that never returns. */
#define SEED_SECONDS	120

bool tracing;
static u32 present_seed;
static u64 state;

void fail(const char *format, ...)
{
	va_list arguments;

	printf("not ok crash: seed %u: ", present_seed);
	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	printf("\n# to see it again: make crash-seed SEED=%u\n", present_seed);
	fflush(stdout);
	_exit(1);
}

static void die_of(int number)
{
	fail("killed by a signal: %s", strsignal(number));
}

void seed_begin(u32 seed)
{
	present_seed = seed;
	state = (u64)seed << 32;
	signal(SIGSEGV, die_of);
	signal(SIGABRT, die_of);
	signal(SIGFPE, die_of);
	signal(SIGALRM, die_of);
	alarm(SEED_SECONDS);
}

/* SplitMix64. */
u32 pick(u32 bound)
{
	u64 bits = state += 0x9e3779b97f4a7c15ULL;

	bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9ULL;
	bits = (bits ^ bits >> 27) * 0x94d049bb133111ebULL;
	return ((bits ^ bits >> 31) >> 32) * bound >> 32;
}
