// SPDX-License-Identifier: GPL-2.0
/* Partitions are hybridctl's to map. Volumes are LVM's, which is only asked. */
#include <string.h>

#include "boot/notify.h"
#include "boot/tables.h"
#include "device/lineage.h"
#include "device/mapper.h"
#include "device/partitions.h"
#include "device/signature.h"
#include "device/sysfs.h"
#include "output/report.h"
#include "pair/layers.h"
#include "pair/record.h"
#include "util/waiting.h"

/* udev opens a device for a moment after each change to it. */
#define PATIENCE_MS	2000

static bool has_uuid(dev_t device, const char *prefix)
{
	char uuid[SYSFS_TEXT_BYTES];

	return sysfs_text(device, "dm/uuid", uuid) && !strncmp(uuid, prefix, strlen(prefix));
}

static bool is_volume(dev_t device)
{
	return has_uuid(device, "LVM-");
}

/* @other is the step's second device, or 0. */
static bool tell_of_physical_volumes(const char *step, dev_t whole, dev_t other)
{
	dev_t *devices = sysfs_devices(), *each;
	struct signature signature;
	bool agreed = true;

	for (each = devices; *each && boot_is_installed(); each++)
		if ((*each == whole || partitions_parent(*each) == whole) &&
		    signature_read(*each, SIGNATURE_LVM, &signature))
			agreed &= boot_tell_lvm(step, *each, other);
	free(devices);
	return agreed;
}

int layers_check(dev_t disk)
{
	if (tell_of_physical_volumes("check", disk, 0))
		return 0;
	advise("In /etc/lvm/lvm.conf, list only the devices to reject: LVM accepts all others.");
	return FAILED;
}

bool layers_share_group(dev_t device, dev_t disk)
{
	dev_t volume = lineage_find(device, is_volume), *above;
	bool shared;

	if (!volume)
		return false;
	above = lineage_above(disk);
	/* Through its pair if it has one, which may spare the disk a wake. */
	shared = !tell_of_physical_volumes("outside", has_uuid(*above, "HYBRID-") ? *above : disk,
					   volume);
	/* A new pair has yet to take the partitions over. */
	if (!shared && has_uuid(*above, "HYBRID-") && partitions_are_known(disk))
		shared = !tell_of_physical_volumes("outside", disk, volume);
	free(above);
	return shared;
}

void layers_raise(const char *name, dev_t disk)
{
	dev_t device = sysfs_mapped(name);

	if (!device)
		return;
	partitions_drop(disk);
	partitions_map(name, disk);
	tell_of_physical_volumes("activate", device, 0);
}

/* Whether nothing has it open but partitions and volumes of which the same is true. */
static bool is_idle(dev_t device)
{
	dev_t *above = lineage_above(device), *each;
	char name[SYSFS_TEXT_BYTES];
	struct mapping mapping;
	bool idle = true;

	for (each = above; *each && idle; each++)
		idle = (is_volume(*each) || partitions_parent(*each)) && is_idle(*each);
	idle = idle && sysfs_text(device, "dm/name", name) &&
	       !mapper_query(name, MAPPER_STATUS, &mapping) && !mapping.suspended &&
	       mapping.open_count == each - above;
	free(above);
	return idle;
}

static bool is_covered(dev_t device)
{
	dev_t *above = lineage_above(device);
	bool covered = *above;

	free(above);
	return covered;
}

/* LVM takes a volume's hidden parts along, so those are gone by their turn. */
static void remove_above(dev_t device, dev_t physical)
{
	dev_t *above = lineage_above(device), *each;
	char name[SYSFS_TEXT_BYTES];

	for (each = above; *each; each++) {
		remove_above(*each, is_volume(*each) ? physical : *each);
		if (!sysfs_text(*each, "dm/name", name) || is_covered(*each))
			continue;
		if (is_volume(*each))
			boot_tell_lvm("deactivate", *each, physical);
		else
			mapper_remove(name, true);
	}
	free(above);
}

void layers_lower(dev_t device)
{
	u64 deadline = now_ms() + PATIENCE_MS;

	if (!is_covered(device))
		return;
	while (!is_idle(device)) {
		if (now_ms() > deadline)
			return;
		poll_pause();
	}
	remove_above(device, device);
}

void layers_return(dev_t disk, bool may_have_partitions)
{
	if (!disk)
		return;
	if (may_have_partitions)
		partitions_restore(disk);
	tell_of_physical_volumes("release", disk, 0);
}

static int adopt(const char *name, struct fields *record, void *context)
{
	dev_t device = sysfs_mapped(name);

	(void)record;
	(void)context;
	if (device && boot_needs_early(device))
		tell_of_physical_volumes("adopt", device, 0);
	return 0;
}

void layers_finish_boot(void)
{
	record_for_each(adopt, NULL);
	boot_tell_lvm("filter", 0, 0);
}
