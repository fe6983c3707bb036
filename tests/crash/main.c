// SPDX-License-Identifier: GPL-2.0
/*
 * crash FIRST_SEED SEEDS [trace]: for each seed, makes a pair of drives and starts a cache on them
 * again and again. Each time it gets requests, messages and perhaps errors, until a crash or a stop.
 */
#include <string.h>

#include "ledger.h"
#include "rot.h"
#include "soundness.h"
#include "target.h"
#include "wakeups.h"
#include "workload.h"

#define STARTS		32
#define FILES		6

static struct hy_geometry geometry;
static enum { NO_CACHE, CACHE, EITHER } on_flash;
static bool table_is_whole;
static bool saved_all_checksums;	/* at the last stop, and nothing has happened since */
static bool caches_are_full;		/* the drives', after a crash of the kernel */
static bool burst_was_cut;		/* by the last crash, and no drive had failed */
static bool drive_has_failed;		/* since the last start that succeeded */
static bool had_table_of_checksums;
static bool flush_is_to_fail;		/* the disk's, once both write-back and requests need one */
static u32 pass_until;
static u64 power_cuts, kernel_crashes, stops, drive_errors, flash_deaths;

static void draw_settings(struct hy_settings *settings)
{
	static const char * const choices[][5] = {
		{ "write_policy", "nvcache", "read_only", "read_write", "through" },
		{ "peak_pages", "0", "8", "64", "100000" },
		{ "sequential_kib", "0", "16", "64", "256" },
		{ "reads_first", "off", "off", "off", "on" },
		{ "dirty_ahead", "off", "on", "on", "on" },
		{ "replacement", "lru", "rct", "swt", "srt" },
		{ "fill_blocks", "off", "off", "on", "on" },
		{ "scan_mib", "0", "1", "2", "8" },
		{ "cluster_slots", "off", "off", "on", "on" },
		{ "wear_leveling", "off", "dynamic", "static", "static" },
		{ "block_prefetch", "off", "off", "off", "on" },
		{ "reach_min_kib", "0", "64", "256", "1024" },
		{ "reach_max_kib", "128", "512", "1024", "2048" },
		{ "file_policy", "off", "pb_pdc", "both", "both" },
		{ "hot_writes", "1", "2", "4", "8" },
		{ "period_requests", "10", "50", "100", "500" },
		{ "pin_limit", "0", "10", "70", "90" },
		{ "buffer_mib", "1", "1", "1", "2" },
		{ "buffer_policy", "lru", "dwb", "dac", "dac" },
		{ "buffer_max_age", "1", "1", "5", "120" },
		{ "dac_period", "1", "16", "64", "256" },
		{ "dirty_limit", "1", "10", "30", "95" },
		{ "dirty_max_age", "0", "1", "10", "60" },
		{ "idle_writeback", "off", "off", "on", "on" },
		{ "spindown", "off", "1", "2", "30" },
		{ "power_probe", "off", "off", "on", "on" },
	};
	char complaint[HY_COMPLAINT_BYTES];
	u32 i;

	hy_settings_init(settings);
	for (i = 0; i < ARRAY_SIZE(choices); i++) {
		const char *name = choices[i][0], *value = choices[i][1 + pick(4)];

		if (one_in(2))
			continue;
		require(!hy_settings_set(settings, name, value, true, complaint), "%s", complaint);
		trace("%s %s", name, value);
	}
}

static void draw_temper(struct temper *temper)
{
	u32 i;

	*temper = (struct temper) {};
	temper->drive_bits[HY_FLASH] = 4 + pick(13);
	temper->drive_bits[HY_DISK] = 6 + pick(13);
	for (i = 0; i < HY_WORKERS; i++)
		temper->worker_bits[i] = pick(14);
	temper->caller_bits = pick(12);
	temper->stall_odds = 8 << pick(10);
	temper->blocks = one_in(2);
	temper->simple_flush = !one_in(4);
	temper->overwrites_busily = one_in(2);
	temper->can_trim = !one_in(4);
	temper->facts.can_probe = !one_in(4);
	temper->facts.can_stop = !one_in(4);
	temper->facts.shows_others = true;
	temper->facts.may_have_begun_test = one_in(4);
	if (one_in(3)) {
		temper->facts.stripes = (struct hy_stripes) { 1 << pick(5), 2 + spread(3) };
		temper->facts.stripes.skew = pick(temper->facts.stripes.chunk * temper->facts.stripes.width);
	}
	temper->facts.partly_asleep = one_in(8);
	temper->facts.half_asleep = temper->facts.partly_asleep && one_in(2);
	temper->memory_odds = one_in(4) ? 1 + spread(5) : 0;
}

static void draw_errors(void)
{
	u32 kinds = 1 + spread(2);

	machine.temper.only_requests_fail = one_in(3);
	while (kinds--) {
		u32 drive = pick(2), kind = one_in(2) ? HY_OP_FLUSH : pick(HY_OP_ZERO + 1);

		machine.temper.error_odds[drive][kind] = 1 + spread(6);
		trace("errors: drive %u, kind %u", drive, kind);
	}
}

/* The caches are far smaller than the module allows, so that they fill at once. */
static void make_drives(void)
{
	sector_t flash, disk, table;

	/* From 32 groups on, both further tables have to take the last slots. */
	geometry.nr_slots = HY_GROUP_SLOTS * (one_in(8) ? 32 : 5 + pick(4) + spread(4));
	geometry.nr_cells = one_in(2) ? HY_GROUP_SLOTS * (1 + spread(4)) : 0;
	geometry.table_pages = hy_table_pages(geometry.nr_slots + geometry.nr_cells);
	table = geometry.table_pages * HY_META_SECTORS * (geometry.nr_cells ? 4 : 1);
	geometry.data_sector = round_up(HY_TABLE_SECTOR + table, HY_BLOCK_SECTORS);
	flash = geometry.data_sector + geometry.nr_slots * HY_BLOCK_SECTORS;
	disk = HY_MIN_DISK_SECTORS + pick(min(geometry.nr_slots * 3, 1024U) * HY_BLOCK_SECTORS);
	trace("%u slots and %u cells from sector %llu, %llu sectors of disk", geometry.nr_slots,
	      geometry.nr_cells, geometry.data_sector, disk);

	machine = (struct machine) { .at_rest = check_wakeups };
	drive_init(&machine.drives[HY_FLASH], flash, flash);
	drive_init(&machine.drives[HY_DISK], disk, disk);
	target_room = 1 + spread(5) % HY_RUN_BLOCKS;
	gaps_begin();
	ledger_init(&machine.drives[HY_DISK]);
	on_flash = NO_CACHE;
	table_is_whole = false;
	saved_all_checksums = false;
	caches_are_full = false;
	burst_was_cut = false;
	had_table_of_checksums = false;
}

static void crash_within(u32 bits)
{
	machine.crash_in = 1 + spread(bits);
}

static bool works(void)
{
	require(machine.core->state.mode == HY_MODE_RW || machine.errors,
		"the cache has failed, and no drive has");
	return machine.core->state.mode == HY_MODE_RW;
}

static bool start(void)
{
	struct hy_settings settings;
	bool had_checksums = saved_all_checksums, is_torn = burst_was_cut;
	bool had_table = had_table_of_checksums, table_was_whole = table_is_whole;
	bool blank, had_cache = on_flash == CACHE, had_none = on_flash == NO_CACHE;
	int error;

	draw_settings(&settings);
	settings.accept_disk = one_in(32);
	draw_temper(&machine.temper);
	if (one_in(16))
		draw_errors();
	if (one_in(had_cache ? 8 : 2))
		machine.crash_in = 1 + pick(one_in(2) ? 48 : 256);
	on_flash = had_cache ? CACHE : EITHER;
	saved_all_checksums = false;
	burst_was_cut = false;
	error = target_start(&settings, &geometry, &blank);
	machine.crash_in = 0;
	require(!error || machine.errors, "wrong data or metadata: the start fails with %d", error);
	if (error)
		return false;

	require(blank ? !had_cache : !had_none, "wrong data: the flash is %s",
		blank ? "blank" : "still a cache");
	require(machine.core->start != HY_START_CHANGED || settings.accept_disk ||
		machine.core->task.held, "wrong data: the disk seems to have changed");
	on_flash = CACHE;
	table_is_whole = !machine.errors;
	machine.data_given_up &= !!machine.core->cache.map.nr_dirty;
	require(!had_checksums || machine.errors || all_is_summed(), "wrong data: a stop or a crash at rest has lost checksums");
	require(!is_torn || machine.core->cache.generations.begun,
		"wrong data: the disk has a part of a generation, and the cache does not know");
	if (had_table && had_cache && !machine.core->task.held)
		gaps_check(drive_has_failed || machine.errors || !table_was_whole);
	gaps_allow_present();
	had_table_of_checksums = hy_super_has_checksums(&machine.core->supers.live);
	drive_has_failed = false;
	ledger_check_all(&machine.core->cache);
	return true;
}

static bool requests_have_passed(void)
{
	return workload.left <= pass_until;
}

static void let_requests_pass(u32 count)
{
	pass_until = workload.left - min(workload.left, count);
	await(requests_have_passed, "a request");
}

static void name_file(void)
{
	struct hy_extent extents[4];
	u32 count = 1 + pick(ARRAY_SIZE(extents)), id = 1 + pick(FILES), reads = spread(4), i;

	for (i = 0; i < count; i++)
		extents[i] = workload_extent();
	target_name_file(id, id % 2, reads, spread(6), extents, count);
}

static void vouch(void)
{
	sector_t end = machine.drives[HY_DISK].sectors, first = one_in(2) ? 0 : pick(end);
	sector_t witness = workload_extent().start;

	target_vouch(first, end, witness, one_in(2));
}

static void restore_image(void)
{
	u32 left = workload.left;

	workload.left = 0;
	if (target_restore()) {
		require(machine.errors, "wrong data or metadata: the load after hibernation fails");
		longjmp(machine.crash, 1);
	}
	ledger_check_all(&machine.core->cache);
	workload_begin(left);
}

static void sleep_system(void)
{
	target_enter_phase(one_in(2) ? HY_PHASE_SUSPENDING : HY_PHASE_HIBERNATING);
	if (works()) {
		ledger_flush();
		workload.all_durable = true;
	}
	if (one_in(4))
		crash_within(5);
	let_requests_pass(spread(6));
	/* A real restore follows a power cycle, which ends what a failed flush has left. */
	if (machine.core->state.phase == HY_PHASE_HIBERNATING && one_in(4) &&
	    !machine.drives[HY_DISK].flush_failed)
		restore_image();
	workload.all_durable = false;
	target_enter_phase(HY_PHASE_AWAKE);
}

static void send_message(void)
{
	struct hy_extent extent = workload_extent();
	struct hy_core *core = machine.core;
	struct hy_settings settings;
	u32 choice = pick(24);

	trace("%llu message %u", machine.clock, choice);
	switch (choice) {
	case 0 ... 2:
		target_drain(one_in(4) ? spread(14) : 0);
		break;
	case 3:
		locked(hy_core_cancel_drain(core));
		break;
	case 4:
		draw_settings(&settings);
		target_change_settings(&settings);
		break;
	case 5:
		locked(hy_core_stop_disk(core, now()));
		break;
	case 6:
		locked(hy_core_start_disk(core));
		break;
	case 7 ... 8:
		name_file();
		break;
	case 9:
		target_open_file(1 + pick(FILES));
		break;
	case 10:
		target_forget_file(1 + pick(FILES));
		break;
	case 11:
		target_pin(&extent, one_in(2));
		break;
	case 12:
		extent.count = machine.drives[HY_DISK].sectors - extent.start;
		target_unpin(&extent);
		break;
	case 13:
		target_drop_cache();
		break;
	case 14:
		target_shrink_buffer(spread(8));
		break;
	case 15:
		vouch();
		break;
	case 16:
		sleep_system();
		break;
	case 17:
		target_play_file(1 + pick(FILES));
		break;
	case 18 ... 19:
		target_hoard(&extent, one_in(4), one_in(2));
		break;
	case 20:
		target_fetch(&extent, hy_list_by_worth(pick(HY_RANKED_LISTS)));
		break;
	case 21 ... 22:
		target_scrub(one_in(2) ? 0 : pick(core->cache.map.nr_entries));
		break;
	default:
		/* As hdparm does. */
		machine.disk_stopped = true;
	}
}

static bool burst_meets_debt(void)
{
	return machine.core->copier.stage == HY_COPIER_WRITING &&
	       (hy_spindle_owes(&machine.core->spindle) || machine.core->disk.nr_writes);
}

static bool message_is_due(void)
{
	if (flush_is_to_fail && burst_meets_debt())
		machine.temper.error_odds[HY_DISK][HY_OP_FLUSH] = 2;
	return requests_have_passed() || workload.overtook;
}

static void serve(void)
{
	u32 between_messages = 4 << pick(6);
	bool has_errors = one_in(2);

	flush_is_to_fail = has_errors && one_in(2);
	target_resume();
	if (!machine.errors && !machine.crash_in && one_in(8))
		rot_for_a_while();
	workload_begin(1 + pick(32 << pick(5)));
	while (workload.left) {
		pass_until = workload.left - min_t(u32, workload.left, 1 + pick(between_messages));
		await(message_is_due, "a request");
		if (workload.overtook && one_in(2)) {
			machine_stall_disk_writes();
			target_drain(0);
		} else {
			send_message();
		}
		workload.overtook = false;
		if (has_errors && one_in(2)) {
			draw_errors();
			has_errors = false;
		}
		/* A failed cache changes no more. */
		if (!works())
			workload.left = min(workload.left, 16U);
	}
}

static bool drain_has_ended(void)
{
	return machine.core->state.drain != HY_DRAIN_RUNNING && !workload.in_flight;
}

static void suspend(void)
{
	target_suspend();
	if (works())
		ledger_flush();
}

static void retire(void)
{
	target_drain(HY_HOUR);
	await(drain_has_ended, "a drain");
	require(machine.core->state.drain == HY_DRAIN_DONE || machine.errors, "a drain has failed");
	suspend();
	if (!works() || machine.core->cache.map.nr_dirty)
		return;
	on_flash = EITHER;
	table_is_whole = false;
	if (one_in(2))
		machine.crash_in = 1 + pick(12);
	if (!target_retire())
		on_flash = NO_CACHE;
}

/* Makes the cache one from before there were spare tables, which the next start has to add. */
static void remove_spare(void)
{
	struct hy_super super = machine.core->supers.live;
	u32 copy, i;

	super.optional_features &= ~cpu_to_le32(HY_FEATURE_SPARE | HY_FEATURE_CHECKSUMS);
	hy_super_seal(&super);
	for (copy = 0; copy < HY_SUPER_COPIES; copy++)
		for (i = 0; i < HY_META_SECTORS; i++)
			machine.drives[HY_FLASH].contents[HY_SUPER_SECTOR(copy) + i] =
				contents_of((u8 *)&super + i * HY_SECTOR_BYTES);
	had_table_of_checksums = false;
	table_is_whole = false;
}

static void check_bare_disk(void)
{
	const struct drive *disk = &machine.drives[HY_DISK];

	if (!machine.torn && !machine.data_given_up && !disk->flush_failed)
		soundness_check(disk);
}

static bool has_come_to_rest(void)
{
	return !workload.left && !workload.in_flight && machine_is_at_rest();
}

/* A burst that gives way to requests goes on by a timer. */
static bool write_back_has_ended(void)
{
	return has_come_to_rest() && !machine.core->writeback.bursting;
}

/* Every life that gets so far is to end with this. */
static bool only_deaths;

/* At once, or while the disk is at work. */
static void lose_flash(void)
{
	trace("%llu the flash is to die", machine.clock);
	machine.flash_dies_in = spread(5);
	machine.flash_is_dead = !machine.flash_dies_in;
	if (one_in(2))
		target_drain(0);
	workload.left = 1 + pick(64);
	machine.user_turn = machine.clock;
	await(write_back_has_ended, "the work after the flash's death");
	flash_deaths += machine.flash_is_dead && !machine.torn && !machine.data_given_up;
	check_bare_disk();
}

static bool has_settled(void)
{
	const struct hy_map *map = &machine.core->cache.map;

	require(machine.errors || hy_is_resting(&machine.core->state) ||
		now() - machine.core->cache.last_request < HY_HOUR, "wrong data: checksums are never saved");
	return has_come_to_rest() &&
	       (machine.errors || hy_is_resting(&machine.core->state) ||
		!(map->loose.count || map->changed.count || map->uncopied.count || map->unsummed.count));
}

static bool table_has_all_checksums(void)
{
	return machine.core->state.mode == HY_MODE_RW && !machine.errors && all_is_summed() &&
	       table_is_whole && !machine.core->state.awaits_image &&
	       hy_super_has_checksums(&machine.core->supers.live);
}

/* Returns whether the core has stopped in good order, so that another may take over from it. */
static bool live(void)
{
	if (!start() || (caches_are_full && one_in(2)))
		return false;
	serve();
	while (works() && one_in(8)) {
		suspend();
		serve();
	}
	if (one_in(4) || only_deaths) {
		lose_flash();
		return false;
	}
	if (one_in(16)) {
		await(has_settled, "the saving of checksums");
		require(machine.errors || machine.core->state.awaits_image || all_is_summed(),
			"wrong data: a page has no checksum");
		saved_all_checksums = table_has_all_checksums();
		return false;
	}
	if (!one_in(4)) {
		/* In the thick of it, or else after the timers have had their turn. */
		if (!one_in(8))
			workload.left = 64;
		workload.crash_when_durable = one_in(2);
		if (!workload.crash_when_durable)
			crash_within(7);
		machine.user_turn = machine.clock;
		let_requests_pass(workload.left);
		await(machine_is_at_rest, "the background work");
		return false;
	}

	if (one_in(3))
		crash_within(6);
	if (one_in(3))
		retire();
	else
		suspend();
	if (machine.core->state.mode == HY_MODE_RW && one_in(4))
		remove_spare();
	saved_all_checksums = table_has_all_checksums();
	stops++;
	return one_in(2);
}

static bool burst_changes_disk(void)
{
	const struct hy_writeback *writeback = &machine.core->writeback;
	const struct hy_copy *copy;

	for (copy = writeback->copies; copy < writeback->copies + writeback->nr_copies; copy++)
		if (!copy->padding && copy->sectors && hy_map_slot(&machine.core->cache.map, copy->slot)->written)
			return true;
	return false;
}

static void crash(bool had_spare)
{
	struct drive *flash = &machine.drives[HY_FLASH], *disk = &machine.drives[HY_DISK];
	enum hy_copier_stage stage = machine.core->copier.stage;

	machine.torn |= stage == HY_COPIER_WRITING || stage == HY_COPIER_FLUSHING;
	burst_was_cut = (stage == HY_COPIER_WRITING || stage == HY_COPIER_FLUSHING) && !machine.errors &&
			burst_changes_disk();
	machine_boot();
	caches_are_full = !caches_are_full && !flash->flush_failed && !disk->flush_failed && one_in(3);
	if (caches_are_full) {
		trace("the kernel crashes");
		kernel_crashes++;
		return;
	}
	trace("the power fails");
	power_cuts++;
	drive_cut_power(flash);
	machine.data_given_up |= disk->flush_failed;
	drive_cut_power(disk);
	check_bare_disk();
	if (table_is_whole && had_spare && one_in(6)) {
		sector_t table = one_in(4) ? hy_spare_plan(&geometry).sector : HY_TABLE_SECTOR;

		trace("a sector of the table at %llu goes bad", table);
		flash->contents[table + spread(3)] = GARBAGE;
		table_is_whole = false;
		saved_all_checksums = false;
	} else if (saved_all_checksums && one_in(2)) {
		sector_t table = hy_checksums_sector(&geometry, one_in(4));

		trace("a sector of the checksums at %llu goes bad", table);
		flash->contents[table + spread(3)] = GARBAGE;
		table_is_whole = false;
	}
}

static bool lives_to_stop(void)
{
	if (setjmp(machine.crash))
		return false;
	return live();
}

static void live_until_crash(void)
{
	bool stopped = lives_to_stop();

	drive_has_failed |= !!machine.errors;
	if (hy_is_loaded(&machine.core->state))
		gaps_allow_present();
	if (stopped && !machine.drives[HY_FLASH].flush_failed && !machine.drives[HY_DISK].flush_failed)
		machine.crash_in = 0;
	else
		crash(hy_super_has_spare(&machine.core->supers.live));
	drive_errors += machine.errors;
}

static void run_seed(u32 seed)
{
	u32 starts;

	seed_begin(seed);
	make_drives();
	machine_boot();
	for (starts = 0; starts < STARTS; starts++)
		live_until_crash();
	machine_boot();
	ledger_exit();
	drive_exit(&machine.drives[HY_FLASH]);
	drive_exit(&machine.drives[HY_DISK]);
	contents_forget();
}

int main(int argc, char **argv)
{
	u32 first, count, seed;

	tracing = argc == 4 && !strcmp(argv[3], "trace");
	only_deaths = getenv("DEATHS");
	if (argc != 3 + tracing || kstrtou32(argv[1], 10, &first) || kstrtou32(argv[2], 10, &count) ||
	    !count) {
		fprintf(stderr, "usage: %s FIRST_SEED SEEDS [trace]\n", argv[0]);
		return 2;
	}
	for (seed = first; seed - first < count; seed++)
		run_seed(seed);
	printf("ok crash: seeds %u to %u: %llu power cuts, %llu deaths of the flash, %llu kernel crashes, %llu stops, %llu requests, %llu errors of the drives\n",
	       first, seed - 1, power_cuts, flash_deaths, kernel_crashes, stops, workload.checked, drive_errors);
	return 0;
}
