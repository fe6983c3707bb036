// SPDX-License-Identifier: GPL-2.0
/* Reads device-mapper's lines from /dev/kmsg. */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "device/kernel_log.h"
#include "output/report.h"
#include "util/escape.h"

#define PREFIX		"device-mapper: "
#define RECORD_BYTES	8192
#define MOST_LINES	10

/* Follows every refused table, and adds nothing to the cause. */
#define NOISE		"error adding target to table"

static int log_fd = -1;

void kernel_log_mark(void)
{
	if (log_fd < 0)
		log_fd = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (log_fd >= 0)
		lseek(log_fd, 0, SEEK_END);
}

/* A record is "FIELDS;TEXT\n", and then perhaps more lines. */
static bool show_record(char *record)
{
	char *text = strstr(record, ";" PREFIX);

	if (!text || text != strchr(record, ';') || strstr(text, NOISE))
		return false;
	text[strcspn(text, "\n")] = '\0';
	advise("kernel: %s", unescape(text + strlen(";" PREFIX)));
	return true;
}

void kernel_log_show(void)
{
	char record[RECORD_BYTES];
	int shown = 0;

	if (log_fd < 0) {
		advise("The kernel log (dmesg) may give the cause.");
		return;
	}
	while (shown < MOST_LINES) {
		ssize_t length = read(log_fd, record, sizeof(record) - 1);

		/* The log has overrun this reader, which goes on with what is left. */
		if (length < 0 && errno == EPIPE)
			continue;
		if (length <= 0)
			break;
		record[length] = '\0';
		shown += show_record(record);
	}
}
