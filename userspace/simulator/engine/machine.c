// SPDX-License-Identifier: GPL-2.0
/* Replays requests at their own times, as far as those in flight allow. */
#include "machine.h"
#include "lib/output.h"
#include "target.h"

/* Far longer than the slowest drive takes for a full queue. */
#define HANG_TIME	(24 * 3600 * SECOND)

static void bare_done(struct machine *machine, struct event *event)
{
	machine_end_part(machine, container_of(event, struct io, done));
}

static void start(struct machine *machine, struct io *io, enum operation operation)
{
	const struct request *request = &io->request;
	s64 when = machine->clock.now;

	io->parts = 1;
	if (machine->target) {
		target_submit(machine, io);
		machine_end_part(machine, io);
		return;
	}
	if (machine->setup->model) {
		if (operation == OP_READ || operation == OP_WRITE)
			when = machine->setup->model->serve(machine, request);
	} else if (operation != OP_DISCARD) {	/* a hard disk takes none */
		when = disk_serve(&machine->disk, when, operation, request->sector,
				  operation == OP_FLUSH ? 0 : request->count);
		io->used_disk = true;
	}
	clock_set(&machine->clock, &io->done, when);
}

void machine_end_part(struct machine *machine, struct io *io)
{
	enum operation operation = io->request.operation;
	struct io *last;

	if (--io->parts)
		return;
	if (io->request.durable && !machine->target) {
		io->request.durable = false;
		start(machine, io, OP_FLUSH);
		return;
	}
	latency_add(&machine->latency[operation], machine->clock.now - io->started);
	machine->spared_disk[operation] += !io->used_disk;

	last = machine->ios[--machine->in_flight];
	machine->extents[io->index] = machine->extents[machine->in_flight];
	swap(machine->ios[io->index], machine->ios[machine->in_flight]);
	swap(io->index, last->index);
}

static void run_until(struct machine *machine, s64 time)
{
	struct event *event;

	while ((event = clock_take(&machine->clock, time)))
		event->fire(machine, event);
	machine->clock.now = max(machine->clock.now, time);
}

static int await_completion(struct machine *machine)
{
	s64 limit = machine->clock.now + HANG_TIME;
	u32 in_flight = machine->in_flight;

	while (machine->in_flight == in_flight) {
		struct event *event = clock_take(&machine->clock, limit);

		if (!event)
			return fail("the simulated cache hangs on a request made at %.6f s",
				    (double)machine->ios[0]->started / SECOND);
		event->fire(machine, event);
	}
	/* The cache's workers get there before the program that has waited. */
	run_until(machine, machine->clock.now);
	return 0;
}

/* A program does not read or change what it is still changing, nor change what it reads. */
static bool must_wait(const struct machine *machine, const struct request *request)
{
	sector_t end = request->sector + request->count;
	u32 i;

	if (machine->in_flight == machine->setup->depth)
		return true;
	for (i = 0; i < machine->in_flight; i++) {
		const struct span *other = &machine->extents[i];

		if (max(request->sector, other->start) < min(end, other->end) &&
		    (request->operation != OP_READ ||
		     machine->ios[i]->request.operation != OP_READ))
			return true;
	}
	return false;
}

int machine_submit(struct machine *machine, const struct request *request)
{
	sector_t end = request->sector + request->count;
	struct io *io;

	run_until(machine, request->time);
	while (!request->file && must_wait(machine, request))
		if (await_completion(machine))
			return FAILED;
	if (end > machine->disk.capacity)
		machine->disk.capacity = round_up(end, HY_MIB_SECTORS);
	if (request->file) {
		if (machine->target)
			target_name_file(machine, request->file, request->news);
		else if (machine->setup->model && machine->setup->model->place_file)
			machine->setup->model->place_file(machine, request->file);
		return 0;
	}

	machine->extents[machine->in_flight] = (struct span) { request->sector, end };
	io = machine->ios[machine->in_flight++];
	io->request = *request;
	io->started = machine->clock.now;
	io->used_disk = false;
	if (request->operation == OP_READ || request->operation == OP_WRITE)
		machine->held_up += io->started - request->time;
	start(machine, io, request->operation);
	return 0;
}

static int await_all(struct machine *machine)
{
	while (machine->in_flight)
		if (await_completion(machine))
			return FAILED;
	return 0;
}

int machine_finish(struct machine *machine)
{
	const struct request flush = { .operation = OP_FLUSH };
	s64 fills_landed;

	if (await_all(machine))
		return FAILED;
	/* The flush may take no time, and the last miss is still on its way to flash. */
	fills_landed = machine->clock.now + MILLISECOND;
	if (machine_submit(machine, &flush) || await_all(machine))
		return FAILED;
	if (machine->target && machine->clock.now < fills_landed)
		run_until(machine, fills_landed);
	if (machine->setup->model && machine->setup->model->finish)
		machine->setup->model->finish(machine->model_state);
	disk_spins(&machine->disk, machine->clock.now);
	return 0;
}

static u64 transfers(const struct machine *machine)
{
	return machine->latency[OP_READ].count + machine->latency[OP_WRITE].count;
}

double machine_service_time(const struct machine *machine)
{
	return (machine->latency[OP_READ].sum + machine->latency[OP_WRITE].sum) / transfers(machine);
}

double machine_response_time(const struct machine *machine)
{
	return machine_service_time(machine) + machine->held_up / transfers(machine);
}

struct machine *machine_create(const struct setup *setup, sector_t flash_sectors)
{
	struct machine *machine = need(calloc(1, sizeof(*machine)));
	u32 i;

	machine->setup = setup;
	machine->flash_sectors = flash_sectors;
	machine->flash.figures = &setup->figures;
	disk_init(&machine->disk, &setup->figures,
		  (flash_sectors ? setup->cached_timer : setup->bare_timer) * SECOND);
	for (i = 0; i < setup->depth; i++) {
		machine->ios[i] = need(calloc(1, sizeof(struct io)));
		machine->ios[i]->index = i;
		machine->ios[i]->done.fire = bare_done;
	}
	if (setup->model)
		machine->model_state = setup->model->create(machine);
	else if (flash_sectors)
		target_create(machine);
	return machine;
}

void machine_destroy(struct machine *machine)
{
	u32 i;

	if (machine->target) {
		target_stop(machine);
		run_until(machine, machine->clock.now + HANG_TIME);
		target_destroy(machine->target);
	}
	if (machine->setup->model)
		machine->setup->model->destroy(machine->model_state);
	for (i = 0; i < machine->setup->depth; i++)
		free(machine->ios[i]);
	free(machine->clock.heap);
	free(machine);
}
