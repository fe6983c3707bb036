// SPDX-License-Identifier: GPL-2.0
/* Aligns requests, splits long ones, and adds the flushes that most traces leave out. */
#include "engine/clock.h"
#include "output/report.h"
#include "shaper.h"

/* The block layer splits anything longer. */
#define MAX_SECTORS	HY_MIB_SECTORS

static int submit(struct shaper *shaper, const struct request *request)
{
	shaper->requests[request->operation]++;
	shaper->sectors[request->operation] += request->count;
	return shaper->submit(shaper->context, request);
}

static int flush(struct shaper *shaper, s64 time)
{
	shaper->flush_at = 0;
	return submit(shaper, &(struct request) { .time = time, .operation = OP_FLUSH });
}

/* Both ends round down, which keeps the amount of data and adjacent requests adjacent. */
static int transfer(struct shaper *shaper, const struct record *record)
{
	u64 start = round_down(record->offset, shaper->align);
	u64 end = max(round_down(record->offset + record->bytes, shaper->align),
		      start + shaper->align);
	sector_t left = (end - start) / HY_SECTOR_BYTES;
	struct request request = {
		.time = record->time,
		.sector = start / HY_SECTOR_BYTES,
		.operation = record->operation,
		.metadata = record->metadata,
		.durable = record->durable,
	};

	for (; left; left -= request.count, request.sector += request.count) {
		request.count = min(left, MAX_SECTORS);
		if (submit(shaper, &request))
			return FAILED;
	}
	return 0;
}

/* A discard may only shrink. */
static int discard(struct shaper *shaper, const struct record *record)
{
	u64 start = round_up(record->offset, shaper->align);
	u64 end = round_down(record->offset + record->bytes, shaper->align);
	const struct request request = {
		.time = record->time,
		.sector = start / HY_SECTOR_BYTES,
		.count = (end - start) / HY_SECTOR_BYTES,
		.operation = OP_DISCARD,
	};

	return start < end ? submit(shaper, &request) : 0;
}

int shaper_take(struct shaper *shaper, const struct record *record)
{
	s64 time = record->time;

	if (shaper->reach_tib && record->offset + record->bytes > (u64)shaper->reach_tib << 40)
		return fail("a request at %.6f s lies past %u TiB, which is the limit of --paper",
			    (double)time / SECOND, shaper->reach_tib);
	if (shaper->flush_at && shaper->flush_at <= time && flush(shaper, shaper->flush_at))
		return FAILED;
	if (record->operation == OP_FLUSH || record->flush_first) {
		shaper->trace_flushes = true;
		if (flush(shaper, time))
			return FAILED;
	}
	if (record->operation == OP_FLUSH)
		return 0;
	if (record->operation == OP_DISCARD)
		return discard(shaper, record);

	if (record->operation == OP_WRITE && shaper->flush_delay && !shaper->flush_at &&
	    (shaper->always_flush || !shaper->trace_flushes))
		shaper->flush_at = time + shaper->flush_delay;
	return transfer(shaper, record);
}
