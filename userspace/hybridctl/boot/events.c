// SPDX-License-Identifier: GPL-2.0
/* Tells udev which devices are bare disks, and which pairs it is time to start. */
#include <string.h>

#include "boot/assemble.h"
#include "boot/events.h"
#include "device/partitions.h"
#include "device/sysfs.h"
#include "output/report.h"
#include "pair/locate.h"
#include "pair/record.h"

/* As systemd-escape would, so that the name stays one word and comes back whole as %I. */
static void add_unit(FILE *units, const char *name)
{
	fputs(" dm-hybrid@", units);
	for (; *name; name++) {
		if (isalnum((unsigned char)*name) || *name == '_')
			fputc(*name, units);
		else
			fprintf(units, "\\x%02x", (unsigned char)*name);
	}
	fputs(".service", units);
}

static bool is_bare(const struct fields *record, dev_t device)
{
	return is_recorded_disk(record, device) || is_recorded_disk(record, sysfs_drive(device));
}

static bool may_complete_pair(const struct fields *record, dev_t device)
{
	return is_recorded_disk(record, device) ||
	       (!fields_find(record, RECORD_FLASH_FILE) &&
		sysfs_number(device, "size") == fields_number(record, RECORD_FLASH_SECTORS));
}

struct event {
	dev_t device;
	FILE *units;
};

/* The pair's device has its own in their place. */
static bool is_stray_partition(const struct fields *record, dev_t device)
{
	dev_t drive = sysfs_drive(device);

	return drive != device && drive == locate_named_disk(record) &&
	       sysfs_number(drive, "size") >= fields_number(record, RECORD_DISK_SECTORS);
}

static int describe_for(const char *name, struct fields *record, void *context)
{
	const struct event *event = context;
	struct block_device disk;

	/* Hiding a disk that is mounted would make systemd unmount it. */
	if (record_is_pending(record) || !locate_disk(record, NULL, &disk))
		return 0;
	if (is_bare(record, event->device))
		printf("DM_HYBRID_BARE=1\nDM_HYBRID_NAME=%s\n", name);
	else if (sysfs_drive(disk.number) == event->device && sysfs_mapped(name))
		puts("DM_HYBRID_DRIVE=1");
	if (is_stray_partition(record, event->device))
		puts("DM_HYBRID_STRAY=1");
	if (sysfs_mapped(name) == (partitions_parent(event->device) ?: event->device))
		puts("DM_HYBRID_PAIR=1");
	if (may_complete_pair(record, event->device) &&
	    assemble_is_due(name, record, locate_named_disk(record)))
		add_unit(event->units, name);
	return 0;
}

void events_describe(dev_t device)
{
	const char *earlier = getenv("DM_HYBRID_NAME");
	char *units = NULL;
	size_t size;
	struct event event = { .device = device, .units = need(open_memstream(&units, &size)) };

	/* A disk that was detached while in use has no record, but still lies under its name. */
	if (earlier && (sysfs_holds(sysfs_mapped(earlier), device) ||
			sysfs_holds(sysfs_mapped(earlier), sysfs_drive(device))))
		puts("DM_HYBRID_BARE=1");
	/* udev drops all that a failing program prints, so one bad record must not fail it. */
	record_for_each(describe_for, &event);
	fclose(event.units);
	if (size)
		printf("DM_HYBRID_UNITS=%s\n", units + 1);
	free(units);
}
