// SPDX-License-Identifier: GPL-2.0
/* A linear table over the whole disk, known by the device's UUID. */
#include <fcntl.h>
#include <string.h>
#include <sys/sysmacros.h>

#include "boot/straight.h"
#include "device/sysfs.h"
#include "output/report.h"
#include "pair/layers.h"

#define UUID_PREFIX	"HYBRID-FALLBACK-"

int straight_map(struct pair *pair, const char *uuid)
{
	char line[32], device_uuid[MAPPER_NAME_BYTES];
	const char *name = pair->name.kernel;
	struct block_device *disk = &pair->disk;

	if (block_claim(disk, O_RDONLY))
		return FAILED;
	block_close(disk);
	scnprintf(device_uuid, sizeof(device_uuid), UUID_PREFIX "%s", uuid);
	scnprintf(line, sizeof(line), "%u:%u 0", major(disk->number), minor(disk->number));
	if (mapper_create_with_uuid(name, device_uuid))
		return mapper_fail("cannot make %s", pair->name.text);
	if (mapper_load(name, disk->sectors, "linear", line) || mapper_resume(name)) {
		mapper_fail("cannot map %s straight to its disk", pair->name.text);
		mapper_remove(name, true);
		return FAILED;
	}
	layers_raise(name, disk->number);
	caution("/dev/mapper/%s is running without a cache, straight on %s", name, disk->path);
	return 0;
}

bool maps_straight_through(const struct device_name *name)
{
	struct mapping mapping;

	return !mapper_query(name->kernel, MAPPER_TABLE, &mapping) && !mapping.suspended &&
	       mapping.target_count == 1 && !strcmp(mapping.type, "linear") &&
	       !strcmp(strchrnul(mapping.line, ' '), " 0");
}

bool straight_is_mapped(dev_t device)
{
	char uuid[SYSFS_TEXT_BYTES];

	return sysfs_text(device, "dm/uuid", uuid) && !strncmp(uuid, UUID_PREFIX, strlen(UUID_PREFIX));
}
