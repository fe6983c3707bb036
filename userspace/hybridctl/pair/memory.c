// SPDX-License-Identifier: GPL-2.0
/* Reckons a cache's RAM by the module's own sums, and compares it with the machine's. */
#include <string.h>

#include "dm-hybrid/control/tunables.h"
#include "dm-hybrid/map/map.h"
#include "output/phrase.h"
#include "output/report.h"
#include "pair/memory.h"

#define MIB_KIB		1024ULL
/* The pages for write-back and commits, and the reserves of bios. */
#define FIXED_KIB	(3 * MIB_KIB)
/* Fills hold at most this much at a time, and do without if memory is short. */
#define BORROWED_KIB	(32 * MIB_KIB)

static u64 meminfo_kib(const char *key)
{
	FILE *file = fopen("/proc/meminfo", "re");
	char line[128];
	u64 kib = U64_MAX;

	if (!file)
		return kib;
	while (fgets(line, sizeof(line), file))
		if (!strncmp(line, key, strlen(key)))
			kib = strtoull(line + strlen(key), NULL, 10);
	fclose(file);
	return kib;
}

static u64 index_kib(const struct pair *pair)
{
	u64 bytes = hy_map_bytes(hy_geometry_plan(pair->flash.sectors).nr_slots);

	/* The kernel needs page tables for it, and a list of its pages. */
	return DIV_ROUND_UP(bytes + bytes / 128, 1024);
}

static u64 buffer_kib(const struct pair *pair)
{
	const char *mib = fields_find(&pair->tunables, "buffer_mib");

	return strtoull(mib ?: hy_tunable_find("buffer_mib")->preset, NULL, 10) * MIB_KIB;
}

int memory_check(const struct pair *pair)
{
	u64 room = meminfo_kib("MemAvailable:") / 4 * 3, quarter = meminfo_kib("MemTotal:") / 4;

	if (buffer_kib(pair) > quarter)
		return fail("buffer_mib must be at most %llu here, a quarter of the RAM",
			    quarter / MIB_KIB);
	if (index_kib(pair) + FIXED_KIB < room)
		return 0;
	complain("not enough memory: %s of flash needs %s of RAM, and only %s can be spared",
		 size_phrase(pair->flash.sectors / 2).text,
		 size_phrase(index_kib(pair) + FIXED_KIB).text, size_phrase(room).text);
	advise("Give it a smaller partition, volume or file. Each GiB takes about 1.3 MiB of RAM.");
	return FAILED;
}

void memory_say(const struct pair *pair)
{
	/* The buffer has spare pages, and a record of each page. */
	u64 buffer = buffer_kib(pair) + buffer_kib(pair) / 8;

	say("The cache will take %s of RAM, and borrow up to %s more while it reads the disk.",
	    size_phrase(index_kib(pair) + FIXED_KIB + buffer).text, size_phrase(BORROWED_KIB).text);
}
