/* SPDX-License-Identifier: GPL-2.0 */
/* How long the disk idles before the target stops it. */
#ifndef DM_HYBRID_SPINDOWN_H
#define DM_HYBRID_SPINDOWN_H

#include "daily.h"
#include "settings.h"

#define HY_TIMEOUT_CHOICES	20

struct hy_spindown {
	/* What each timeout would have cost over the recent gaps. */
	struct {
		u32 idle_ms;
		u32 stops;
	} hindsight[HY_TIMEOUT_CHOICES];
	struct hy_daily wakes;
};

/* Learns from the time between two uses of the disk. */
void hy_spindown_note_gap(struct hy_spindown *spindown, hy_ms_t gap);
void hy_spindown_forget(struct hy_spindown *spindown);

/* The idle time that costs as much energy as a wake. */
hy_ms_t hy_break_even(const struct hy_settings *settings);

/* HY_NEVER if the disk is not to be stopped. */
hy_ms_t hy_spindown_timeout(struct hy_spindown *spindown, const struct hy_settings *settings,
			    hy_ms_t now);

#endif
