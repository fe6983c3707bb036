/* SPDX-License-Identifier: GPL-2.0 */
/* Keeps pins on the files that they were meant for. Most of these take a NULL @follower. */
#ifndef HYBRIDCTL_WATCH_FOLLOWER_H
#define HYBRIDCTL_WATCH_FOLLOWER_H

#include "layout/pins.h"

struct follower {
	struct volume *volume;
	struct pins pins;
	int changes;		/* readable when the record may have changed; may be -1 */
	bool complained;
	u64 unreadable;		/* at the last renewal */
	u64 renewed_ms;
};

/* A record that cannot be read is reported, and counts as empty. */
void follower_start(struct follower *follower, struct volume *volume);
void follower_stop(struct follower *follower);

/* For when @changes is readable. */
void follower_check_record(struct follower *follower);

/* Finds the pins' paths again, since a folder above them may have been renamed. */
void follower_reload(struct follower *follower);

bool follower_has_pins(const struct follower *follower);

/* Something has changed at @path, or anywhere. True if a pin covers it. */
bool follower_notice(struct follower *follower, const char *path);
void follower_doubt(struct follower *follower);

/* Pins a file whose data is placed. False means "try later". */
bool follower_pin(struct follower *follower, const char *path, int fd);

/* When follower_renew() is next wanted, or U64_MAX. That may read the disk. */
u64 follower_due(const struct follower *follower);
void follower_renew(struct follower *follower);

#endif
