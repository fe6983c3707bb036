/* SPDX-License-Identifier: GPL-2.0 */
/* How the files of power/ send a command. */
#ifndef DM_HYBRID_COMMAND_H
#define DM_HYBRID_COMMAND_H

#include <linux/ata.h>
#include <scsi/scsi_cmnd.h>
#include <scsi/scsi_device.h>
#include <scsi/scsi_eh.h>

#include "drive.h"

/* ATA PASS-THROUGH (16), from SAT. */
#define ATA16_NO_DATA		0x06
#define ATA16_PIO_IN		0x08
#define ATA16_READ_SECTORS	0x0e
#define ATA16_RETURN_REGISTERS	0x20

#define ASC_NOT_READY		0x04

/* The worker that asks may be the one that would free memory. */
#define HY_GFP_COMMAND		(GFP_NOIO | __GFP_NORETRY | __GFP_NOWARN)

struct hy_command {
	u8 cdb[16];
	/*
	 * It neither resumes a runtime-suspended disk, nor restarts its autosuspend
	 * timer, nor waits for a free tag.
	 */
	bool unnoticed;
	unsigned int timeout;		/* in jiffies, if the usual one is too short */
	void *data;			/* gets what the drive sends */
	unsigned int bytes;

	struct scsi_sense_hdr header;
	u8 sense[SCSI_SENSE_BUFFERSIZE];
};

/*
 * Returns 0, -EAGAIN if the command was not carried out for a passing reason,
 * -EOPNOTSUPP if it was refused, -ETIMEDOUT or -EIO.
 */
int hy_execute(struct hy_drive *drive, struct hy_command *command);

/* What the drive says of itself. By SPC this changes no power condition, and restarts no timer. */
int hy_request_sense(struct hy_drive *drive, struct scsi_sense_hdr *state);

/* Whether an ATA command is worth trying. Like udev, it spares USB sticks, which may hang. */
static inline bool hy_may_speak_ata(const struct hy_drive *drive)
{
	return drive->probe_answered || (!drive->refuses_ata_stop && !drive->sdev->removable);
}

#endif
