/* SPDX-License-Identifier: GPL-2.0 */
/* Boot (boot_start.c), shutdown (boot_stop.c), and the system around both (boot_system.c). */
#ifndef HYBRIDCTL_BOOT_H
#define HYBRIDCTL_BOOT_H

#include <limits.h>
#include <linux/types.h>
#include <sys/types.h>

#include "hybridctl/drive.h"
#include "lib/command.h"
#include "lib/fields.h"
#include "lib/hybrid.h"
#include "lib/sysfs.h"

/*
 * Starts recorded pairs at boot: with their caches if it can, and without if it must.
 */

/* Whether boot is to start the pair on @disk, and neither it nor the user has yet tried. */
bool assemble_is_due(const char *name, const struct fields *record, dev_t disk);

/* Waits for the pair's devices, and starts it. */
int assemble_one(const char *name);

/*
 * Starts the pairs that the initramfs needs, and fails until all run. It does not
 * wait. Unless @insist, it is silent on missing devices and does not try twice.
 */
int assemble_early(bool insist);

/* Once the root is writable, clears the marks of the pairs that run, and ends a soft reboot. */
int assemble_begin(const struct arguments *arguments);

/* Clears those of pairs that run and are not held, as after a plain dmsetup. */
int assemble_unmark(const struct arguments *arguments);

/* At shutdown, starts a stopped pair if it has dirty data, and marks it if it has none. */
int assemble_for_drain(const char *name, const struct fields *record);

/* Once the system is up, does for those pairs what the initramfs could not. */
int assemble_finish(void);

/*
 * Leaves sleeping disks asleep at shutdown.
 */

/* Notes which run and which sleep, before LVM's blkdeactivate can stop them. */
int shutdown_note_pairs(const struct arguments *arguments);

/* Only for the very end, when nothing more will be written to any drive. */
int shutdown_spare_drives(void);

/*
 * Leaves every disk whole at shutdown.
 */

/*
 * Drains each device, and stops those that are not in use. The others send every
 * write to the disk from then on. In a soft reboot these two do nothing.
 */
int shutdown_stop_all(const struct arguments *arguments);

/* The same for the pairs whose flash is a file on that mount, once their own mounts have gone. */
int shutdown_stop_on(const struct arguments *arguments);

/* For the very end: drains, for a short while, what is still running. */
int shutdown_finish(void);

/*
 * What one step of a boot leaves for a later one. A note lasts until the machine stops.
 */

/* Of a pair: the attachment of the disk on which boot has tried to start it. */
#define NOTE_TRIED	"tried"
/* In its place: the pair ran until a shutdown, so the boot that sees this is a soft one. */
#define TRY_AGAIN	"again"
/* Of a pair: why boot has mapped its disk straight, while it keeps its cache for later. */
#define NOTE_BYPASSED	"bypassed"
/* Of a pair: the write_policy that it is to have once it has no mark. */
#define NOTE_HELD	"held"
/* Of a cache, by its UUID: the mark that /boot is known to have. */
#define NOTE_MARK	"mark"
/* Of a pair: the initramfs started it, from its own copy of the record. */
#define NOTE_EARLY	"early"
/* Of a pair: the UUID of a cache that was given up, perhaps where only a copy was at hand. */
#define NOTE_FORGOTTEN	"forgotten"
/* Of a drive, by its number: the sectors that it had written when it was seen asleep. */
#define NOTE_ASLEEP	"asleep"

/* /run is in RAM, so a failure is passed over. */
void note_write(const char *kind, const char *subject, const char *text);

/* An empty note counts as none. */
bool note_read(const char *kind, const char *subject, char text[SYSFS_TEXT_BYTES]);
bool note_is(const char *kind, const char *subject, const char *text);

/*
 * News for udev, systemd, LVM and the initramfs. hybridctl knows none of them: it runs
 * scripts that are installed with their files, and without those it does nothing.
 */

bool boot_is_installed(void);

/* The records have changed. @disk, unless it is 0, is now to be hidden or shown. */
int boot_notify_change(dev_t disk);

/* @event is one of the script's. @argument may be NULL. */
int boot_notify(const char *event, const char *argument);

/* Puts one of the script's questions. Without the script, the answer is yes. */
bool boot_confirms(const char *question);

/* A step of tell-lvm, with up to two devices. False only if the script objects, or fails. */
bool boot_tell_lvm(const char *step, dev_t one, dev_t other);

/*
 * /boot, whether or not it is mounted. No pair lies under it, so it is where the
 * system can leave word for the initramfs. A place is its file system's UUID,
 * followed by its path from the top of that.
 */

/* False if it is not mounted now, or has no UUID. */
bool boot_folder_place(char place[PATH_MAX]);

/* The device that has @place, or NULL. The caller frees it. */
char *boot_folder_device(const char *place);

/*
 * Runs @visit in a child, on a mount of its own, and returns what that does: 0 to 127,
 * or FAILED. Without @writing, the device is not touched, as a hibernated system needs.
 */
int boot_folder_visit(const char *place, bool writing,
		      int (*visit)(const char *folder, const void *context), const void *context);

/*
 * What fstab, crypttab and the kernel's command line want of a disk.
 */

/* Fails if a boot could not put a cache over @disk unnoticed, and has @report say why. */
int boot_check_disk(const struct block_device *disk, void (*report)(const char *format, ...));

/* The same, for a boot that will have the bare disk in place of this device. */
int boot_check_leaving(dev_t number, void (*report)(const char *format, ...));

/* Whether the kernel's command line has this word. */
bool boot_has_option(const char *option);

/* Whether the root's volume group has a physical volume on @disk. */
bool boot_root_shares_group(dev_t disk);

/*
 * Whether the initramfs needs what is on @disk: the root, /usr, swap, a volume to
 * unlock, or the rest of a volume group that has one of those.
 */
bool boot_needs_early(dev_t disk);

#endif
