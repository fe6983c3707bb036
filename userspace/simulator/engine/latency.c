// SPDX-License-Identifier: GPL-2.0
/* A histogram whose buckets widen with the value, as floating-point numbers do. */
#include <linux/bitops.h>

#include "clock.h"
#include "latency.h"

static u32 bucket_of(s64 time)
{
	int shift = max(fls64(time) - LATENCY_BITS - 1, 0);

	return (shift << LATENCY_BITS) + (time >> shift);
}

static s64 longest_in(u32 bucket)
{
	int shift = max((int)(bucket >> LATENCY_BITS) - 1, 0);

	return ((u64)(bucket - (shift << LATENCY_BITS) + 1) << shift) - 1;
}

void latency_add(struct latency *latency, s64 time)
{
	latency->count++;
	latency->stalls += time > SECOND;
	latency->sum += time;
	latency->longest = max(latency->longest, time);
	latency->buckets[bucket_of(time)]++;
}

double latency_mean(const struct latency *latency)
{
	return latency->count ? latency->sum / latency->count : 0;
}

s64 latency_percentile(const struct latency *latency, unsigned int percent)
{
	u64 rank = latency->count * percent / 100, seen = 0;
	u32 bucket;

	for (bucket = 0; bucket < ARRAY_SIZE(latency->buckets); bucket++) {
		seen += latency->buckets[bucket];
		if (seen > rank)
			return min(longest_in(bucket), latency->longest);
	}
	return latency->longest;
}
