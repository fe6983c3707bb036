// SPDX-License-Identifier: GPL-2.0
/* Gives requests to the core, and carries out its operations. None of them fails. */
#include <limits.h>
#include <linux/errno.h>
#include <string.h>

#include "input/map.h"
#include "lib/hoard.h"
#include "lib/output.h"
#include "target.h"

/* The core counts a request's sectors in 32 bits. */
#define MAX_PART_SECTORS	(1024 * HY_MIB_SECTORS)

/* As much of a request as the core takes at once: what a bio is to the module. */
struct part {
	struct event hit;
	struct hy_io io;
	struct io *whole;
};

struct transfer {
	struct event done;
	struct hy_op *op;
};

static void carry_out(struct machine *machine, struct hy_op *op);

static hy_ms_t core_time(const struct machine *machine)
{
	return machine->clock.now / MILLISECOND;
}

static void wake_workers(struct machine *machine)
{
	struct target *target = machine->target;
	u32 workers = hy_take_signals(&target->core.work) & HY_WORKER_BITS;

	for (; workers; workers &= workers - 1)
		clock_soon(&machine->clock, &target->workers[__ffs(workers)]);
}

static void report(struct machine *machine, struct hy_op *op, int result)
{
	carry_out(machine, hy_core_done(&machine->target->core, op, result, core_time(machine)));
}

static void transfer_done(struct machine *machine, struct event *event)
{
	struct transfer *transfer = container_of(event, struct transfer, done);

	report(machine, transfer->op, 0);
	free(transfer);
}

static s64 serve(struct machine *machine, enum hy_device device, enum operation operation,
		 const struct hy_piece *piece)
{
	s64 now = machine->clock.now;

	if (device == HY_DISK)
		return disk_serve(&machine->disk, now, operation, piece->sector, piece->count);
	return flash_serve(&machine->flash, now, operation, piece->count);
}

static void start_transfer(struct machine *machine, struct hy_op *op)
{
	struct transfer *transfer = need(malloc(sizeof(*transfer)));
	struct hy_piece piece = {};
	s64 when = machine->clock.now;

	while (op->kind != HY_OP_FLUSH && hy_op_next_piece(op, &piece))
		when = serve(machine, op->device, op->kind == HY_OP_READ ? OP_READ : OP_WRITE, &piece);
	if (op->kind == HY_OP_FLUSH || (op->kind == HY_OP_WRITE && op->device == HY_TABLE))
		when = serve(machine, op->device, OP_FLUSH, &(struct hy_piece) {});
	*transfer = (struct transfer) { .done.fire = transfer_done, .op = op };
	clock_set(&machine->clock, &transfer->done, when);
}

static void end_part(struct machine *machine, struct part *part)
{
	part->whole->used_disk |= part->io.request.way == HY_WAY_DISK;
	machine_end_part(machine, part->whole);
	free(part);
}

/* The model drives hold no data, so all of it is zeroes. */
static void sum_pages(u32 seed, sector_t sector, u32 count, u16 *checksums)
{
	for (; count; count -= HY_PAGE_SECTORS, sector += HY_PAGE_SECTORS)
		*checksums++ = hy_checksum(seed, sector, 0);
}

static void sum_write(struct machine *machine, const struct hy_request *write)
{
	const struct hy_core *core = &machine->target->core;

	sum_pages(core->cache.checksum_seed, write->sector, write->count, hy_core_checksums(core, write));
}

/* Follows each call of the core. @op may be NULL. */
static void carry_out(struct machine *machine, struct hy_op *op)
{
	u32 i;

	wake_workers(machine);
	if (!op)
		return;
	if (op->kind == HY_OP_WRITE && op->device == HY_FLASH && op->io && !op->pages)
		sum_write(machine, &op->io->request);
	switch (op->kind) {
	case HY_OP_READ:
	case HY_OP_WRITE:
	case HY_OP_FLUSH:
		start_transfer(machine, op);
		break;
	case HY_OP_PROBE:
		report(machine, op, disk_spins(&machine->disk, machine->clock.now) ?
				    HY_SPIN_SPINNING : HY_SPIN_STOPPED);
		break;
	case HY_OP_STOP:
		disk_stop(&machine->disk, machine->clock.now);
		report(machine, op, 0);
		break;
	case HY_OP_ALLOCATE:
		op->memory = need(calloc(1, op->bytes));
		op->pages = machine->target->pages;
		report(machine, op, 0);
		break;
	case HY_OP_COMPUTE:
		report(machine, op, op->compute(op));
		break;
	case HY_OP_CHECKSUM:
		for (i = 0; op->scatter && i < op->scatter->blocks; i++)
			sum_pages(op->seed, op->scatter->start[i], HY_BLOCK_SECTORS,
				  op->checksums + i * HY_BLOCK_PAGES);
		sum_pages(op->seed, op->sector, op->count, op->checksums);
		report(machine, op, 0);
		break;
	case HY_OP_FREE:
		free(op->memory);
		break;
	case HY_OP_END:
		end_part(machine, container_of(op, struct part, io.op));
		break;
	default:
		report(machine, op, 0);
	}
}

static void create_buffer(struct target *target, u32 mib)
{
	struct hy_core *core = &target->core;

	core->buffer = need(calloc(1, hy_frames_bytes(mib)));
	hy_frames_init(core->buffer, mib, &core->cache, &core->state);
	hy_core_link(core);
}

static void stock_buffer(struct target *target)
{
	while (target->core.buffer && hy_frames_wanted(target->core.buffer)) {
		struct hy_frame *frame = need(calloc(1, sizeof(*frame)));

		frame->data = target->frame_page;
		hy_frames_give(target->core.buffer, frame);
	}
}

static void name_hoard(struct machine *machine)
{
	struct target *target = machine->target;
	struct hy_core *core = &target->core;

	while (target->hoard_named < target->hoard.count && core->files->hoard.count < HY_WISHES) {
		const struct extent *extent = &target->hoard.items[target->hoard_named++];

		hy_wishes_add(&core->files->hoard, &(struct hy_extent) { extent->sector, extent->count },
			      target->passes == 1);
	}
}

/* Takes one step, so that the workers take turns. */
static void run_worker(struct machine *machine, struct event *event)
{
	struct target *target = machine->target;
	hy_ms_t due = HY_NEVER;
	struct hy_op *op;

	name_hoard(machine);
	op = hy_core_next(&target->core, event - target->workers, core_time(machine), &due);
	if (op)
		clock_soon(&machine->clock, event);
	/* Asking too early does no harm, and is cheaper than moving the timer for each request. */
	else if (due < LLONG_MAX / MILLISECOND && (!event->position || due * MILLISECOND < event->when))
		clock_set(&machine->clock, event, due * MILLISECOND);
	carry_out(machine, op);
}

static void hit_done(struct machine *machine, struct event *event)
{
	struct part *part = container_of(event, struct part, hit);

	if (hy_core_hit_done(&machine->target->core, &part->io.request))
		end_part(machine, part);
	else
		report(machine, hy_core_hit_op(&part->io), 0);
}

static bool try_hit(struct machine *machine, struct part *part)
{
	struct hy_request *request = &part->io.request;

	if (request->metadata || request->durable || !hy_in_one_block(request->sector, request->count) ||
	    !hy_core_hit(&machine->target->core, request, request->write, core_time(machine)))
		return false;
	if (request->write)
		sum_write(machine, request);
	part->hit = (struct event) { .fire = hit_done };
	clock_set(&machine->clock, &part->hit,
		  flash_serve(&machine->flash, machine->clock.now, part->whole->request.operation,
			      request->count));
	return true;
}

static struct hy_op *route(struct machine *machine, struct part *part)
{
	struct hy_core *core = &machine->target->core;
	hy_ms_t now = core_time(machine);

	switch (part->whole->request.operation) {
	case OP_READ:
		return try_hit(machine, part) ? NULL : hy_core_read(core, &part->io, now);
	case OP_WRITE:
		return try_hit(machine, part) ? NULL : hy_core_write(core, &part->io, now);
	case OP_FLUSH:
		return hy_core_flush(core, &part->io, true, now);
	default:
		return hy_core_discard(core, &part->io, now);
	}
}

void target_submit(struct machine *machine, struct io *io)
{
	const struct request *request = &io->request;
	sector_t sector = request->sector, end = sector + request->count;

	machine->target->core.cache.disk_sectors = machine->disk.capacity;
	do {
		struct part *part = need(malloc(sizeof(*part)));
		struct hy_op *op;

		part->whole = io;
		part->io.op.origin = HY_ORIGIN(HY_CAUSE_READ);
		part->io.request = (struct hy_request) {
			.sector = sector,
			.count = min(end - sector, MAX_PART_SECTORS),
			.write = request->operation == OP_WRITE,
			.metadata = request->metadata,
			.durable = request->durable,
		};
		io->parts++;
		stock_buffer(machine->target);
		op = route(machine, part);
		sector += part->io.request.count;
		carry_out(machine, op);
	} while (sector < end);
}

struct hy_files *files_create(const struct hy_settings *settings, u32 nr_slots)
{
	struct hy_files *files = need(calloc(1, hy_files_bytes(nr_slots)));

	hy_files_init(files, settings, nr_slots);
	return files;
}

void files_define(struct hy_files *files, const struct placement *file)
{
	u32 i;

	while (hy_files_define(files, file->id, file->folder, 0, 0) == -EAGAIN)
		;
	for (i = 0; i < file->count; i++)
		while (hy_files_append(files, file->id, &file->extents[i]) == -EAGAIN)
			;
}

/* A history's files have one extent each, and no ages. */
static void begin_pass(struct machine *machine, const struct placement *file)
{
	struct target *target = machine->target;
	struct hoard_plan plan = {};
	struct extents sweep = {};

	hy_prefetch_begin_hoard(&target->core.reads);
	plan.room = (u64)hy_hoard_room(&target->core.reads, core_time(machine)) * HY_BLOCK_SECTORS;
	for (; file; file = file->earlier) {
		struct extent whole = { file->extents->start, file->extents->count };

		hoard_add_file(&plan, &(struct hoard_file) { .bytes = whole.count * HY_SECTOR_BYTES },
			       &(struct extents) { .items = &whole, .count = 1 });
	}
	target->hoard.count = 0;
	target->hoard_named = 0;
	hoard_finish(&plan, &target->hoard, &sweep);
	if (!target->passes++) {
		extents_append(&sweep, &target->hoard);
		swap(sweep, target->hoard);
	}
	extents_clear(&sweep);
	name_hoard(machine);
}

void target_name_file(struct machine *machine, const struct placement *file, enum news news)
{
	struct hy_core *core = &machine->target->core;

	core->cache.disk_sectors = machine->disk.capacity;
	if (!core->files) {
		core->files = files_create(&core->settings, core->cache.map.nr_slots);
		hy_core_link(core);
	}
	if (news == NEWS_HOARD)
		begin_pass(machine, file);
	else if (news == NEWS_PLAY)
		hy_prefetch_play(&core->reads, file->id, core_time(machine));
	else
		files_define(core->files, file);
	if (news == NEWS_OPEN)
		hy_files_open(core->files, file->id, core_time(machine));
	hy_core_files_changed(core);
	wake_workers(machine);
}

/* The cache is as a format leaves it, and that has taken no time. */
static void format(struct target *target, sector_t flash_sectors, sector_t disk_sectors)
{
	struct hy_geometry geometry = hy_geometry_plan(flash_sectors);
	struct hy_core *core = &target->core;
	struct hy_super *super = &core->supers.live;
	struct hy_shape shape = hy_geometry_shape(&geometry);
	u32 i;

	hy_super_init(super, (u8[HY_UUID_BYTES]) {}, &geometry, HY_SECTOR_BYTES);
	super->optional_features = cpu_to_le32(HY_KNOWN_FEATURES);
	target->map_memory = need(calloc(1, hy_map_bytes(shape)));
	/* No data is copied, so its pages can all be one. */
	for (i = 0; i < ARRAY_SIZE(target->reserve); i++)
		target->reserve[i] = target->page_memory;
	hy_core_reserve(core, target->reserve, hy_writeback_room(geometry.nr_slots, U64_MAX));
	hy_core_empty(core, target->map_memory, shape, disk_sectors, 0);
	core->state.mode = HY_MODE_RW;
}

void target_create(struct machine *machine)
{
	/* Nothing else uses the model disk, so these never change. */
	const struct hy_disk_facts facts = { .can_probe = true, .can_stop = true, .shows_others = true };
	struct target *target = need(calloc(1, sizeof(*target)));
	struct hy_core *core = &target->core;
	u32 i;

	machine->target = target;
	for (i = 0; i < HY_CORE_PAGES; i++)
		target->pages[i] = target->page_memory[i];
	for (i = 0; i < HY_WORKERS; i++)
		target->workers[i].fire = run_worker;
	core->settings = machine->setup->settings;
	hy_core_init(core, target->pages, 0);
	format(target, machine->flash_sectors, machine->disk.capacity);
	if (core->settings.buffer_mib)
		create_buffer(target, core->settings.buffer_mib);

	hy_disk_sense(&core->disk, &facts, 0);
	hy_core_resume(core, 0);
	hy_core_tell_power(core, true, 0);
	wake_workers(machine);
}

void target_stop(struct machine *machine)
{
	hy_core_suspend(&machine->target->core);
	wake_workers(machine);
}

void target_destroy(struct target *target)
{
	struct hy_buffer *buffer = target->core.buffer;
	struct hy_frame *frame;
	u32 cursor = 0;

	while (buffer && (frame = hy_frames_dismantle(buffer, &cursor)))
		free(frame);
	free(buffer);
	extents_clear(&target->hoard);
	free(target->core.files);
	free(target->map_memory);
	free(target);
}
