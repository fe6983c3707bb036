// SPDX-License-Identifier: GPL-2.0
/* Pins slots, and waits for the target to fetch them. */
#include "device/fetching.h"
#include "dm-hybrid/map/units.h"
#include "output/phrase.h"
#include "output/progress.h"
#include "output/report.h"
#include "util/waiting.h"

/* Far longer than a disk takes to start. */
#define STALL_MS	120000

struct fetch {
	struct volume *volume;
	struct hybrid *hybrid;
	struct progress progress;
	u64 missing_kib;	/* at the latest count */
	u64 pinned_then;	/* the target's pinned slots at that count */
	u64 least_kib;		/* the least that was ever left */
	u64 advanced_ms;
};

static u64 status_number(const struct fetch *fetch, const char *key)
{
	return fields_number(&fetch->hybrid->status, key);
}

static int count_missing(struct fetch *fetch, const struct extents *slots)
{
	u64 cached, pinned;

	if (hybrid_refresh(fetch->hybrid))
		return FAILED;
	if (extents_cached(fetch->volume, slots, &cached, &pinned))
		return mapper_fail("%s does not say what is cached", fetch->hybrid->name.text);
	fetch->missing_kib = DIV_ROUND_UP(extents_sectors(slots) - pinned, 2);
	fetch->pinned_then = status_number(fetch, "pinned");
	return 0;
}

/* An estimate from the status line, since a count visits every slot. */
static u64 left_kib(const struct fetch *fetch)
{
	u64 pinned = max(status_number(fetch, "pinned"), fetch->pinned_then);

	return fetch->missing_kib -
	       min(fetch->missing_kib, (pinned - fetch->pinned_then) * HY_BLOCK_KIB);
}

static int wait_a_little(struct fetch *fetch)
{
	u64 waiting = status_number(fetch, "pin_waiting");

	progress_show(&fetch->progress, left_kib(fetch));
	/* What others left for later fills the queue until the disk spins. */
	if (waiting && fields_is(&fetch->hybrid->status, "power", "standby") &&
	    hybrid_request(fetch->hybrid, "wake"))
		return FAILED;
	poll_pause();
	if (hybrid_refresh(fetch->hybrid))
		return FAILED;
	if (left_kib(fetch) < fetch->least_kib || status_number(fetch, "pin_waiting") < waiting) {
		fetch->least_kib = min(fetch->least_kib, left_kib(fetch));
		fetch->advanced_ms = now_ms();
	}
	if (!interrupted() && now_ms() - fetch->advanced_ms < STALL_MS)
		return 0;
	progress_end(&fetch->progress);
	if (interrupted())
		return fail("interrupted");
	return fail("%s has fetched nothing for %s; see 'hybridctl doctor'",
		    fetch->hybrid->name.text, duration_phrase(STALL_MS / 1000).text);
}

static int send_batch(struct fetch *fetch, const struct extents *batch)
{
	int error;

	while ((error = extents_send(fetch->volume, "pin", "pin", batch)) == -EAGAIN)
		if (wait_a_little(fetch))
			return FAILED;
	if (!error)
		return 0;
	progress_end(&fetch->progress);
	if (error == -ENOSPC)
		return fail("%s reached its pin_limit; raise that, or unpin something",
			    fetch->hybrid->name.text);
	return mapper_fail("%s refused to pin", fetch->hybrid->name.text);
}

static int fetch_once(struct fetch *fetch, const struct extents *slots)
{
	size_t next;

	for (next = 0; next < slots->count; next += MESSAGE_EXTENTS) {
		struct extents batch = {
			.items = slots->items + next,
			.count = min_t(size_t, slots->count - next, MESSAGE_EXTENTS),
		};

		if (send_batch(fetch, &batch))
			return FAILED;
	}
	do {
		if (wait_a_little(fetch))
			return FAILED;
	} while (status_number(fetch, "pin_waiting"));
	return count_missing(fetch, slots);
}

int fetch_and_pin(struct volume *volume, const struct extents *slots)
{
	struct fetch fetch = {
		.volume = volume,
		.hybrid = &volume->hybrid,
		.progress.activity = "Pinning",
		.least_kib = U64_MAX,
	};
	int result = count_missing(&fetch, slots);
	u64 fewest_kib = U64_MAX, gained_ms = 0;

	/* A fetch gives way to a write, so it can take more than one round. */
	while (!result && fetch.missing_kib) {
		if (fetch.missing_kib < fewest_kib) {
			fewest_kib = fetch.missing_kib;
			gained_ms = now_ms();
		} else if (now_ms() - gained_ms >= STALL_MS) {
			progress_end(&fetch.progress);
			return fail("%s cannot fetch the last %s; see the kernel's log for errors",
				    volume->hybrid.name.text, size_phrase(fetch.missing_kib).text);
		}
		fetch.advanced_ms = now_ms();
		result = fetch_once(&fetch, slots);
	}
	progress_end(&fetch.progress);
	return result;
}
