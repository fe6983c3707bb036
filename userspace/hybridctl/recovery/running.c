// SPDX-License-Identifier: GPL-2.0
/* Asks a running device for its dirty sectors, and stops it. */
#include <string.h>

#include "device/sysfs.h"
#include "device/table.h"
#include "device/users.h"
#include "output/report.h"
#include "pair/layers.h"
#include "recovery/running.h"

bool running_is(const struct pair *pair)
{
	dev_t device = sysfs_mapped(pair->name.kernel);

	return device && pair->disk.path[0] && sysfs_is_hybrid(device) &&
	       sysfs_holds(device, pair->disk.number);
}

/* Sets *@slot to where the next reply starts, or to 0 after the last. */
static bool parse_reply(char *reply, struct extents *dirty, u32 *slot)
{
	const char *line;
	u64 valid;
	u32 block;

	while ((line = strsep(&reply, "\n")) && sscanf(line, "%u %llx", &block, &valid) == 2)
		extents_add_mask(dirty, to_block(block), valid);
	*slot = 0;
	return line && (!strcmp(line, "end") || sscanf(line, "next %u", slot) == 1);
}

static int list_dirty(const struct device_name *name, struct extents *dirty)
{
	char message[32], *reply;
	bool understood;
	u32 slot = 0;

	do {
		scnprintf(message, sizeof(message), "dirty_list %u", slot);
		if (mapper_message(name->kernel, message, &reply))
			return mapper_fail("cannot ask %s what is dirty", name->text);
		understood = parse_reply(reply, dirty, &slot);
		free(reply);
	} while (understood && slot);
	extents_round(dirty, 1, U64_MAX);
	return understood ? 0 : fail("cannot understand what %s says is dirty", name->text);
}

int running_take_over(const struct pair *pair, struct extents *dirty)
{
	const struct device_name *name = &pair->name;
	struct mapping mapping;

	layers_lower(sysfs_mapped(name->kernel));
	if (mapper_query(name->kernel, MAPPER_STATUS, &mapping))
		return mapper_fail("cannot examine %s", name->text);
	if (mapping.open_count) {
		complain("%s is in use", name->text);
		show_users(mapping.number);
		return FAILED;
	}
	if (list_dirty(name, dirty)) {
		advise("To do without that list, run 'hybridctl stop' first.");
		return FAILED;
	}
	return mapper_remove(name->kernel, true) ? mapper_fail("cannot stop %s", name->text) : 0;
}
