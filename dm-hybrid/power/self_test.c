// SPDX-License-Identifier: GPL-2.0
/*
 * Finds out whether the disk is running a self-test, which a stop would abort.
 * Reading SMART data can load parked heads and restart the drive's timers, so the
 * disk is asked only if someone has sent it a command that could have begun one.
 */
#include <linux/part_stat.h>
#include <linux/slab.h>

#include "command.h"

/* From ACS and SPC. */
#define SMART_TEST_STATUS	363
#define SMART_TEST_RUNNING	0xf0	/* plus the tenths that remain */
#define SMART_TEST_TENTHS	10
#define ASCQ_SELF_TEST		0x09

/* What the SCSI layer has completed, less block I/O and our own. Only a change means anything. */
static u32 foreign_commands(const struct hy_drive *drive)
{
	u32 count = atomic_read(&drive->sdev->iodone_cnt) - atomic_read(&drive->own_commands);
	unsigned int group;

	for (group = 0; group < NR_STAT_GROUPS; group++)
		count -= part_stat_read(drive->bdev, ios[group]);
	return count;
}

bool hy_drive_may_have_begun_test(const struct hy_drive *drive)
{
	return drive->sdev && (!drive->asked_of_test || drive->held_for_test ||
			       foreign_commands(drive) != drive->foreign_commands);
}

static int ask_by_ata(struct hy_drive *drive)
{
	u8 *data = kzalloc(ATA_SECT_SIZE, HY_GFP_COMMAND);
	struct hy_command read = {
		.cdb = {
			ATA_16, ATA16_PIO_IN, ATA16_READ_SECTORS, [4] = ATA_SMART_READ_VALUES,
			[6] = 1, [10] = ATA_SMART_LBAM_PASS, [12] = ATA_SMART_LBAH_PASS,
			[14] = ATA_CMD_SMART,
		},
		.unnoticed = true,
		.data = data,
		.bytes = ATA_SECT_SIZE,
	};
	int answer = data ? hy_execute(drive, &read) : -EAGAIN;

	if (!answer)
		answer = data[SMART_TEST_STATUS] >= SMART_TEST_RUNNING &&
			 data[SMART_TEST_STATUS] <= SMART_TEST_RUNNING + SMART_TEST_TENTHS;
	drive->hangs_on_smart = answer == -ETIMEDOUT;
	kfree(data);
	return answer;
}

static int ask_by_scsi(struct hy_drive *drive)
{
	struct scsi_sense_hdr state;

	return hy_request_sense(drive, &state) ?:
	       state.asc == ASC_NOT_READY && state.ascq == ASCQ_SELF_TEST;
}

int hy_drive_runs_test(struct hy_drive *drive)
{
	u32 commands = foreign_commands(drive);
	int answer = 0;

	if (hy_may_speak_ata(drive) && !drive->hangs_on_smart)
		answer = ask_by_ata(drive);
	if (answer <= 0 && answer != -EAGAIN)
		answer = ask_by_scsi(drive);
	if (answer == -EAGAIN)
		return answer;

	drive->foreign_commands = commands;
	drive->asked_of_test = true;
	/* A disk that cannot say must still be allowed to sleep. */
	return answer > 0;
}

void hy_drive_hold_for_test(struct hy_drive *drive, bool hold)
{
	if (drive->held_for_test != hold)
		hy_drive_keep_resumed(drive, hold);
	drive->held_for_test = hold;
}
