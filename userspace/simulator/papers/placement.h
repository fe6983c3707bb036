/* SPDX-License-Identifier: GPL-2.0 */
/* Files that live either on the disk or on flash, and are moved by PDC or by PB-PDC. */
#ifndef SIMULATOR_PLACEMENT_H
#define SIMULATOR_PLACEMENT_H

#include "dm-hybrid/policy/cache.h"
#include "engine/machine.h"

struct file_store {
	struct hy_cache cache;	/* only its files and its size count */
	void *map_memory;
	bool by_pattern;	/* PB-PDC */
	u64 moves;
};

void store_create(struct file_store *store, const struct machine *machine, bool by_pattern);
void store_destroy(struct file_store *store);

/* A file starts on the disk, where all that belongs to no known file stays. */
void store_add_file(struct file_store *store, const struct placement *file);
bool store_is_on_flash(const struct file_store *store, sector_t sector);

/* Goes to the device that has the file. Returns the time at which it completes. */
s64 store_serve(struct file_store *store, struct machine *machine, s64 now,
		const struct request *request);

#endif
