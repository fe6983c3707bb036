/* SPDX-License-Identifier: GPL-2.0 */
/* What one step of a boot leaves for a later one. A note lasts until the machine stops. */
#ifndef HYBRIDCTL_BOOT_NOTES_H
#define HYBRIDCTL_BOOT_NOTES_H

#include "device/sysfs.h"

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

#endif
