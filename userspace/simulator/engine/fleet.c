// SPDX-License-Identifier: GPL-2.0
/*
 * While the caller fills one batch of requests, each machine runs the one before
 * in a thread. Machines share nothing that changes, so results do not vary.
 */
#include "fleet.h"
#include "lib/output.h"

#define BATCH_REQUESTS	16384

static void *run_batch(void *context)
{
	struct runner *runner = context;
	int result = 0, i;

	for (i = 0; i < runner->count && !result; i++)
		result = machine_submit(runner->machine, &runner->requests[i]);
	runner->result = result;
	return NULL;
}

static int await_batch(struct fleet *fleet)
{
	struct runner *runner;
	int result = 0;

	for (runner = fleet->runners; runner < fleet->runners + fleet->count; runner++) {
		if (runner->threaded)
			pthread_join(runner->thread, NULL);
		runner->threaded = false;
		result = result ?: runner->result;
	}
	return result;
}

static int start_batch(struct fleet *fleet)
{
	struct runner *runner;

	if (await_batch(fleet))
		return FAILED;
	swap(fleet->filling, fleet->running);
	for (runner = fleet->runners; runner < fleet->runners + fleet->count; runner++) {
		runner->requests = fleet->running;
		runner->count = fleet->filled;
		runner->threaded = !pthread_create(&runner->thread, NULL, run_batch, runner);
		if (!runner->threaded)
			run_batch(runner);
	}
	fleet->filled = 0;
	return 0;
}

int fleet_submit(void *context, const struct request *request)
{
	struct fleet *fleet = context;

	fleet->filling[fleet->filled++] = *request;
	return fleet->filled == BATCH_REQUESTS ? start_batch(fleet) : 0;
}

int fleet_finish(struct fleet *fleet)
{
	int result = start_batch(fleet) ?: await_batch(fleet);
	int i;

	for (i = 0; i < fleet->count && !result; i++)
		result = machine_finish(fleet->runners[i].machine);
	return result;
}

void fleet_create(struct fleet *fleet)
{
	*fleet = (struct fleet) {
		.filling = need(calloc(BATCH_REQUESTS, sizeof(struct request))),
		.running = need(calloc(BATCH_REQUESTS, sizeof(struct request))),
	};
}

void fleet_add(struct fleet *fleet, const struct setup *setup, sector_t flash_sectors)
{
	fleet->runners[fleet->count++].machine = machine_create(setup, flash_sectors);
}

void fleet_destroy(struct fleet *fleet)
{
	int i;

	await_batch(fleet);
	for (i = 0; i < fleet->count; i++)
		machine_destroy(fleet->runners[i].machine);
	free(fleet->filling);
	free(fleet->running);
}
