// SPDX-License-Identifier: GPL-2.0
/*
 * A stream is followed through its misses and its first uses of prefetched data.
 * One that replays cached data is not, so its end is never taken for running dry.
 */
#include <linux/kernel.h>
#include <linux/math64.h>

#include "reads.h"

/* A file's next extent may begin a little further on. */
#define SKIP_BLOCKS	16
#define STEP_TIME	HY_SECOND
#define STEPS_TO_PROVE	3
/* Over less, a fast reader that has sat through a spin-up looks slow. */
#define TIME_TO_PROVE	(6 * HY_SECOND)
#define LONGEST_PAUSE	(2 * HY_MINUTE)

/* A refill starts this long, plus the spin-up, before the reader needs it. */
#define MARGIN		(10 * HY_SECOND)
/* With less in hand than this, refills would only cycle the disk. */
#define LEAST_WORTH	HY_MINUTE
/* All streams together take at most this part of the cache. */
#define CACHE_PARTS	4
#define CHECK_STEPS	128
#define PIECE_BLOCKS	(8 * HY_RUN_BLOCKS)

#define for_each_stream(each, streams) \
	for ((each) = (streams)->stream; (each) < (streams)->stream + HY_STREAMS; (each)++)

static bool is_live(const struct hy_stream *stream, hy_ms_t now)
{
	return stream->steps && now - stream->last <= LONGEST_PAUSE;
}

static s64 blocks_in(const struct hy_stream *stream, hy_ms_t time)
{
	return div_s64(stream->kibps * time, HY_BLOCK_KIB * HY_SECOND);
}

/* A stream that has missed its next few steps has probably reached the end of its file. */
static bool is_playing(const struct hy_stream *stream, hy_ms_t now)
{
	return stream->kibps && is_live(stream, now) &&
	       blocks_in(stream, now - stream->last - STEP_TIME) <= 2 * stream->stride;
}

/* Stray reads must not push a stream out. */
static bool expendable(const struct hy_stream *stream, const struct hy_stream *than, hy_ms_t now)
{
	u32 proof = is_live(stream, now) ? min_t(u32, stream->steps, STEPS_TO_PROVE) : 0;
	u32 other = is_live(than, now) ? min_t(u32, than->steps, STEPS_TO_PROVE) : 0;

	return proof != other ? proof < other : stream->last < than->last;
}

static struct hy_stream *find_stream(struct hy_streams *streams, s64 block, hy_ms_t now)
{
	struct hy_stream *stream, *victim = streams->stream;

	for_each_stream(stream, streams) {
		if (is_live(stream, now) && block >= stream->position - 1 &&
		    block <= stream->position + SKIP_BLOCKS)
			return stream;
		if (expendable(stream, victim, now))
			victim = stream;
	}
	*victim = (struct hy_stream) { .position = block, .step_time = HY_LONG_AGO };
	return victim;
}

/* The first step is left out of the rate: a player fills its buffer at full speed. */
static void take_step(struct hy_stream *stream, const struct hy_settings *settings, hy_ms_t now)
{
	if (++stream->steps < STEPS_TO_PROVE) {
		stream->base = stream->position;
		stream->base_time = now;
	} else {
		u64 kibps = div64_u64((stream->position - stream->base) * HY_BLOCK_KIB * HY_SECOND,
				      now - stream->base_time);

		if (now - stream->base_time >= TIME_TO_PROVE)
			stream->kibps = kibps <= settings->stream_kibps ? kibps : 0;
		stream->stride = max_t(s64, stream->stride,
				       stream->position - stream->step_position);
	}
	stream->step_time = now;
	stream->step_position = stream->position;
}

/* How many blocks to keep in hand, or 0 if there is no room for enough. */
static s64 lookahead(const struct hy_reads *reads, const struct hy_stream *stream, hy_ms_t now)
{
	const struct hy_map *map = &reads->cache->map;
	u64 room = min(map->nr_slots / CACHE_PARTS, (map->nr_slots - map->dirty_slots) / 2);
	hy_ms_t time = reads->settings->stream_seconds * HY_SECOND;
	const struct hy_stream *other;
	u64 kibps = 0;
	hy_ms_t fits;

	for_each_stream(other, &reads->streams)
		if (other == stream || is_playing(other, now))
			kibps += other->kibps;
	fits = div64_u64(room * HY_BLOCK_KIB * HY_SECOND, kibps);
	return fits < LEAST_WORTH ? 0 : blocks_in(stream, min(time, fits));
}

/* Whether a block that the reader will soon want is missing. */
static bool lacks_supply(struct hy_reads *reads, struct hy_stream *stream)
{
	s64 needed = stream->position + 2 * stream->stride +
		     blocks_in(stream, reads->settings->spinup_ms + MARGIN);
	unsigned int steps;

	stream->checked = max(stream->checked, stream->position);
	for (steps = 0; steps < CHECK_STEPS && stream->checked < needed; steps++) {
		if (stream->checked >= stream->bounds.end)
			return stream->bounds.sequel >= 0 &&
			       !hy_prefetch_has(reads, stream->bounds.sequel);
		if (!hy_prefetch_has(reads, stream->checked))
			return true;
		stream->checked++;
	}
	return false;
}

static void check_supply(struct hy_reads *reads, struct hy_stream *stream, hy_ms_t now)
{
	if (lacks_supply(reads, stream) && reads->spindle->spin != HY_SPIN_SPINNING &&
	    lookahead(reads, stream, now)) {
		stream->fetched = stream->checked;
		reads->streams.running_dry = true;
	}
}

bool hy_streams_touch(struct hy_reads *reads, const struct hy_touch *touch,
		      const struct hy_bounds *bounds)
{
	s64 end = (s64)from_block(hy_block_of(touch->sector + touch->count - 1)) + 1;
	struct hy_stream *stream = find_stream(&reads->streams,
					       from_block(hy_block_of(touch->sector)), touch->now);

	if (touch->now - stream->step_time >= STEP_TIME)
		take_step(stream, reads->settings, touch->now);
	stream->position = max(stream->position, end);
	stream->last = touch->now;
	stream->bounds = *bounds;
	if (touch->miss)
		stream->fetched = stream->position;
	if (!stream->kibps)
		return false;
	check_supply(reads, stream, touch->now);
	return lookahead(reads, stream, touch->now);
}

bool hy_streams_next(struct hy_reads *reads, hy_ms_t now, struct hy_range *range)
{
	struct hy_stream *stream, *neediest = NULL;

	for_each_stream(stream, &reads->streams) {
		s64 in_hand;

		if (!is_playing(stream, now))
			continue;
		stream->fetched = max(stream->fetched, stream->position);
		in_hand = stream->fetched - stream->position;
		/* Topping up in crumbs would keep a spinning disk seeking. */
		if (in_hand >= div_s64(lookahead(reads, stream, now) * 7, 8) ||
		    stream->fetched >= stream->bounds.end)
			continue;
		if (!neediest || in_hand * neediest->kibps <
				 (neediest->fetched - neediest->position) * stream->kibps)
			neediest = stream;
	}
	if (!neediest)
		return false;

	range->first = neediest->fetched;
	range->end = min(min(range->first + PIECE_BLOCKS, neediest->bounds.end),
			 neediest->position + lookahead(reads, neediest, now));
	neediest->fetched = range->end;
	return true;
}
