/* SPDX-License-Identifier: GPL-2.0 */
/* The facts that doctor gathers, and its checks. */
#ifndef HYBRIDCTL_DOCTOR_H
#define HYBRIDCTL_DOCTOR_H

#include <limits.h>
#include <linux/kernel.h>

#include "hybridctl/status.h"
#include "lib/fields.h"
#include "lib/text.h"

/*
 * What doctor has found. Documentation/reference.md lists every ID.
 */

enum level {
	LEVEL_RISK,	/* to data, or to the disk's life */
	LEVEL_AWAKE,	/* wakes the disk, or keeps it spinning */
	LEVEL_HINT,	/* could be better, but is not a fault */
	LEVELS,
};

struct finding {
	enum level level;
	const char *id;
	char *device;		/* NULL for the machine as a whole */
	char *problem, *fix;
};

struct findings {
	struct finding *items;
	size_t count;
	const char *device;	/* that the next ones are about */
};

/* Each found() is followed by one suggest(). */
__printf(4, 5) void found(struct findings *findings, enum level level, const char *id,
			  const char *format, ...);
__printf(2, 3) void suggest(struct findings *findings, const char *format, ...);

/* All but the hints. */
size_t findings_faults(const struct findings *findings);

/* The gravest come first. */
void findings_print_text(const struct findings *findings);
void findings_print_json(const struct findings *findings);
void findings_clear(struct findings *findings);

/*
 * examine.c gathers facts from the kernel's RAM, and the checks judge them. A
 * check reads nothing but configuration files, and none opens a drive.
 */

struct machine {
	const char *root;		/* put before each file's path; NULL if none may be read */
	struct fields processes;	/* their names, as keys */
	bool has_battery;
};

/* One hybrid device. */
struct checkup {
	const struct machine *machine;
	const struct snapshot *snapshot;
	struct fields wakers;		/* the last day's wakes, by process */
	u64 outside_wakes;		/* in the last day */
	bool usb_flash;
	bool swap_over_file;		/* swap is on it, and its flash is a file */
	bool file_unowned;		/* its flash file has holes, or shares blocks */
	bool file_mirrored;		/* that file is on a btrfs RAID */
	const char *loader_reads;	/* what of the boot loader's is on it, or NULL */
	char twin[PATH_MAX];		/* a member of its mirror that would die with it */
	bool watch_declined;		/* boot.watch is off */
	bool saved;			/* it has a record */
};

/* A drive that holds the disk, or part of it. */
struct drive {
	char path[PATH_MAX];
	bool hidden;			/* from the target, as by a loop device */
	bool unstoppable, unaskable;
	bool uncounted;			/* queue/iostats is off */
	bool unflushed;			/* it is on USB, and the kernel sends it no flush */
	u64 autosuspend_seconds;	/* 0 without runtime PM */
	struct fields udev;		/* its properties */
	struct fields neighbours;	/* other partitions in use, each with its use */
};

/* A file system on the hybrid device. */
struct mount {
	const char *path, *type, *options;
	bool repeated;			/* the file system is mounted elsewhere too, and earlier */
	bool watched;
	bool opaque;			/* its files cannot be followed down to the cache */
};

/* Checks the machine, and of all the running devices either each or @only one. */
int examine(const struct snapshots *snapshots, const struct device_name *only,
	    struct findings *findings);

/* What needs a person now. It uses only the snapshot. */
void check_health(const struct snapshot *snapshot, struct findings *findings);

void check_target(const struct checkup *checkup, struct findings *findings);
void check_layout(const struct checkup *checkup, struct findings *findings);
void check_drive(const struct checkup *checkup, const struct drive *drive, struct findings *findings);
void check_polling(const struct checkup *checkup, const struct drive *drive,
		   struct findings *findings);
void check_timers(const struct checkup *checkup, const struct drive *drive,
		  struct findings *findings);
void check_mount(const struct checkup *checkup, const struct mount *mount,
		 struct findings *findings);
void check_kernel(const struct machine *machine, struct findings *findings);

/* Whether it is dm-hybrid's job to stop the disk. If not, another's timer is welcome. */
bool target_stops_disk(const struct checkup *checkup);

/*
 * The machine's processes, mounts and swap areas, from /proc.
 */

/* A block device that is mounted, or with a NULL path is swap. */
struct use {
	dev_t device;
	char *path, *type, *options;
};

struct system {
	struct machine machine;
	struct fields watched;	/* what each "hybridctl watch" has open, as keys */
	struct use *uses;
	size_t count;
};

#define for_each_use(use, system) \
	for ((use) = (system)->uses; \
	     (use) && (use) != (system)->uses + (system)->count; (use)++)

void system_read(struct system *system);
void system_clear(struct system *system);

/*
 * Other programs' configuration files. Each path is taken below @root. Line ends,
 * a byte order mark, comments and stray spaces make no difference.
 */

#define BLANKS	" \t"

/* Gives each path that matches @pattern as a key, in order. */
void settings_find(const char *root, const char *pattern, struct fields *paths);

/* Takes KEY=VALUE, KEY="VALUE" and KEY+=VALUE. */
bool settings_read(const char *root, const char *path, struct fields *fields);

/* Takes the next word off *@rest, or gives NULL. */
char *next_word(char **rest);

#endif
