/* SPDX-License-Identifier: GPL-2.0 */
/*
 * examine.c gathers facts from the kernel's RAM, and the checks judge them. A
 * check reads nothing but configuration files, and none opens a drive.
 */
#ifndef HYBRIDCTL_DOCTOR_H
#define HYBRIDCTL_DOCTOR_H

#include "doctor/findings.h"
#include "status/snapshot.h"

struct machine {
	const char *root;		/* put before each file's path; NULL if none may be read */
	struct fields processes;	/* their names, as keys */
	bool has_battery;
};

/* One hybrid device. */
struct patient {
	const struct machine *machine;
	const struct snapshot *snapshot;
	struct fields wakers;		/* the last day's wakes, by process */
	u64 outside_wakes;		/* in the last day */
	bool usb_flash;
	bool swap_over_file;		/* swap is on it, and its flash is a file */
	bool file_borrows;		/* its flash file has holes, or shares blocks */
	bool file_mirrored;		/* that file is on a btrfs RAID */
	const char *loader_reads;	/* what of the boot loader's is on it, or NULL */
	char twin[PATH_MAX];		/* a member of its mirror that would die with it */
	bool watch_declined;		/* boot.watch is off */
};

/* A drive that holds the disk, or part of it. */
struct drive {
	char path[PATH_MAX];
	bool direct;			/* no md or dm lies between */
	bool uncounted;			/* queue/iostats is off */
	bool unflushed;			/* it is on USB, and the kernel sends it no flush */
	u64 autosuspend_seconds;	/* 0 without runtime PM */
	struct fields udev;		/* its properties, each key after "E:" */
	struct fields neighbours;	/* other partitions in use, each with its use */
};

/* A file system on the hybrid device. */
struct mount {
	const char *path, *type, *options;
	bool repeated;			/* the file system is mounted elsewhere too, and earlier */
	bool watched;
};

/* Checks the machine, and of all the running devices either each or @only one. */
int examine(const struct snapshots *snapshots, const struct device_name *only,
	    struct findings *findings);

void check_target(const struct patient *patient, struct findings *findings);
void check_layout(const struct patient *patient, struct findings *findings);
void check_sharing(const struct drive *drive, struct findings *findings);
void check_polling(const struct patient *patient, const struct drive *drive,
		   struct findings *findings);
void check_timers(const struct patient *patient, const struct drive *drive,
		  struct findings *findings);
void check_mount(const struct patient *patient, const struct mount *mount, struct findings *findings);
void check_kernel(const struct machine *machine, struct findings *findings);
void check_saved(const struct hybrid *hybrid, const struct fields *record,
		 struct findings *findings);
void check_stopped(const struct snapshots *running, struct findings *findings);

/* Whether it is dm-hybrid's job to stop the disk. If not, another's timer is welcome. */
bool target_stops_disk(const struct patient *patient);

#endif
