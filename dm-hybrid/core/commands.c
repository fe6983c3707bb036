// SPDX-License-Identifier: GPL-2.0
/* What a user, or the system, asks of a cache. */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "core.h"

static void look_again(struct hy_core *core)
{
	if (!core->state.running)
		return;
	hy_retry_all(&core->work);
	hy_wake(&core->work, HY_DISK_WORKER);
}

void hy_core_change_settings(struct hy_core *core, const struct hy_settings *settings, hy_ms_t now)
{
	if (settings->write_policy == HY_WRITE_THROUGH &&
	    core->settings.write_policy != HY_WRITE_THROUGH)
		hy_core_drain(core, 0, now);
	core->settings = *settings;
	look_again(core);
}

int hy_core_drain(struct hy_core *core, hy_ms_t stay_clean, hy_ms_t now)
{
	if (core->state.mode != HY_MODE_RW)
		return -EIO;
	hy_writeback_drain(&core->writeback, now, stay_clean);
	look_again(core);
	return 0;
}

void hy_core_cancel_drain(struct hy_core *core)
{
	hy_end_drain(&core->state, HY_DRAIN_NONE);
	look_again(core);
}

void hy_core_stop_disk(struct hy_core *core, hy_ms_t now)
{
	core->spindle.sleep_wanted = true;
	/* It may have been started since it was last seen stopped. */
	if (core->spindle.spin == HY_SPIN_STOPPED)
		hy_disk_doubt(&core->disk, now);
	look_again(core);
}

void hy_core_start_disk(struct hy_core *core)
{
	core->spindle.wake_wanted = true;
	look_again(core);
}

void hy_core_tell_power(struct hy_core *core, bool spins, hy_ms_t now)
{
	hy_spindle_observe(&core->spindle, now, spins ? HY_SPIN_SPINNING : HY_SPIN_STOPPED);
	if (spins)
		hy_spindle_used(&core->spindle, now);
	look_again(core);
}

void hy_core_clear_stats(struct hy_core *core, hy_ms_t now)
{
	hy_spindle_meter(&core->spindle, now);
	hy_stats_clear(&core->stats, now);
	core->writeback.flash_errors = 0;
}

void hy_core_forget_flash(struct hy_core *core)
{
	core->stats.flash_errors = 0;
	core->stats.checksum_errors = 0;
	core->stats.table_repairs = 0;
	core->writeback.flash_errors = 0;
}

void hy_core_forget(struct hy_core *core)
{
	memset(&core->writes.runs, 0, sizeof(core->writes.runs));
	hy_spindown_forget(&core->spindle.spindown);
	hy_prefetch_forget(&core->reads);
	hy_cache_commit_soon(&core->cache);
}

struct hy_files *hy_core_take_files(struct hy_core *core)
{
	struct hy_files *files = core->files;

	core->files = NULL;
	hy_core_link(core);
	hy_prefetch_abandon(&core->reads);
	hy_fills_cancel_pins(&core->fills, 0, core->cache.disk_sectors);
	return files;
}

void hy_core_files_changed(struct hy_core *core)
{
	hy_cache_commit_when_due(&core->cache);
	if (core->reads.for_files.budget || core->files->pins.count || core->files->fetches.count ||
	    core->files->hoard.count)
		hy_wake(&core->work, HY_DISK_WORKER);
}

void hy_core_carry_on(struct hy_core *core, hy_ms_t now)
{
	if (!core->state.running)
		return;
	hy_retry_all(&core->work);
	hy_wake_all(&core->work);
	hy_trim_when_due(&core->trimmer, now);
}

void hy_core_enter_phase(struct hy_core *core, enum hy_phase phase, hy_ms_t now)
{
	core->state.phase = phase;
	if (core->state.running)
		hy_disk_system_sleep(&core->disk, phase == HY_PHASE_AWAKE, now);
	hy_core_carry_on(core, now);
}

void hy_core_give_up_image(struct hy_core *core, hy_ms_t now)
{
	if (likely(!core->state.awaits_image))
		return;
	core->state.awaits_image = false;
	hy_supers_flag(&core->supers, HY_SUPER_HIBERNATED, core->state.phase == HY_PHASE_HIBERNATING);
	if (core->state.mode == HY_MODE_RW)
		hy_supers_update(&core->supers);
	hy_core_carry_on(core, now);
}
