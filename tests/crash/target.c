// SPDX-License-Identifier: GPL-2.0
/* Takes a core through its life, and gives it messages. Other things go on wherever it waits. */
#include <string.h>

#include "dm-hybrid/core/format/witness.h"
#include "target.h"

/* The Unix time at which the clock read zero. */
#define EPOCH	1700000000

u32 target_room = HY_RUN_BLOCKS;
static void *map_memory;

/* Where the module drops the lock, and takes it again. */
static void let_others_in(void)
{
	u32 steps = spread(3);

	while (steps-- && !machine_is_at_rest())
		machine_step();
}

static bool task_has_ended(void)
{
	return !machine.core->task.step;
}

static int run_task(const struct hy_step *steps, const char *name)
{
	trace("%llu %s begins", machine.clock, name);
	locked(hy_task_begin(machine.core, steps));
	await_progress(task_has_ended, name);
	trace("%llu %s ends: %d", machine.clock, name, machine.core->task.result);
	return machine.core->task.result;
}

static bool workers_sleep(void)
{
	return !machine.core->work.awake;
}

static void await_rest(void)
{
	await_progress(workers_sleep, "the wait for the workers");
	require(machine_is_at_rest() && hy_core_is_still(machine.core), "an operation outlasts the stop");
	require(!machine.nr_fills, "a fill's memory is never freed");
}

static struct hy_core *make_core(const struct hy_settings *settings)
{
	static u64 memory[HY_CORE_PAGES][HY_PAGE_BYTES / sizeof(u64)];
	static hy_block_t compared[HY_MOST_COMPARED];
	static void *pages[HY_CORE_PAGES];
	struct hy_core *core = ram_alloc(sizeof(*core));
	u32 i;

	for (i = 0; i < HY_CORE_PAGES; i++)
		pages[i] = memory[i];
	core->settings = *settings;
	hy_core_init(core, pages, now());
	hy_core_reserve(core, pages, target_room);
	core->state.epoch = EPOCH;
	core->task.flash_sectors = machine.drives[HY_FLASH].sectors;
	core->task.compared = compared;
	core->trimmer.possible = machine.temper.can_trim;
	return core;
}

static void empty_index(struct hy_shape shape)
{
	map_memory = ram_alloc(hy_map_bytes(shape));
	hy_core_empty(machine.core, map_memory, shape, machine.drives[HY_DISK].sectors, now());
}

static int plan_format(const struct hy_geometry *geometry, struct hy_shape *shape)
{
	u8 uuid[HY_UUID_BYTES];
	u32 i;

	for (i = 0; i < HY_UUID_BYTES; i++)
		uuid[i] = pick(256);
	hy_super_init(&machine.core->supers.live, uuid, geometry, HY_SECTOR_BYTES);
	*shape = hy_geometry_shape(geometry);
	return run_task(hy_task_check_blank, "the check for blank flash");
}

static int load(struct hy_core *old, const struct hy_geometry *geometry, bool *blank)
{
	struct hy_core *core = machine.core;
	int error = run_task(hy_task_examine, "the examination");
	struct hy_shape shape;

	if (error)
		return error;
	*blank = core->task.verdict == HY_FORMAT_BLANK;
	if (*blank)
		error = plan_format(geometry, &shape);
	else if (core->task.verdict == HY_FORMAT_OK)
		shape = hy_super_shape(&core->supers.live);
	else
		error = -EINVAL;
	require(!error || machine.errors, "wrong data or metadata: %s",
		hy_verdict_text(*blank ? HY_FORMAT_FOREIGN : core->task.verdict));
	if (error)
		return error;

	hy_core_reset(core, now());
	if (old)
		ram_free(map_memory);
	empty_index(shape);
	if (old) {
		hy_core_inherit(core, old);
		core->task.held = old->state.mode == HY_MODE_RW;
	}
	return *blank ? run_task(hy_task_format, "the format") : run_task(hy_task_load, "the load");
}

int target_start(const struct hy_settings *settings, const struct hy_geometry *geometry,
		 bool *blank)
{
	struct hy_core *old = machine.core;
	int error;

	machine.core = make_core(settings);
	machine.errors = 0;
	error = load(old, geometry, blank);
	await_rest();
	ram_free(old);
	machine.core->settings.accept_disk = false;
	if (!error)
		machine.core->state.mode = HY_MODE_RW;
	return error;
}

static void make_buffer(void)
{
	struct hy_core *core = machine.core;
	u32 mib = core->settings.buffer_mib;

	if (!mib || core->buffer || core->state.phase != HY_PHASE_AWAKE)
		return;
	core->buffer = ram_alloc(hy_frames_bytes(mib));
	hy_frames_init(core->buffer, mib, &core->cache, &core->state);
	hy_core_link(core);
}

static bool buffer_is_settled(void)
{
	return hy_buffer_is_settled(machine.core->buffer);
}

/* That of a failed cache stays, for the sake of its dirty pages. */
static void unmake_buffer(void)
{
	struct hy_buffer *buffer = machine.core->buffer;
	struct hy_frame *frame;
	u32 cursor = 0;

	if (!buffer)
		return;
	buffer->closed = true;
	locked(hy_migrate_all(buffer, NULL));
	await_progress(buffer_is_settled, "the emptying of the buffer");
	if (buffer->nr_unclean)
		return;
	machine.core->buffer = NULL;
	hy_core_link(machine.core);
	while ((frame = hy_frames_dismantle(buffer, &cursor)))
		ram_free(frame);
	ram_free(buffer);
}

void target_resume(void)
{
	locked(hy_core_resume(machine.core, now()));
	make_buffer();
}

static bool requests_have_ended(void)
{
	return list_empty(&machine.parts);
}

void target_suspend(void)
{
	await(requests_have_ended, "a request");
	unmake_buffer();
	locked(hy_core_suspend(machine.core));
	run_task(hy_task_stop, "the stop");
	await_rest();
}

int target_retire(void)
{
	int error = run_task(hy_task_retire, "the retirement");

	await_rest();
	machine.core->state.mode = error ? HY_MODE_FAILED : HY_MODE_RETIRED;
	return error;
}

void target_enter_phase(enum hy_phase phase)
{
	struct hy_core *core = machine.core;
	bool hibernation = phase == HY_PHASE_HIBERNATING || core->state.phase == HY_PHASE_HIBERNATING;

	if (phase != HY_PHASE_AWAKE)
		unmake_buffer();
	locked(hy_core_enter_phase(core, phase, now()));
	make_buffer();
	if (phase != HY_PHASE_AWAKE && !core->state.awaits_image)
		run_task(hy_task_settle, "the settling");
	if (hibernation)
		run_task(hy_task_mark, "the marking");
}

static bool is_still(void)
{
	return requests_have_ended() && hy_core_is_still(machine.core);
}

int target_restore(void)
{
	struct hy_core *core = machine.core;
	int error;

	await(is_still, "the wait for an image");
	if (core->state.mode != HY_MODE_RW)
		return -EIO;
	core->state.mode = HY_MODE_INACTIVE;
	core->task.held = false;
	error = run_task(hy_task_examine, "the examination");
	if (error || core->task.verdict != HY_FORMAT_OK)
		return error ?: -EINVAL;
	ram_free(map_memory);
	empty_index(hy_super_shape(&core->supers.live));
	error = run_task(hy_task_load, "the load");
	if (error)
		return error;
	core->state.mode = HY_MODE_RW;
	locked(hy_core_carry_on(core, now()));
	return 0;
}

void target_change_settings(const struct hy_settings *settings)
{
	struct hy_core *core = machine.core;
	bool remake = settings->buffer_mib != core->settings.buffer_mib ||
		      settings->buffer_policy != core->settings.buffer_policy;

	locked(hy_core_change_settings(core, settings, now()));
	if (remake) {
		unmake_buffer();
		make_buffer();
	}
}

void target_drain(hy_ms_t stay_clean)
{
	locked(hy_core_give_up_image(machine.core, now()));
	locked(hy_core_drain(machine.core, stay_clean, now()));
}

void target_shrink_buffer(u32 frames)
{
	struct hy_buffer *buffer = machine.core->buffer;

	while (buffer && frames--) {
		struct hy_frame *frame;

		lock();
		frame = hy_frames_take(buffer);
		hy_migrate_when_due(buffer);
		unlock("the shrinker");
		ram_free(frame);
		let_others_in();
	}
}

static bool ranking_has_ended(void)
{
	return !machine.core->files || machine.core->files->ranking.stage != HY_RANKING_SORTING;
}

void target_drop_cache(void)
{
	struct hy_core *core = machine.core;
	struct hy_files *files;
	u32 next = 0;
	bool more;

	locked(hy_core_give_up_image(core, now()));
	await_progress(ranking_has_ended, "the ranking");
	locked(files = hy_core_take_files(core));
	ram_free(files);
	do {
		lock();
		more = hy_cache_drop_clean(&core->cache, &next);
		if (!more)
			hy_core_forget(core);
		unlock("dropping the cache");
	} while (more);
}

void target_vouch(sector_t start, sector_t end, sector_t witness, bool has_log)
{
	struct hy_core *core = machine.core;

	lock();
	hy_volumes_vouch(core->witnessing.wanted.volumes, start, end, witness, has_log);
	core->witnessing.wanted.changed = true;
	hy_wake(&core->work, HY_DISK_WORKER);
	unlock("vouching for a volume");
}

static struct hy_files *files(void)
{
	struct hy_core *core = machine.core;

	if (!core->files) {
		core->files = ram_alloc(hy_files_bytes(core->cache.map.nr_slots));
		hy_files_init(core->files, &core->settings, core->cache.map.nr_slots);
		hy_core_link(core);
	}
	return core->files;
}

#define until_done(call) ({			\
	int _result;				\
						\
	do {					\
		lock();				\
		_result = call;			\
		unlock(#call);			\
		let_others_in();		\
	} while (_result == -EAGAIN);		\
})

void target_name_file(u64 id, u64 folder, u32 reads, u32 writes, const struct hy_extent *extents,
		      u32 count)
{
	struct hy_files *table = files();

	until_done(hy_files_define(table, id, folder, reads, writes));
	for (; count--; extents++)
		until_done(hy_files_append(table, id, extents));
	locked(hy_core_files_changed(machine.core));
}

void target_open_file(u64 id)
{
	struct hy_files *table = files();

	locked(hy_files_open(table, id, now()));
	locked(hy_core_files_changed(machine.core));
}

void target_play_file(u64 id)
{
	files();
	locked(hy_prefetch_play(&machine.core->reads, id, now()));
	locked(hy_core_files_changed(machine.core));
}

void target_hoard(const struct hy_extent *extent, bool anew, bool urgent)
{
	struct hy_wishes *hoard = &files()->hoard;

	if (anew)
		locked(hy_prefetch_begin_hoard(&machine.core->reads));
	lock();
	if (hy_hoard_room(&machine.core->reads, now()) && hoard->count < HY_WISHES)
		hy_wishes_add(hoard, extent, urgent);
	hy_core_files_changed(machine.core);
	unlock("queueing for the hoard");
}

void target_fetch(const struct hy_extent *extent, enum hy_list list)
{
	struct hy_files *table = files();

	lock();
	if (!table->fetches.count) {
		table->fetch_list = list;
		hy_wishes_add(&table->fetches, extent, true);
	}
	hy_core_files_changed(machine.core);
	unlock("queueing a fetch");
}

void target_scrub(u32 first_slot)
{
	struct hy_scrubber *scrubber = &machine.core->scrubber;

	require(machine.errors || machine.rots || !(scrubber->disk_repairs + scrubber->flash_repairs + scrubber->nr_lost),
		"wrong data: a scrub has raised a false alarm");
	locked(hy_core_give_up_image(machine.core, now()));
	lock();
	if (!hy_scrub_begin(scrubber, first_slot) && one_in(2))
		hy_scrub_cancel(scrubber);
	unlock("beginning a scrub");
}

void target_forget_file(u64 id)
{
	struct hy_files *table = files();

	until_done(hy_files_forget(table, id));
}

void target_pin(const struct hy_extent *extent, bool urgent)
{
	struct hy_tally tally = { .sector = extent->start, .end = extent->start + extent->count };
	struct hy_cache *cache = &machine.core->cache;
	struct hy_wishes *pins = &files()->pins;
	bool room = true;

	while (room && tally.sector < tally.end)
		locked(room = hy_pins_tally(cache, &tally, true));
	lock();
	if (room && tally.cached < extent->count && pins->count < HY_WISHES)
		hy_wishes_add(pins, extent, urgent);
	hy_core_files_changed(machine.core);
	unlock("queueing a pin");
}

void target_unpin(const struct hy_extent *extent)
{
	struct hy_wishes *pins = &files()->pins;
	struct hy_core *core = machine.core;
	u32 next = 0;
	bool more;

	lock();
	hy_wishes_cancel(pins, extent);
	hy_fills_cancel_pins(&core->fills, extent->start, extent->start + extent->count);
	unlock("cancelling pins");
	do
		locked(more = hy_pins_release(&core->cache, extent, 1, &next));
	while (more);
	locked(hy_core_files_changed(core));
}
