// SPDX-License-Identifier: GPL-2.0
/* hybridctl grow: lets a running device cover a disk that has become larger. */
#include <sys/mman.h>

#include "command.h"
#include "device/hybrid.h"
#include "device/sysfs.h"
#include "dm-hybrid/map/units.h"
#include "output/phrase.h"
#include "output/report.h"
#include "util/waiting.h"

/* The old table goes on if the new one is refused. */
static int switch_table(const struct hybrid *hybrid, u64 sectors)
{
	const char *name = hybrid->name.kernel;
	struct mapping table;

	if (mapper_query(name, MAPPER_TABLE, &table) ||
	    mapper_load(name, sectors, HYBRID_TARGET, table.line))
		return mapper_fail("cannot grow %s", hybrid->name.text);
	if (mapper_resume(name))
		return mapper_fail("cannot resume %s at its new size", hybrid->name.text);
	return 0;
}

static int grow_running(struct hybrid *hybrid)
{
	u64 unit = sysfs_number(hybrid->mapping.number, "queue/logical_block_size") / HY_SECTOR_BYTES;
	u64 now = hybrid->mapping.sectors;
	u64 sectors = round_down(sysfs_number(hybrid->disk, "size"), unit ?: 1);
	int result;

	if (sectors < now) {
		complain("cannot shrink %s from %llu to %llu sectors", hybrid->name.text, now,
			 sectors);
		advise("Give %s its old size back, and detach the cache before you shrink it.",
		       hybrid->disk_path);
		return FAILED;
	}
	if (sectors == now) {
		say("%s already covers all of %s.", hybrid->name.text, hybrid->disk_path);
		return 0;
	}
	if (hybrid->mapping.suspended)
		return fail("%s is suspended; resume it first with 'dmsetup resume'",
			    hybrid->name.text);

	/* hybridctl's own pages may be on the device, which is suspended for a moment. */
	if (mlockall(MCL_CURRENT))
		caution("cannot lock hybridctl in memory: %m");
	signals_block();
	result = switch_table(hybrid, sectors);
	signals_unblock();
	result = result ?: hybrid_refresh(hybrid);
	if (!result && hybrid_mode_is(hybrid, "failed"))
		return fail("the cache of %s has failed; 'hybridctl doctor' says what to do",
			    hybrid->name.text);
	if (!result)
		say("%s has grown from %s to %s. Now grow what is on it.", hybrid->name.text,
		    size_phrase(now / 2).text, size_phrase(sectors / 2).text);
	return result;
}

static int grow(const struct arguments *arguments)
{
	return with_hybrid(arguments->words[0], grow_running);
}

const struct command grow_command = {
	.name = "grow",
	.synopsis = "NAME",
	.summary = "follow a disk that has become larger",
	.help = "Makes a running device as large as its disk now is. It may stay mounted, and the\n"
		"cache is kept, dirty data included. A stopped device grows when it is started.\n"
		"A device cannot shrink: detach the cache first.\n",
	.min_words = 1,
	.max_words = 1,
	.run = grow,
};
