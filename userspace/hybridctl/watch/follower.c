// SPDX-License-Identifier: GPL-2.0
/* New extents are pinned at once. Old ones are released in one walk, while the disk spins. */
#include <sys/inotify.h>
#include <unistd.h>

#include "output/report.h"
#include "pair/state.h"
#include "util/waiting.h"
#include "watch/follower.h"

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
	follower_doubt(follower);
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
	follower_doubt(follower);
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

void follower_doubt(struct follower *follower)
{
	if (follower_has_pins(follower))
		follower->pins.untidy = true;
}

bool follower_notice(struct follower *follower, const char *path)
{
	if (!follower || !path || !pins_covering(&follower->pins, path))
		return false;
	follower->pins.untidy = true;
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
	if (!follower->pins.untidy)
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
	follower->pins.untidy = result == -EAGAIN;
	follower->renewed_ms = now_ms();
}
