// SPDX-License-Identifier: GPL-2.0
/* hybridctl sleep and wake: stop and start the disk. */
#include "command.h"
#include "device/hybrid.h"
#include "device/kernel_log.h"
#include "output/report.h"
#include "util/waiting.h"

/* Twice what the kernel allows a disk for one command. */
#define PATIENCE_SECONDS	60

static bool is_asleep(const struct fields *status)
{
	return fields_is(status, "power", "standby");
}

static bool is_spinning(const struct fields *status)
{
	return fields_is(status, "power", "active") || fields_is(status, "power", "idle");
}

static int change_power(struct hybrid *hybrid, const char *message,
			bool (*reached)(const struct fields *status), const char *state)
{
	u64 deadline = now_ms() + PATIENCE_SECONDS * 1000;

	if (hybrid_request(hybrid, message))
		return FAILED;
	while (now_ms() < deadline) {
		if (hybrid_refresh(hybrid))
			return FAILED;
		if (reached(&hybrid->status)) {
			say("The disk of %s is %s.", hybrid->name.text, state);
			return 0;
		}
		if (reached == is_asleep && fields_is(&hybrid->status, "self_test", "running")) {
			complain("the disk of %s is running a self-test, and will sleep when that ends",
				 hybrid->name.text);
			advise("To abort the test: smartctl -X %s", hybrid->disk_path);
			return FAILED;
		}
		poll_pause();
	}
	complain("the disk of %s is not %s after %d seconds: its state is %s", hybrid->name.text,
		 state, PATIENCE_SECONDS, fields_text(&hybrid->status, "power"));
	kernel_log_show();
	advise("'hybridctl doctor' finds what else uses the disk, or hides its state.");
	return FAILED;
}

static int stop_disk(struct hybrid *hybrid)
{
	if (!hybrid->mapping.suspended && fields_is(&hybrid->status, "stop", "none"))
		return fail("dm-hybrid cannot stop %s: it takes neither ATA nor SCSI commands; see 'hybridctl doctor'",
			    hybrid->disk_path);
	return change_power(hybrid, "sleep", is_asleep, "asleep");
}

static int start_disk(struct hybrid *hybrid)
{
	return change_power(hybrid, "wake", is_spinning, "spinning");
}

static int run_sleep(const struct arguments *arguments)
{
	return with_hybrid(arguments->words[0], stop_disk);
}

static int run_wake(const struct arguments *arguments)
{
	return with_hybrid(arguments->words[0], start_disk);
}

const struct command sleep_command = {
	.name = "sleep",
	.synopsis = "NAME",
	.summary = "stop the disk now",
	.help = "Stops the disk once its queue is empty, and waits up to a minute for that.\n",
	.min_words = 1,
	.max_words = 1,
	.run = run_sleep,
};

const struct command wake_command = {
	.name = "wake",
	.synopsis = "NAME",
	.summary = "start the disk now",
	.help = "Starts the disk, and waits up to a minute for it to spin.\n",
	.min_words = 1,
	.max_words = 1,
	.run = run_wake,
};
