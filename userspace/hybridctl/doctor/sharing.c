// SPDX-License-Identifier: GPL-2.0
/* Others on the same drive, and between it and the pair. */
#include <string.h>

#include "doctor/doctor.h"

void check_sharing(const struct drive *drive, struct findings *findings)
{
	const struct field *neighbour;

	for_each_field(neighbour, &drive->neighbours) {
		found(findings, LEVEL_AWAKE, "shared-drive",
		      "%s, on the same drive, is %s. Each use of it wakes the disk.", neighbour->key,
		      neighbour->value);
		suggest(findings, "Move it to the SSD, use it only when you need it, or give it a cache too.");
	}
	if (!drive->direct && drive->unflushed) {
		found(findings, LEVEL_RISK, "hidden-cache",
		      "The kernel never flushes %s, and dm-hybrid cannot through the layer between. A power cut can lose what was written back.",
		      drive->path);
		suggest(findings, "Put the pair directly on the drive, and LUKS or LVM above it. Or turn the drive's cache off: hdparm -W 0 %s",
			drive->path);
	}
	if (drive->direct && drive->uncounted) {
		found(findings, LEVEL_AWAKE, "iostats-off",
		      "The I/O counters of %s are off. dm-hybrid cannot see who else uses it, and so never stops it.",
		      drive->path);
		suggest(findings, "echo 1 >/sys/block/%s/queue/iostats", basename(drive->path));
	}
}
