/* SPDX-License-Identifier: GPL-2.0 */
/* Several machines that are all given the same requests. */
#ifndef SIMULATOR_FLEET_H
#define SIMULATOR_FLEET_H

#include <pthread.h>

#include "machine.h"

#define MAX_FLASH_SIZES	16

struct runner {
	struct machine *machine;
	const struct request *requests;
	int count, result;
	pthread_t thread;
	bool threaded;
};

struct fleet {
	struct runner runners[1 + MAX_FLASH_SIZES];
	int count;
	struct request *filling, *running;	/* two batches */
	int filled;
};

void fleet_create(struct fleet *fleet);
void fleet_add(struct fleet *fleet, const struct setup *setup, sector_t flash_sectors);
void fleet_destroy(struct fleet *fleet);

/* @context is the fleet. The machines may be looked at only after fleet_finish(). */
int fleet_submit(void *context, const struct request *request);
int fleet_finish(struct fleet *fleet);

#endif
