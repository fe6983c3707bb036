// SPDX-License-Identifier: GPL-2.0
/* Every record goes in, since LVM and md in the initramfs would take any bare disk they saw. */
#include "boot/export.h"
#include "boot/folder.h"
#include "boot/tables.h"
#include "device/sysfs.h"
#include "output/report.h"
#include "pair/locate.h"
#include "pair/record.h"
#include "pair/state.h"

/* No choice can leave out a pair that is needed: the initramfs would use its bare disk. */
static bool is_early(const char *name, const struct fields *record, dev_t disk)
{
	bool early = fields_is(record, RECORD_EARLY, "on") || (disk && boot_needs_early(disk));

	if (!early || !fields_find(record, RECORD_FLASH_FILE))
		return early;
	caution("the initramfs cannot start %s, whose flash is a file", name);
	return false;
}

/* By their present names, for the sake of their drivers. */
static void print_devices(const struct fields *record, dev_t disk)
{
	struct block_device flash;
	char path[PATH_MAX];
	struct cache cache;
	char *boot;

	sysfs_node(disk, path);
	if (disk)
		say("%s", path);
	if (locate_flash(record, &flash, &cache))
		say("%s", flash.path);
	boot = fields_find(record, RECORD_BOOT_FOLDER) ?
	       boot_folder_device(fields_text(record, RECORD_BOOT_FOLDER)) : NULL;
	if (boot)
		say("%s", boot);
	free(boot);
}

static int export_one(const char *name, struct fields *record, void *root)
{
	dev_t disk = locate_named_disk(record);
	bool early = is_early(name, record, disk);
	char original[PATH_MAX], copy[PATH_MAX];

	fields_set(record, RECORD_EARLY, early ? "on" : "off");
	if (early) {
		fields_remove(record, RECORD_START);
		print_devices(record, disk);
	}
	config_path(name, original);
	scnprintf(copy, sizeof(copy), "%s%s", (const char *)root, original);
	return config_store(copy, record) ? 0 : fail("cannot write %s: %m", copy);
}

int export_records(const char *root)
{
	return record_for_each(export_one, (void *)root);
}
