/* SPDX-License-Identifier: GPL-2.0 */
/* What one step of a boot leaves for a later one. A note lasts until the machine stops. */
#ifndef HYBRIDCTL_BOOT_NOTES_H
#define HYBRIDCTL_BOOT_NOTES_H

#include "util/fields.h"

/* Of a pair: the attachment of the disk on which boot has tried to start it. */
#define NOTE_TRIED	"tried"
/* Of a pair: the initramfs started it, from its own copy of the record. */
#define NOTE_EARLY	"early"
/* Of a pair: the UUID of a cache that was given up, perhaps where only a copy was at hand. */
#define NOTE_FORGOTTEN	"forgotten"
/* Of a drive, by its number: the sectors that it had written when it was seen asleep. */
#define NOTE_ASLEEP	"asleep"

/* /run is in RAM, so a failure is passed over. */
void note_write(const char *kind, const char *subject, const char *text);
bool note_is(const char *kind, const char *subject, const char *text);

#endif
