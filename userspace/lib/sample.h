/* SPDX-License-Identifier: GPL-2.0 */
/* A random sample of a volume's files, by which to tell what share is ready on flash. */
#ifndef LIB_SAMPLE_H
#define LIB_SAMPLE_H

#include "lib/volume.h"

/* The share is then good to five points, nineteen times in twenty. */
#define SAMPLE_FILES	400

/* Starts as all zeroes. */
struct sample {
	u64 files;
	struct extents drawn[SAMPLE_FILES];
};

/* Counts a file. If it is drawn, returns an empty list for the extents that it needs. */
struct extents *sample_draw(struct sample *sample);

/* In RAM, and with no names. A failure only leaves the share unknown. */
void sample_save(const struct sample *sample, const struct volume *volume);
void sample_remove(const struct volume *volume);

/* Estimates how many files the device's volumes have, and how many of them are ready. */
void sample_estimate(const struct hybrid *hybrid, u64 *files, u64 *ready);

#endif
