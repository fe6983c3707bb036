// SPDX-License-Identifier: GPL-2.0
/* Sends ATA and SCSI commands to the drive under a block device. */
#include <linux/blk-mq.h>

#include "../compat.h"
#include "command.h"

#define COMMAND_TIMEOUT		(30 * HZ)

/* From SPC. Some USB bridges take no other length. */
#define FIXED_SENSE_BYTES	18
#define ASCQ_BECOMING_READY	0x01
#define ASC_BAD_ADDRESS		0x21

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

static int run(struct hy_drive *drive, struct request *request, struct hy_command *command)
{
	struct scsi_cmnd *scsi = blk_mq_rq_to_pdu(request);
	int result, host;

	scsi->cmd_len = COMMAND_SIZE(command->cdb[0]);
	memcpy(scsi->cmnd, command->cdb, scsi->cmd_len);
	scsi->allowed = 1;
	request->timeout = command->timeout ?: COMMAND_TIMEOUT;
	request->rq_flags |= RQF_QUIET;

	result = blk_execute_rq(request, false) || scsi->result ? -EIO : 0;
	atomic_inc(&drive->own_commands);
	host = host_byte(scsi->result);
	memset(command->sense, 0, sizeof(command->sense));
	memcpy(command->sense, scsi->sense_buffer,
	       min_t(size_t, scsi->sense_len, sizeof(command->sense)));

	if (host == DID_TIME_OUT || host == DID_ABORT)
		return -ETIMEDOUT;
	if (!scsi_normalize_sense(command->sense, sizeof(command->sense), &command->header))
		return result;
	return sense_to_error(&command->header) ?: host == DID_OK ? 0 : -EIO;
}

int hy_execute(struct hy_drive *drive, struct hy_command *command)
{
	blk_mq_req_flags_t flags = command->unnoticed ? BLK_MQ_REQ_PM | BLK_MQ_REQ_NOWAIT : 0;
	struct request *request;
	int error = -EAGAIN;

	request = scsi_alloc_request(drive->sdev->request_queue, REQ_OP_DRV_IN, flags);
	if (IS_ERR(request))
		return PTR_ERR(request) == -EAGAIN ? -EAGAIN : -EIO;
	if (!command->bytes ||
	    !hy_rq_map_kern(request, command->data, command->bytes, HY_GFP_COMMAND))
		error = run(drive, request, command);
	blk_mq_free_request(request);
	return error;
}

int hy_request_sense(struct hy_drive *drive, struct scsi_sense_hdr *state)
{
	u8 data[FIXED_SENSE_BYTES] = {};
	struct hy_command command = {
		.cdb = { REQUEST_SENSE, [4] = sizeof(data) },
		.unnoticed = true,
		.data = data,
		.bytes = sizeof(data),
	};
	int error = hy_execute(drive, &command);

	if (error)
		return error;
	if (!scsi_normalize_sense(data, sizeof(data), state))
		return -EIO;
	/* Such news takes the place of the state, once. */
	return state->sense_key == UNIT_ATTENTION ? -EAGAIN : 0;
}
