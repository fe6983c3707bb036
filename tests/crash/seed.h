/* SPDX-License-Identifier: GPL-2.0 */
/* Everything that happens follows from one seed, which a failure names. */
#ifndef CRASH_SEED_H
#define CRASH_SEED_H

#include <linux/kernel.h>

extern bool tracing;

void seed_begin(u32 seed);

/* A number below @bound. */
u32 pick(u32 bound);

static inline bool one_in(u32 cases)
{
	return !pick(cases);
}

/* A number of up to @bits bits, each length being as likely as the next. */
static inline u32 spread(u32 bits)
{
	return pick(1U << pick(bits + 1));
}

#define pick_from(array)	((array)[pick(ARRAY_SIZE(array))])

__printf(1, 2) _Noreturn void fail(const char *format, ...);

#define require(condition, ...)	((condition) ? (void)0 : fail(__VA_ARGS__))
#define trace(format, ...)	((void)(tracing && printf("# " format "\n", ##__VA_ARGS__)))

#endif
