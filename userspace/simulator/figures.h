/* SPDX-License-Identifier: GPL-2.0 */
/* The drive figures: their defaults, and the file that changes them. */
#ifndef SIMULATOR_FIGURES_H
#define SIMULATOR_FIGURES_H

#include "dm-hybrid/control/tunables.h"
#include "engine/machine.h"

/* Sets the tunables and the figures to their defaults. */
void figures_init(struct setup *setup);
int figures_read(struct setup *setup, const char *path);

/* Sets a figure or a tunable. It reports nothing, but fills in @complaint. */
int figures_set(struct setup *setup, const char *key, const char *text,
		char complaint[HY_COMPLAINT_BYTES]);

/* Call last: the figures that are tunables as well take the tunables' values. */
void figures_follow_tunables(struct setup *setup);

/* For output. Returns the name of figure @index, or NULL past the last. */
const char *figure_get(const struct figures *figures, unsigned int index, u32 *value);

#endif
