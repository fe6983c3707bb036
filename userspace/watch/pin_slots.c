// SPDX-License-Identifier: GPL-2.0
/* Keeps the target's pinned slots in line with the pinned files. */

#include <string.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "dm-hybrid/core/common/units.h"
#include "lib/output.h"
#include "lib/system.h"
#include "watch/pins.h"

/*
 * From the record of pins to the target's slots.
 */

static int gather(struct walk *walk, int path_fd, mode_t mode, unsigned int flags)
{
	struct extents extents = {};
	int error;

	if (!S_ISREG(mode) && !S_ISDIR(mode))
		return 0;
	error = file_extents_at(walk->volume, path_fd, flags | EXTENTS_WITH_READ_AHEAD, &extents);
	extents_append(walk->context, &extents);
	extents_clear(&extents);
	return error;
}

int gather_extents(struct walk *walk, int fd, mode_t mode)
{
	return gather(walk, fd, mode, EXTENTS_SYNC);
}

static int gather_placed(struct walk *walk, int fd, mode_t mode)
{
	return gather(walk, fd, mode, 0);
}

/* A pin that is gone has nothing to walk. */
static bool walk_handle(struct walk *walk, const char *handle,
			bool (*how)(struct walk *walk, int fd))
{
	int fd = handle_open(walk->volume, handle);
	bool whole;

	if (fd < 0)
		return walk_pass_over(walk, -errno);
	whole = how(walk, fd);
	close(fd);
	return whole;
}

bool pin_walk(struct walk *walk, const struct pin *pin)
{
	walk->top = pin->path ?: "a pin outside this mount";
	return walk_handle(walk, pin_handle(pin), walk_tree) &&
	       walk_handle(walk, pin->parent, walk_upward);
}

bool pin_extents(struct volume *volume, const struct pin *pin, struct extents *extents, u64 *files)
{
	struct walk walk = { .volume = volume, .visit = gather_placed, .context = extents };
	bool whole = walk_handle(&walk, pin_handle(pin), walk_tree);

	*files = walk.files;
	return whole && !walk.unreadable && !walk.withheld;
}

void round_to_slots(const struct volume *volume, struct extents *extents)
{
	extents_round(extents, HY_BLOCK_SECTORS, volume->hybrid.mapping.sectors);
}

/* What a walk has found of some pins. Starts as all zeroes. */
struct usage {
	struct extents extents;
	u64 unreadable, withheld;
};

static bool gather_all(const struct pins *pins, struct volume *volume, struct usage *usage)
{
	struct walk walk = { .volume = volume, .visit = gather_extents, .context = &usage->extents };
	const struct pin *pin;

	for_each_pin(pin, pins)
		if (!pin_walk(&walk, pin))
			return false;
	usage->unreadable = walk.unreadable;
	usage->withheld = walk.withheld;
	return true;
}

/* Rounds @range. */
static int unpin_unused(struct volume *volume, struct extents *range, const struct extents *used)
{
	struct extents slots = {}, unused = {};
	int result = 0;

	round_to_slots(volume, range);
	extents_append(&slots, used);
	round_to_slots(volume, &slots);
	extents_subtract(range, &slots, &unused);
	if (unused.count && extents_send(volume, "unpin", "unpin", &unused))
		result = mapper_fail("%s refused to unpin", volume->hybrid.name.text);
	extents_clear(&slots);
	extents_clear(&unused);
	return result;
}

/*
 * Not "unpin all", which would take the pins of other volumes on the device, and
 * leave what stays pinned open to eviction for a moment.
 */
static int unpin_all_but(struct volume *volume, const struct extents *used)
{
	struct extents whole = {};
	int result;

	volume_extents(volume, &whole);
	result = unpin_unused(volume, &whole, used);
	extents_clear(&whole);
	return result;
}

int pins_sweep(const struct pins *pins, const struct pins *earlier, struct volume *volume)
{
	struct usage now = {}, before = {};
	int result;

	if (!gather_all(pins, volume, &now) ||
	    (now.withheld && !gather_all(earlier, volume, &before)))
		result = walk_interrupted();
	else if (now.withheld)
		result = unpin_unused(volume, &before.extents, &now.extents);
	else
		result = unpin_all_but(volume, &now.extents);
	extents_clear(&now.extents);
	extents_clear(&before.extents);
	return result;
}

static int pin_later(const struct volume *volume, const struct extents *extents)
{
	return extents->count ? extents_send(volume, "pin_later", "pin_later", extents) : 0;
}

static int pin_only(struct volume *volume, struct usage *usage)
{
	struct extents *used = &usage->extents;
	int error = 0;

	extents_round(used, 1, U64_MAX);
	if (usage->withheld)
		error = pin_later(volume, used);
	if (!usage->withheld || error == -ENOSPC) {
		if (unpin_all_but(volume, used))
			return FAILED;
		error = pin_later(volume, used);
	}
	if (error == -ENOSPC)
		return fail("the pinned files of %s have outgrown pin_limit; raise that, or unpin something",
			    volume->mount_point);
	if (error && error != -EAGAIN)
		return mapper_fail("%s refused to pin", volume->hybrid.name.text);
	return error || usage->withheld ? -EAGAIN : 0;
}

static int renew_locked(struct pins *pins, struct volume *volume, u64 *unreadable)
{
	struct usage usage = {};
	int result = pins_load(pins, volume);

	if (!result)
		result = gather_all(pins, volume, &usage) ? pin_only(volume, &usage) : -EAGAIN;
	*unreadable = usage.unreadable;
	extents_clear(&usage.extents);
	return result;
}

/*
 * Walks all that is pinned, releases the volume's slots that none of it uses
 * any longer, and pins the rest without a wake. Best done while the disk spins.
 * While a pinned file is leased or locked, slots are released only to make room.
 * Returns -EAGAIN, with no report, if it should be run again later.
 */
static int pins_renew(struct pins *pins, struct volume *volume, u64 *unreadable)
{
	int lock, result;

	/* Whoever has the lock is not waited for: a pin can take an hour. */
	result = pins_try_lock(volume, &lock);
	if (result == -EAGAIN)
		return result;
	if (result)
		return fail("cannot lock the pins of %s: %s", volume->mount_point,
			    strerror(-result));
	result = renew_locked(pins, volume, unreadable);
	close(lock);
	return result;
}

/*
 * For a file that has been written, made, or renamed to @path. If a pin covers
 * it, pins its extents without a wake, and if it has replaced a pinned file,
 * records that. @fd is an O_PATH descriptor. Data that has no place yet is
 * written back first. Reports nothing, and returns 0 or -errno: -EAGAIN means
 * "try later", and -ENOSPC that pin_limit is reached, where pins_renew() may help.
 */
static int pins_follow(struct pins *pins, struct volume *volume, const char *path, int fd)
{
	struct pin *pin = pins_covering(pins, path);
	struct extents extents = {};
	int error;

	if (!pin)
		return 0;
	pins->stale = true;
	error = file_extents_at(volume, fd, EXTENTS_SYNC | EXTENTS_WITH_READ_AHEAD, &extents);
	if (!error && !pin->folder)
		error = pins_replace(pins, volume, pin, fd);
	if (!error)
		error = pin_later(volume, &extents);
	extents_clear(&extents);
	return error;
}

/*
 * Pins slots, and waits for the target to fetch them.
 */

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

/*
 * New extents are pinned at once. Old ones are released in one walk, while the disk spins.
 */

/* A renewal walks all that is pinned. */
#define RENEW_MS	(60 * 1000)

static void load(struct follower *follower)
{
	if (pins_load(&follower->pins, follower->volume))
		advise("Pins will not follow their files.");
}

void follower_start(struct follower *follower, struct volume *volume)
{
	/* Polling the record with stat() could wake the disk that it is on. */
	*follower = (struct follower) {
		.volume = volume,
		.changes = inotify_init1(IN_NONBLOCK | IN_CLOEXEC),
	};
	if (follower->changes < 0 ||
	    inotify_add_watch(follower->changes, state_folder(), IN_MOVED_TO | IN_DELETE) < 0)
		caution("cannot watch %s, so new pins will not follow their files: %m",
			state_folder());
	load(follower);
	/* Files may have changed while nobody watched. */
	follower_recheck(follower);
}

void follower_stop(struct follower *follower)
{
	if (follower->changes >= 0)
		close(follower->changes);
	pins_clear(&follower->pins);
}

void follower_check_record(struct follower *follower)
{
	char events[4096];

	if (read(follower->changes, events, sizeof(events)) <= 0 ||
	    !pins_changed(&follower->pins, follower->volume))
		return;
	load(follower);
	/* pin and unpin leave out what is leased or locked. */
	follower_recheck(follower);
}

bool follower_has_pins(const struct follower *follower)
{
	return follower && follower->pins.count;
}

void follower_reload(struct follower *follower)
{
	if (follower_has_pins(follower))
		load(follower);
}

void follower_recheck(struct follower *follower)
{
	if (follower_has_pins(follower))
		follower->pins.stale = true;
}

bool follower_notice(struct follower *follower, const char *path)
{
	if (!follower || !path || !pins_covering(&follower->pins, path))
		return false;
	follower->pins.stale = true;
	return true;
}

bool follower_pin(struct follower *follower, const char *path, int fd)
{
	int error = pins_follow(&follower->pins, follower->volume, path, fd);

	if (error && error != -EAGAIN && !follower->complained) {
		follower->complained = true;
		errno = -error;
		/* No name: the log may lie outside an encrypted volume. */
		if (error == -ENOSPC)
			caution("a pinned file has changed, and does not fit pin_limit yet");
		else
			caution("a pinned file has changed, and cannot be pinned again: %m");
	}
	return error != -EAGAIN;
}

u64 follower_due(const struct follower *follower)
{
	if (!follower->pins.stale)
		return U64_MAX;
	return follower->renewed_ms ? follower->renewed_ms + RENEW_MS : 0;
}

void follower_renew(struct follower *follower)
{
	u64 before = follower->unreadable;
	int result = pins_renew(&follower->pins, follower->volume, &follower->unreadable);

	if (follower->unreadable > before)
		caution("%llu of the pinned files and folders of %s cannot be read; 'hybridctl pin' names them",
			follower->unreadable, follower->volume->mount_point);
	follower->pins.stale = result == -EAGAIN;
	follower->renewed_ms = now_ms();
}
