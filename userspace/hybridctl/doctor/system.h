/* SPDX-License-Identifier: GPL-2.0 */
/* The machine's processes, mounts and swap areas, from /proc. */
#ifndef HYBRIDCTL_SYSTEM_H
#define HYBRIDCTL_SYSTEM_H

#include "doctor/doctor.h"

/* A block device that is mounted, or with a NULL path is swap. */
struct use {
	dev_t device;
	char *path, *type, *options;
};

struct system {
	struct machine machine;
	struct fields watched;	/* what each "hybridctl watch" has open, as keys */
	struct use *uses;
	size_t count;
};

#define for_each_use(use, system) \
	for ((use) = (system)->uses; \
	     (use) && (use) != (system)->uses + (system)->count; (use)++)

void system_read(struct system *system);
void system_clear(struct system *system);

#endif
