// SPDX-License-Identifier: GPL-2.0
/* From the record of pins to the target's slots. */
#include <string.h>
#include <unistd.h>

#include "dm-hybrid/map/units.h"
#include "layout/handle.h"
#include "layout/pinning.h"
#include "output/report.h"

static int gather(struct walk *walk, int path_fd, mode_t mode, unsigned int flags)
{
	struct extents extents = {};
	int error;

	if (!S_ISREG(mode) && !S_ISDIR(mode))
		return 0;
	error = file_extents_at(walk->volume, path_fd, flags, &extents);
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

int pins_renew(struct pins *pins, struct volume *volume, u64 *unreadable)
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

int pins_follow(struct pins *pins, struct volume *volume, const char *path, int fd)
{
	struct pin *pin = pins_covering(pins, path);
	struct extents extents = {};
	int error;

	if (!pin)
		return 0;
	pins->untidy = true;
	error = file_extents_at(volume, fd, EXTENTS_SYNC, &extents);
	if (!error && !pin->folder)
		error = pins_replace(pins, volume, pin, fd);
	if (!error)
		error = pin_later(volume, &extents);
	extents_clear(&extents);
	return error;
}
