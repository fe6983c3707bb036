// SPDX-License-Identifier: GPL-2.0
/* Layouts that create refuses, but that can come about later. */
#include "doctor/doctor.h"

static void check_flash_file(const struct patient *patient, const char *name,
			     struct findings *findings)
{
	if (patient->file_mirrored) {
		found(findings, LEVEL_RISK, "flash-file-mirrored",
		      "Its flash is a file on a btrfs RAID, which cannot tell a stale copy of that file from a good one.");
		suggest(findings, "Run hybridctl detach %s, and create it anew with a partition as flash.",
			name);
	}
	if (patient->file_borrows) {
		found(findings, LEVEL_RISK, "flash-file-shared",
		      "Its flash file shares blocks with a copy or a snapshot, or has holes, so a write can run out of space.");
		suggest(findings, "Remove the copy. Or unmount it, then: hybridctl stop %1$s && hybridctl start %1$s",
			name);
	}
}

void check_layout(const struct patient *patient, struct findings *findings)
{
	struct shell_word name = shell_word(patient->snapshot->hybrid.name.text);

	if (patient->loader_reads) {
		found(findings, LEVEL_RISK, "under-boot",
		      "It holds %s, which is read at boot from the bare disk, without the newest writes.",
		      patient->loader_reads);
		suggest(findings, "Move that to a partition with no cache, or run: hybridctl detach %s",
			name.text);
	}
	if (patient->twin[0]) {
		found(findings, LEVEL_RISK, "mirror-on-one-ssd",
		      "It is mirrored with %s, and the failure of one SSD would take both.", patient->twin);
		suggest(findings, "Run hybridctl detach %s. Then give it another SSD, or put one cache above the mirror.",
			name.text);
	}
	check_flash_file(patient, name.text, findings);
}
