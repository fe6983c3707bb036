// SPDX-License-Identifier: GPL-2.0
/* The commands that ask whether a disk spins, stop it and start it. */
#include "../compat.h"
#include "command.h"

#define MAX_UNANSWERED_PROBES	5
#define MAX_FAILED_STOPS	3

/* A probe that takes this long has waited for a spin-up, its own or someone else's. */
#define SLOW_PROBE		HZ
#define MAX_SLOW_PROBES		2

/* From SAT and SPC. */
#define ATA_RETURN_DESCRIPTOR	9
#define ATA_RETURN_BYTES	14
#define ASCQ_ATA_REGISTERS	0x1d
#define ASCQ_NEEDS_START	0x02
#define ASC_LOW_POWER		0x5e

/* Byte 4 of START STOP UNIT, from SBC. */
#define UNIT_START		0x01
#define UNIT_STANDBY		0x30
#define UNIT_OWN_TIMERS		0x70

/* The ATA count register. Zero means standby, so it is believed only beside a sound status. */
static int count_register(const struct hy_command *reply)
{
	const u8 *descriptor = scsi_sense_desc_find(reply->sense, sizeof(reply->sense),
						    ATA_RETURN_DESCRIPTOR);
	u8 status, count;

	if (descriptor && descriptor + ATA_RETURN_BYTES <= reply->sense + sizeof(reply->sense)) {
		status = descriptor[13];
		count = descriptor[5];
	} else if (reply->header.response_code < 0x72 && !reply->header.asc &&
		   reply->header.ascq == ASCQ_ATA_REGISTERS) {
		status = reply->sense[4];
		count = reply->sense[6];
	} else {
		return -EIO;
	}
	return (status & (ATA_BUSY | ATA_DRDY | ATA_DF | ATA_ERR)) == ATA_DRDY ? count : -EIO;
}

static void give_up_probe(struct hy_drive *drive, const char *reason)
{
	drive->probe_given_up = true;
	sdev_printk(KERN_NOTICE, drive->sdev, "dm-hybrid: %s, and is not asked again\n", reason);
}

static void note_unanswered(struct hy_drive *drive, int error)
{
	/* Some bridges hang on any ATA command, and all I/O waits for their reset. */
	if (error == -EOPNOTSUPP || (error == -ETIMEDOUT && !drive->probe_answered))
		drive->refuses_ata_stop = true;
	else if (error == -EAGAIN || ++drive->unanswered_probes < MAX_UNANSWERED_PROBES)
		return;
	give_up_probe(drive, "the disk does not tell its power state");
}

static enum hy_spin ask(struct hy_drive *drive)
{
	struct hy_command check = {
		.cdb = { ATA_16, ATA16_NO_DATA, ATA16_RETURN_REGISTERS, [14] = ATA_CMD_CHK_POWER },
		.unnoticed = true,
	};
	int mode = hy_execute(drive, &check) ?: count_register(&check);

	if (mode < 0) {
		note_unanswered(drive, mode);
		return HY_SPIN_UNKNOWN;
	}
	drive->probe_answered = true;
	drive->unanswered_probes = 0;
	/* 0x00 and 0x01 are kinds of standby, and 0x40 is an NV cache mode with no spin. */
	return mode <= 0x01 || mode == 0x40 ? HY_SPIN_STOPPED : HY_SPIN_SPINNING;
}

static enum hy_spin ask_by_scsi(struct hy_drive *drive)
{
	/* Standby_z and standby_y, each by timer and by command. */
	static const u8 standby[] = { 0x02, 0x04, 0x09, 0x0a };
	struct scsi_sense_hdr state;

	if (hy_request_sense(drive, &state))
		return HY_SPIN_UNKNOWN;
	drive->needs_start = state.asc == ASC_NOT_READY && state.ascq == ASCQ_NEEDS_START;
	if (drive->needs_start ||
	    (state.asc == ASC_LOW_POWER && memchr(standby, state.ascq, sizeof(standby))))
		return HY_SPIN_STOPPED;
	return HY_SPIN_SPINNING;
}

enum hy_spin hy_drive_probe(struct hy_drive *drive)
{
	unsigned long began = jiffies;
	enum hy_spin spin;

	if (drive->probes_by_scsi)
		return ask_by_scsi(drive);
	spin = ask(drive);
	if (spin == HY_SPIN_STOPPED)
		drive->slow_probes = 0;
	else if (spin == HY_SPIN_SPINNING && !drive->probe_proven &&
		 time_after(jiffies, began + SLOW_PROBE) && ++drive->slow_probes == MAX_SLOW_PROBES)
		give_up_probe(drive, "the disk wakes when it is asked for its power state");
	return spin;
}

/*
 * Just after a stop, the right answer is known. Some USB bridges give another, or
 * give it and then start the disk, which a second probe shows.
 */
static bool probe_tells_truth(struct hy_drive *drive)
{
	enum hy_spin spin = ask(drive);

	if (spin == HY_SPIN_STOPPED)
		spin = ask(drive);
	drive->probe_proven = spin == HY_SPIN_STOPPED;
	if (spin == HY_SPIN_SPINNING)
		give_up_probe(drive, "the disk says that it spins just after it was stopped");
	return spin != HY_SPIN_SPINNING;
}

enum hy_stop_method hy_drive_stop_method(const struct hy_drive *drive)
{
	/* An SSD in the disk's place has no spindle to stop. */
	if (!drive->sdev || !hy_bdev_rotates(drive->bdev))
		return HY_STOP_NONE;
	/* A bridge that has never returned an answer may be swallowing ATA commands. */
	if (!drive->refuses_scsi_stop &&
	    (drive->refuses_ata_stop || (drive->probe_given_up && !drive->probe_answered)))
		return HY_STOP_SCSI;
	return drive->refuses_ata_stop ? HY_STOP_NONE : HY_STOP_ATA;
}

/*
 * A disk stopped by SCSI fails I/O until it is started. That would hit whoever
 * else uses it, unless allow_restart makes the SCSI layer start it.
 */
static void allow_restart(struct hy_drive *drive)
{
	drive->made_restartable |= !drive->sdev->allow_restart;
	drive->sdev->allow_restart = true;
}

static int start_stop_unit(struct hy_drive *drive, u8 condition)
{
	struct hy_command command = { .cdb = { START_STOP, [4] = condition } };

	return hy_execute(drive, &command);
}

/* In standby a disk sleeps on, but starts by itself. One that has no such state is started. */
static int end_stop(struct hy_drive *drive)
{
	struct hy_command ready = { .cdb = { TEST_UNIT_READY } };

	if (!drive->needs_start || start_stop_unit(drive, UNIT_STANDBY) || hy_execute(drive, &ready))
		return start_stop_unit(drive, UNIT_START);
	start_stop_unit(drive, UNIT_OWN_TIMERS);
	return 0;
}

/* A disk that has to be left stopped keeps the flag, as its only way back. */
static void restore_restart(struct hy_drive *drive)
{
	bool reachable = system_state == SYSTEM_RUNNING && !hy_drive_runtime_suspended(drive);

	if ((reachable && !end_stop(drive)) || drive->refuses_scsi_stop)
		drive->sdev->allow_restart = false;
}

static int send_stop(struct hy_drive *drive)
{
	bool ata = hy_drive_stop_method(drive) == HY_STOP_ATA;
	struct hy_command stop = { .cdb = { START_STOP }, .unnoticed = true };
	int error;

	if (ata) {
		stop.cdb[0] = ATA_16;
		stop.cdb[1] = ATA16_NO_DATA;
		stop.cdb[14] = ATA_CMD_STANDBYNOW1;
	} else {
		allow_restart(drive);
	}
	error = hy_execute(drive, &stop);

	/* Bridges refuse in many ways, and only one of them is plain. */
	if (error == -EOPNOTSUPP ||
	    (error && error != -EAGAIN && ++drive->failed_stops == MAX_FAILED_STOPS)) {
		if (ata)
			drive->refuses_ata_stop = true;
		else
			drive->refuses_scsi_stop = true;
		drive->failed_stops = 0;
	} else if (!error) {
		drive->failed_stops = 0;
	}
	drive->needs_start = !ata && !error;
	return error;
}

/* Many bridges have nothing to say of any state, so the answer counts once it has been "stopped". */
static void try_scsi_probe(struct hy_drive *drive)
{
	drive->probes_by_scsi = ask_by_scsi(drive) == HY_SPIN_STOPPED;
	drive->needs_start = true;
}

bool hy_drive_stop(struct hy_drive *drive, bool may_probe)
{
	int error = hy_drive_runtime_stop(drive);

	if (error != -EOPNOTSUPP)
		return !error;
	/* The target's own writes are flushed already. */
	if (test_and_clear_bit(0, &drive->foreign_unflushed) && hy_drive_flush(drive)) {
		set_bit(0, &drive->foreign_unflushed);
		return false;
	}

	if (send_stop(drive))
		return false;
	if (may_probe && drive->needs_start && !hy_drive_can_probe(drive))
		try_scsi_probe(drive);
	if (!may_probe || drive->probe_given_up || drive->probe_proven || probe_tells_truth(drive))
		return true;
	/* The probe may have woken it. */
	return !send_stop(drive);
}

bool hy_drive_start(struct hy_drive *drive)
{
	WRITE_ONCE(drive->needs_start, false);
	return !start_stop_unit(drive, UNIT_START);
}

void hy_drive_exit(struct hy_drive *drive)
{
	hy_drive_hold_for_test(drive, false);
	if (drive->made_restartable)
		restore_restart(drive);
}
