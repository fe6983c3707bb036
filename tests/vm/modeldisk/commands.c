// SPDX-License-Identifier: GPL-2.0
/* The SCSI commands that the drives answer, and the ATA commands inside them. */
#include <linux/ata.h>
#include <linux/moduleparam.h>
#include <linux/sizes.h>
#if __has_include("linux/unaligned.h")
#include <linux/unaligned.h>
#else
#include <asm/unaligned.h>
#endif
#include <scsi/scsi.h>

#include "modeldisk.h"

#define ATA_RETURN_REGISTERS	0x20	/* CK_COND */
#define ATA_SMART_START_TEST	0xd4
#define SELF_TEST_NS		(3600 * NSEC_PER_SEC)

static bool caching_page = true, scsi_flush = true;
module_param(caching_page, bool, 0444);
MODULE_PARM_DESC(caching_page, "Let both drives tell of their write caches, as some USB bridges do not");
module_param(scsi_flush, bool, 0444);
MODULE_PARM_DESC(scsi_flush, "Let the disk take SYNCHRONIZE CACHE");

static void reply(struct scsi_cmnd *cmd, const void *data, int bytes)
{
	scsi_set_resid(cmd, scsi_bufflen(cmd) - scsi_sg_copy_from_buffer(cmd, data, bytes));
}

static void refuse(struct scsi_cmnd *cmd)
{
	scsi_build_sense(cmd, 0, ILLEGAL_REQUEST, 0x20, 0);
}

static void identify(const struct drive *drive, struct scsi_cmnd *cmd)
{
	u8 data[64] = { TYPE_DISK, 0, 6, 2, sizeof(data) - 5, 0, 0, 2 };

	/* The kernel sets allow_restart for the vendor ATA. */
	sprintf(data + 8, "%-8s%-16s0001", drive->rotating && !drive->speaks_ata ? "SAS" : "ATA",
		drive->name);
	reply(cmd, data, sizeof(data));
}

static void vital_product_data(const struct drive *drive, struct scsi_cmnd *cmd)
{
	static const u8 pages[] = { 0x00, 0x80, 0x83, 0xb0, 0xb1, 0xb2 };
	u8 data[64] = { TYPE_DISK, cmd->cmnd[2] }, *body = data + 4;

	switch (cmd->cmnd[2]) {
	case 0x00:
		memcpy(body, pages, sizeof(pages));
		data[3] = sizeof(pages);
		break;
	case 0x80:
		data[3] = sprintf(body, "MODEL%08u", drive->serial);
		break;
	case 0x83:	/* one binary NAA name, locally assigned */
		put_unaligned_be32(0x01030008, body);
		put_unaligned_be64(3ULL << 60 | drive->serial, body + 4);
		data[3] = 12;
		break;
	case 0xb0:	/* one range of up to 2 GiB for each UNMAP, in whole pages */
		if (drive->unmaps) {
			put_unaligned_be32(SZ_4M >> drive->sector_shift, data + 20);
			put_unaligned_be32(1, data + 24);
			put_unaligned_be32(PAGE_SECTORS >> drive->sector_shift, data + 28);
		}
		data[3] = 60;
		break;
	case 0xb2:
		body[1] = drive->unmaps ? 0x80 : 0;	/* LBPU */
		data[3] = 4;
		break;
	case 0xb1:	/* turns a minute; 1 means solid state */
		put_unaligned_be16(drive->rotating ? 7200 : 1, body);
		data[3] = 60;
		break;
	default:
		refuse(cmd);
		return;
	}
	reply(cmd, data, 4 + data[3]);
}

static void capacity(const struct drive *drive, struct scsi_cmnd *cmd)
{
	u64 last = (drive->sectors >> drive->sector_shift) - 1;
	u32 sector_bytes = SECTOR_SIZE << drive->sector_shift;
	u8 data[32] = {};

	if (cmd->cmnd[0] == READ_CAPACITY) {
		put_unaligned_be32(min_t(u64, last, U32_MAX), data);
		put_unaligned_be32(sector_bytes, data + 4);
	} else {
		put_unaligned_be64(last, data);
		put_unaligned_be32(sector_bytes, data + 8);
		data[13] = PAGE_SECTORS_SHIFT - drive->sector_shift;	/* physical sectors */
		data[14] = drive->unmaps ? 0x80 : 0;	/* LBPME */
	}
	reply(cmd, data, sizeof(data));
}

/* The write cache is on, and there is no FUA. */
static void mode_pages(struct scsi_cmnd *cmd)
{
	static const u8 data[24] = { 23, 0, 0, 0, 8, 18, 4 }, header[4] = { 3 };

	if (caching_page)
		reply(cmd, data, sizeof(data));
	else
		reply(cmd, header, sizeof(header));
}

static bool is_testing(const struct drive *drive)
{
	return drive->test_until > drive->counted_until;
}

static void begin_test(struct drive *drive)
{
	model_spin_up(drive);
	drive->test_until = drive->counted_until + SELF_TEST_NS;
}

/* A bridge to an ATA disk has nothing to tell. */
static void tell_state(const struct drive *drive, struct scsi_cmnd *cmd)
{
	u8 data[18] = { 0x70, [7] = 10 };

	if (!drive->speaks_ata && (drive->needs_start || is_testing(drive))) {
		data[2] = NOT_READY;
		data[12] = 0x04;
		data[13] = drive->needs_start ? 0x02 : 0x09;
	}
	reply(cmd, data, sizeof(data));
}

static void stop(struct drive *drive)
{
	drive->count.stops++;
	drive->count.aborted_tests += is_testing(drive);
	drive->test_until = 0;
	drive->spinning = false;
}

static void start_or_stop(struct drive *drive, struct scsi_cmnd *cmd)
{
	enum { BY_START_BIT, ACTIVE, STANDBY_Z = 3 } condition = cmd->cmnd[4] >> 4;

	if (cmd->cmnd[4] & 1 || condition == ACTIVE) {
		drive->needs_start = false;
		model_spin_up(drive);
	} else if (condition != BY_START_BIT && drive->bridge != BRIDGE_FAITHFUL) {
		refuse(cmd);
	} else if (condition == STANDBY_Z) {
		drive->needs_start = false;
		stop(drive);
	} else if (condition != BY_START_BIT) {
		return;
	} else if (drive->bridge == BRIDGE_ABORTS_STANDBY) {
		scsi_build_sense(cmd, 0, ABORTED_COMMAND, 0, 0);
	} else if (drive->bridge == BRIDGE_ZERO_REGISTERS) {
		refuse(cmd);
	} else {
		/* libata turns the command into a standby, which any access ends. */
		drive->needs_start = !drive->speaks_ata || drive->bridge != BRIDGE_FAITHFUL;
		stop(drive);
	}
}

static bool uses_platters(const u8 *cdb)
{
	static const u8 codes[] = {
		READ_10, WRITE_10, READ_16, WRITE_16, SYNCHRONIZE_CACHE, SYNCHRONIZE_CACHE_16,
		TEST_UNIT_READY, SEND_DIAGNOSTIC,
	};

	return memchr(codes, cdb[0], sizeof(codes));
}

/* Its data is on the platters. */
static void smart(struct drive *drive, struct scsi_cmnd *cmd, u8 feature)
{
	u8 data[ATA_SECT_SIZE] = { [363] = is_testing(drive) ? 0xf5 : 0 };

	model_spin_up(drive);
	if (feature == ATA_SMART_START_TEST) {
		begin_test(drive);
	} else if (feature == ATA_SMART_READ_VALUES) {
		drive->count.smart_reads++;
		reply(cmd, data, sizeof(data));
	}
}

static void set_standby_timer(struct drive *drive, u8 code)
{
	drive->standby_ns = (u64)(code <= 240 ? code * 5 : (code - 240) * 1800) * NSEC_PER_SEC;
}

static void return_registers(const struct drive *drive, struct scsi_cmnd *cmd)
{
	u8 count = drive->spinning || drive->bridge == BRIDGE_ALWAYS_ACTIVE ? 0xff : 0;
	u8 *descriptor = cmd->sense_buffer + 8;

	if (drive->bridge == BRIDGE_NO_REGISTERS)
		return;
	scsi_build_sense(cmd, drive->bridge != BRIDGE_FIXED_SENSE, RECOVERED_ERROR, 0, 0x1d);
	if (drive->bridge == BRIDGE_FIXED_SENSE) {
		cmd->sense_buffer[4] = ATA_DRDY | ATA_DSC;
		cmd->sense_buffer[6] = count;
		return;
	}
	cmd->sense_buffer[7] = 14;
	descriptor[0] = 9;
	descriptor[1] = 12;
	if (drive->bridge == BRIDGE_ZERO_REGISTERS)
		return;
	descriptor[5] = count;
	descriptor[13] = ATA_DRDY | ATA_DSC;
}

static void ata_command(struct job *job)
{
	struct scsi_cmnd *cmd = job->cmd;
	struct drive *drive = job->drive;
	bool wide = cmd->cmnd[0] == ATA_16;
	u8 command = cmd->cmnd[wide ? 14 : 9], count = cmd->cmnd[wide ? 6 : 4];

	if (command == ATA_CMD_CHK_POWER)
		drive->count.probes++;
	else
		drive->count.passthroughs++;
	if (!drive->speaks_ata ||
	    (command == ATA_CMD_STANDBYNOW1 && drive->bridge == BRIDGE_REJECTS_STANDBY)) {
		refuse(cmd);
		return;
	}
	if (command == ATA_CMD_STANDBYNOW1 && drive->bridge == BRIDGE_ABORTS_STANDBY) {
		scsi_build_sense(cmd, 0, ABORTED_COMMAND, 0, 0);
		return;
	}
	if (drive->bridge == BRIDGE_BECOMING_READY) {
		scsi_build_sense(cmd, 0, NOT_READY, 0x04, 0x01);
		return;
	}
	if (drive->bridge == BRIDGE_HANGS) {
		set_host_byte(cmd, DID_ABORT);	/* as usb-storage ends what has timed out */
		return;
	}

	switch (command) {
	case ATA_CMD_STANDBY:
		set_standby_timer(drive, count);
		fallthrough;
	case ATA_CMD_STANDBYNOW1:
		stop(drive);
		break;
	case ATA_CMD_IDLE:
		set_standby_timer(drive, count);
		fallthrough;
	case ATA_CMD_IDLEIMMEDIATE:
		model_spin_up(drive);
		break;
	case ATA_CMD_SMART:
		smart(drive, cmd, cmd->cmnd[wide ? 4 : 3]);
		break;
	case ATA_CMD_FLUSH:
		job->op = OP_FLUSH;
		model_schedule(job);
		break;
	case ATA_CMD_CHK_POWER:
		if (drive->bridge == BRIDGE_WAKES_FIRST && !drive->spinning)
			model_spin_up(drive);
		break;
	default:
		refuse(cmd);
		return;
	}
	if (cmd->cmnd[2] & ATA_RETURN_REGISTERS)
		return_registers(drive, cmd);
}

static u64 read_or_write(struct job *job, enum operation op, u64 block, u32 blocks)
{
	job->op = op;
	job->sector = block << job->drive->sector_shift;
	job->sectors = blocks << job->drive->sector_shift;
	return model_schedule(job);
}

static u64 unmap(struct job *job)
{
	u8 list[24] = {};

	scsi_sg_copy_to_buffer(job->cmd, list, sizeof(list));
	return read_or_write(job, OP_DISCARD, get_unaligned_be64(list + 8),
			     get_unaligned_be32(list + 16));
}

u64 model_decode(struct job *job, u64 now)
{
	struct scsi_cmnd *cmd = job->cmd;
	struct drive *drive = job->drive;
	const u8 *cdb = cmd->cmnd;

	if (drive->needs_start && uses_platters(cdb)) {
		scsi_build_sense(cmd, 0, NOT_READY, 0x04, 0x02);
		return now;
	}

	switch (cdb[0]) {
	case READ_10:
	case WRITE_10:
		return read_or_write(job, cdb[0] == READ_10 ? OP_READ : OP_WRITE,
				     get_unaligned_be32(cdb + 2), get_unaligned_be16(cdb + 7));
	case READ_16:
	case WRITE_16:
		return read_or_write(job, cdb[0] == READ_16 ? OP_READ : OP_WRITE,
				     get_unaligned_be64(cdb + 2), get_unaligned_be32(cdb + 10));
	case SYNCHRONIZE_CACHE:
	case SYNCHRONIZE_CACHE_16:
		if (drive->rotating && !scsi_flush) {
			refuse(cmd);
			break;
		}
		job->op = OP_FLUSH;
		return model_schedule(job);
	case UNMAP:
		if (drive->unmaps)
			return unmap(job);
		refuse(cmd);
		break;
	case START_STOP:
		if (drive->rotating)
			start_or_stop(drive, cmd);
		return drive->busy_until;
	case ATA_12:
	case ATA_16:
		ata_command(job);
		if (drive->bridge != BRIDGE_WAKES_AFTER || drive->spinning ||
		    cdb[cdb[0] == ATA_16 ? 14 : 9] != ATA_CMD_CHK_POWER)
			return drive->busy_until;
		model_spin_up(drive);
		return now;
	case SEND_DIAGNOSTIC:
		begin_test(drive);
		return drive->busy_until;
	case REQUEST_SENSE:
		tell_state(drive, cmd);
		break;
	case TEST_UNIT_READY:
		break;
	case INQUIRY:
		if (cdb[1] & 1)
			vital_product_data(drive, cmd);
		else
			identify(drive, cmd);
		break;
	case READ_CAPACITY:
	case SERVICE_ACTION_IN_16:
		capacity(drive, cmd);
		break;
	case MODE_SENSE:
		mode_pages(cmd);
		break;
	default:
		refuse(cmd);
	}
	return now;
}
