/* SPDX-License-Identifier: GPL-2.0 */
/* A running hybrid device, whoever made it. Nothing here touches its disk or flash. */
#ifndef HYBRIDCTL_HYBRID_H
#define HYBRIDCTL_HYBRID_H

#include <limits.h>

#include "device/mapper.h"
#include "util/fields.h"

#define HYBRID_TARGET	"hybrid"

struct device_name {
	char text[MAPPER_NAME_BYTES];	/* as the user writes it */
	char kernel[MAPPER_NAME_BYTES];	/* as it is in /dev/mapper */
};

struct hybrid {
	struct device_name name;
	struct mapping mapping;
	struct fields status;
	struct fields tunables;
	dev_t disk, flash;
	char disk_path[PATH_MAX];
	char flash_path[PATH_MAX];
};

enum presence {
	DEVICE_ABSENT,
	DEVICE_HALF_MADE,	/* left by a start that was killed: it has no live table */
	DEVICE_FOREIGN,
	DEVICE_HYBRID,
};

/* Takes a name, or its path in /dev/mapper. */
int device_name_parse(struct device_name *name, const char *text);

/* Sees what goes by @name, and corrects its spelling to that of the device. */
int device_presence(struct device_name *name, enum presence *presence);

/* Gives the kernel's name of each hybrid device as a key. */
int hybrid_list(struct fields *names);

/* With a NULL @name, opens the only hybrid device. Needs no hybrid_close() if it fails. */
int hybrid_open(struct hybrid *hybrid, const char *name);
void hybrid_close(struct hybrid *hybrid);

/* Opens the device, runs @action on it and closes it. */
int with_hybrid(const char *name, int (*action)(struct hybrid *hybrid));

/* Reads the mapping and the status again. */
int hybrid_refresh(struct hybrid *hybrid);

/* Sends a message that starts work, which a suspended device cannot do. */
int hybrid_request(struct hybrid *hybrid, const char *message);

bool hybrid_mode_is(const struct hybrid *hybrid, const char *mode);

/* True only if the target says that flash holds nothing newer than the disk. */
bool hybrid_is_clean(const struct hybrid *hybrid);

#endif
