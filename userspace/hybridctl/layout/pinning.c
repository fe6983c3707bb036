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
	int fd, error;

	if (!S_ISREG(mode) && !S_ISDIR(mode))
		return 0;
	fd = open_for_reading(path_fd);
	if (fd < 0)
		return -errno;
	error = file_extents(walk->volume, fd, flags, EXTENTS_NO_CAP, &extents);
	extents_append(walk->context, &extents);
	extents_clear(&extents);
	close(fd);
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
static int walk_handle(struct walk *walk, const char *handle,
		       int (*how)(struct walk *walk, int fd))
{
	int fd = handle_open(walk->volume, handle);
	int error;

	if (fd < 0)
		return errno == ESTALE ? 0 : -errno;
	error = how(walk, fd);
	close(fd);
	return error;
}

int pin_walk(struct walk *walk, const struct pin *pin)
{
	int error = walk_handle(walk, pin_handle(pin), walk_tree) ?:
		    walk_handle(walk, pin->parent, walk_upward);

	return error ? walk_fail(walk, pin->path ?: "a pin outside this mount", error) : 0;
}

int pin_extents(struct volume *volume, const struct pin *pin, struct extents *extents, u64 *files)
{
	struct walk walk = { .volume = volume, .visit = gather_placed, .context = extents };
	int error = walk_handle(&walk, pin_handle(pin), walk_tree);

	*files = walk.files;
	return error;
}

void round_to_slots(const struct volume *volume, struct extents *extents)
{
	extents_round(extents, HY_BLOCK_SECTORS, volume->hybrid.mapping.sectors);
}

static int gather_all(const struct pins *pins, struct volume *volume, bool nameless,
		      struct extents *used)
{
	struct walk walk = {
		.volume = volume, .visit = gather_extents, .context = used, .nameless = nameless,
	};
	const struct pin *pin;

	for_each_pin(pin, pins)
		if (pin_walk(&walk, pin))
			return FAILED;
	return 0;
}

/*
 * Not "unpin all", which would take the pins of other volumes on the device, and
 * leave what stays pinned open to eviction for a moment.
 */
static int unpin_all_but(struct volume *volume, const struct extents *used)
{
	struct extents whole = {}, slots = {}, unused = {};
	int result = 0;

	volume_extents(volume, &whole);
	round_to_slots(volume, &whole);
	extents_append(&slots, used);
	round_to_slots(volume, &slots);
	extents_subtract(&whole, &slots, &unused);
	if (unused.count && extents_send(volume, "unpin", "unpin", &unused))
		result = mapper_fail("%s refused to unpin", volume->hybrid.name.text);
	extents_clear(&whole);
	extents_clear(&slots);
	extents_clear(&unused);
	return result;
}

int pins_sweep(const struct pins *pins, struct volume *volume)
{
	struct extents used = {};
	int result = gather_all(pins, volume, false, &used) ?: unpin_all_but(volume, &used);

	extents_clear(&used);
	return result;
}

static int pin_later(const struct volume *volume, const struct extents *extents)
{
	return extents->count ? extents_send(volume, "pin_later", "pin_later", extents) : 0;
}

static int renew_locked(struct pins *pins, struct volume *volume)
{
	struct extents used = {};
	int result = pins_load(pins, volume) ?: gather_all(pins, volume, true, &used) ?:
		     unpin_all_but(volume, &used);

	if (!result) {
		int error;

		extents_round(&used, 1, U64_MAX);
		error = pin_later(volume, &used);
		pins->untidy = error == -EAGAIN;
		if (error == -ENOSPC)
			result = fail("the pinned files of %s have outgrown pin_limit; raise that, or unpin something",
				      volume->mount_point);
		else if (error == -EAGAIN)
			result = error;
		else if (error)
			result = mapper_fail("%s refused to pin", volume->hybrid.name.text);
	}
	extents_clear(&used);
	return result;
}

int pins_renew(struct pins *pins, struct volume *volume)
{
	int lock, result;

	/* Whoever has the lock is not waited for: a pin can take an hour. */
	result = pins_try_lock(volume, &lock);
	if (result == -EAGAIN)
		return result;
	if (result)
		return fail("cannot lock the pins of %s: %s", volume->mount_point,
			    strerror(-result));
	result = renew_locked(pins, volume);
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
	error = file_extents(volume, fd, EXTENTS_SYNC, EXTENTS_NO_CAP, &extents);
	if (!error && !pin->folder)
		error = pins_replace(pins, volume, pin, fd);
	if (!error)
		error = pin_later(volume, &extents);
	extents_clear(&extents);
	return error;
}
