// SPDX-License-Identifier: GPL-2.0
/* The ATA and SCSI commands that ask, stop and start a disk. */
#include <linux/ata.h>
#include <linux/blk-mq.h>
#include <scsi/scsi_cmnd.h>
#include <scsi/scsi_device.h>
#include <scsi/scsi_eh.h>

#include "../compat.h"
#include "drive.h"

#define COMMAND_TIMEOUT		(30 * HZ)
#define MAX_UNANSWERED_PROBES	5
#define MAX_FAILED_STOPS	3

/* A probe that takes this long has waited for a spin-up, its own or someone else's. */
#define SLOW_PROBE		HZ
#define MAX_SLOW_PROBES		2

/* ATA PASS-THROUGH (16), from SAT. */
#define ATA16_NO_DATA		0x06
#define ATA16_RETURN_REGISTERS	0x20
#define ATA_RETURN_DESCRIPTOR	9
#define ATA_RETURN_BYTES	14
#define ASCQ_ATA_REGISTERS	0x1d

/* Additional sense codes, from SPC. */
#define ASC_NOT_READY		0x04
#define ASCQ_BECOMING_READY	0x01
#define ASC_BAD_ADDRESS		0x21

struct reply {
	struct scsi_sense_hdr header;
	u8 sense[SCSI_SENSE_BUFFERSIZE];
};

void hy_drive_init(struct hy_drive *drive, struct block_device *bdev)
{
	struct device *parent = disk_to_dev(bdev->bd_disk)->parent;

	drive->bdev = bdev;
	/* The open block device keeps the SCSI device alive. */
	drive->sdev = parent && scsi_is_sdev_device(parent) ? to_scsi_device(parent) : NULL;
	drive->probe_given_up = !drive->sdev;
}

void hy_drive_identity(const struct hy_drive *drive, char *text, size_t size)
{
	const struct scsi_vpd *serial;

	memset(text, 0, size);
	if (!drive->sdev || scsi_vpd_lun_id(drive->sdev, text, size - 1) > 0)
		return;

	memset(text, 0, size);
	rcu_read_lock();
	serial = rcu_dereference(drive->sdev->vpd_pg80);
	if (serial && serial->len > 4)
		memcpy(text, serial->data + 4, min_t(size_t, serial->len - 4, size - 1));
	rcu_read_unlock();
}

static int sense_to_error(const struct scsi_sense_hdr *sense)
{
	switch (sense->sense_key) {
	case NO_SENSE:
	case RECOVERED_ERROR:
		return 0;
	case UNIT_ATTENTION:
		return -EAGAIN;
	case NOT_READY:
		return sense->asc == ASC_NOT_READY && sense->ascq == ASCQ_BECOMING_READY ?
		       -EAGAIN : -EIO;
	case ILLEGAL_REQUEST:
		/* These commands have no address: libata says so of errors that it cannot name. */
		return sense->asc == ASC_BAD_ADDRESS ? -EIO : -EOPNOTSUPP;
	default:
		return -EIO;
	}
}

/*
 * Returns 0, -EAGAIN if the command was not carried out for a passing reason,
 * -EOPNOTSUPP if it was refused, -ETIMEDOUT or -EIO. With NOWAIT a runtime-suspended
 * disk is not resumed, and with PM its autosuspend timer is not restarted.
 */
static int execute(struct hy_drive *drive, const u8 *cdb, blk_mq_req_flags_t flags,
		   struct reply *reply)
{
	struct request *request;
	struct scsi_cmnd *command;
	int result, host;

	request = scsi_alloc_request(drive->sdev->request_queue, REQ_OP_DRV_IN, flags);
	if (IS_ERR(request))
		return PTR_ERR(request) == -EAGAIN ? -EAGAIN : -EIO;

	command = blk_mq_rq_to_pdu(request);
	command->cmd_len = COMMAND_SIZE(cdb[0]);
	memcpy(command->cmnd, cdb, command->cmd_len);
	command->allowed = 1;
	request->timeout = COMMAND_TIMEOUT;
	request->rq_flags |= RQF_QUIET;

	result = blk_execute_rq(request, false) || command->result ? -EIO : 0;
	host = host_byte(command->result);
	memset(reply, 0, sizeof(*reply));
	memcpy(reply->sense, command->sense_buffer,
	       min_t(size_t, command->sense_len, sizeof(reply->sense)));
	blk_mq_free_request(request);

	if (host == DID_TIME_OUT || host == DID_ABORT)
		return -ETIMEDOUT;
	if (!scsi_normalize_sense(reply->sense, sizeof(reply->sense), &reply->header))
		return result;
	return sense_to_error(&reply->header) ?: host == DID_OK ? 0 : -EIO;
}

static int execute_unnoticed(struct hy_drive *drive, const u8 *cdb, struct reply *reply)
{
	return execute(drive, cdb, BLK_MQ_REQ_PM | BLK_MQ_REQ_NOWAIT, reply);
}

/* The ATA count register. Zero means standby, so it is believed only beside a sound status. */
static int count_register(const struct reply *reply)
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
	static const u8 check_power_mode[16] = {
		ATA_16, ATA16_NO_DATA, ATA16_RETURN_REGISTERS, [14] = ATA_CMD_CHK_POWER,
	};
	struct reply reply;
	int mode = execute_unnoticed(drive, check_power_mode, &reply) ?: count_register(&reply);

	if (mode < 0) {
		note_unanswered(drive, mode);
		return HY_SPIN_UNKNOWN;
	}
	drive->probe_answered = true;
	drive->unanswered_probes = 0;
	/* 0x00 and 0x01 are kinds of standby, and 0x40 is an NV cache mode with no spin. */
	return mode <= 0x01 || mode == 0x40 ? HY_SPIN_STOPPED : HY_SPIN_SPINNING;
}

enum hy_spin hy_drive_probe(struct hy_drive *drive)
{
	unsigned long began = jiffies;
	enum hy_spin spin = ask(drive);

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

/*
 * A disk stopped by SCSI fails I/O until it is started. That would hit whoever
 * else uses it, unless allow_restart makes the SCSI layer start it.
 */
enum hy_stop_method hy_drive_stop_method(const struct hy_drive *drive)
{
	/* An SSD in the disk's place has no spindle to stop. */
	if (!drive->sdev || !hy_bdev_rotates(drive->bdev))
		return HY_STOP_NONE;
	/* A bridge that has never returned an answer may be swallowing ATA commands. */
	if (drive->sdev->allow_restart && !drive->refuses_scsi_stop &&
	    (drive->refuses_ata_stop || (drive->probe_given_up && !drive->probe_answered)))
		return HY_STOP_SCSI;
	return drive->refuses_ata_stop ? HY_STOP_NONE : HY_STOP_ATA;
}

static int send_stop(struct hy_drive *drive)
{
	static const u8 standby_now[16] = { ATA_16, ATA16_NO_DATA, [14] = ATA_CMD_STANDBYNOW1 };
	static const u8 stop_unit[6] = { START_STOP };
	bool ata = hy_drive_stop_method(drive) == HY_STOP_ATA;
	struct reply reply;
	int error = execute_unnoticed(drive, ata ? standby_now : stop_unit, &reply);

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

bool hy_drive_stop(struct hy_drive *drive, bool may_probe)
{
	int error = hy_drive_runtime_stop(drive);

	if (error != -EOPNOTSUPP)
		return !error;
	/* The target's own writes are flushed already. */
	if (test_and_clear_bit(0, &drive->foreign_unflushed) && blkdev_issue_flush(drive->bdev)) {
		set_bit(0, &drive->foreign_unflushed);
		return false;
	}

	if (send_stop(drive))
		return false;
	if (!may_probe || !hy_drive_can_probe(drive) || drive->probe_proven ||
	    probe_tells_truth(drive))
		return true;
	/* The probe may have woken it. */
	return !send_stop(drive);
}

void hy_drive_prepare(struct hy_drive *drive)
{
	static const u8 start_unit[6] = { START_STOP, [4] = 1 };
	struct reply reply;

	/* If this fails, so will the I/O, and the SCSI layer will try again. */
	if (drive->needs_start)
		execute(drive, start_unit, 0, &reply);
	drive->needs_start = false;
}
