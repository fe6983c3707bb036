/* SPDX-License-Identifier: GPL-2.0 */
/* A storage system other than dm-hybrid, which a machine can run in its place. */
#ifndef SIMULATOR_MODEL_H
#define SIMULATOR_MODEL_H

#include "request.h"

struct machine;

struct model {
	void *(*create)(struct machine *machine);
	void (*destroy)(void *state);

	/* Takes a read or a write, and returns the time at which it completes. */
	s64 (*serve)(struct machine *machine, const struct request *request);

	/* These two are optional. */
	void (*finish)(void *state);
	void (*place_file)(struct machine *machine, const struct placement *file);
};

#endif
