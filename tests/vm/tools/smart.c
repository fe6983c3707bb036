// SPDX-License-Identifier: GPL-2.0
/*
 * smart DISK [ata-test|scsi-test]: asks for the SMART status as a monitor would, or begins
 * a long self-test. Each spins the disk up.
 */
#include <err.h>
#include <fcntl.h>
#include <scsi/sg.h>
#include <string.h>
#include <sys/ioctl.h>

int main(int argc, char **argv)
{
	/* ATA PASS-THROUGH (16) without data, carrying SMART RETURN STATUS. */
	unsigned char command[16] = {
		[0] = 0x85, [1] = 0x06, [4] = 0xda, [10] = 0x4f, [12] = 0xc2, [14] = 0xb0,
	};
	/* SEND DIAGNOSTIC, for an extended test in the background. */
	unsigned char diagnostic[6] = { 0x1d, 0x40 };
	struct sg_io_hdr request = {
		.interface_id = 'S',
		.dxfer_direction = SG_DXFER_NONE,
		.cmdp = command,
		.cmd_len = sizeof(command),
		.timeout = 60000,
	};
	int fd;

	if (argc == 3 && !strcmp(argv[2], "ata-test")) {
		command[4] = 0xd4;
		command[8] = 2;
	} else if (argc == 3 && !strcmp(argv[2], "scsi-test")) {
		request.cmdp = diagnostic;
		request.cmd_len = sizeof(diagnostic);
	} else if (argc != 2) {
		errx(2, "usage: smart DISK [ata-test|scsi-test]");
	}
	fd = open(argv[1], O_RDONLY | O_NONBLOCK);
	if (fd < 0 || ioctl(fd, SG_IO, &request))
		err(1, "%s", argv[1]);
	if (request.status)
		errx(1, "%s refused the command", argv[1]);
	return 0;
}
