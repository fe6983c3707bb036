// SPDX-License-Identifier: GPL-2.0
/* What the messages "file" and "file_open" do. */
#include "dm-hybrid/policy/files.h"
#include "input/map.h"
#include "lib/output.h"
#include "target.h"

void file_submit(struct machine *machine, const struct placement *file, bool opens)
{
	struct hy_cache *cache = &machine->target->cache;
	hy_ms_t now = policy_time(machine);

	cache->disk_sectors = machine->disk.capacity;
	if (!cache->files)
		hy_files_attach(cache, need(calloc(1, hy_files_bytes(cache))));
	hy_files_define(cache, file->id, file->folder, 0, 0);
	hy_files_append(cache, file->id, file->extents, file->count);
	if (opens)
		hy_files_open(cache, file->id, now);
	disk_kick(machine);
}
