// SPDX-License-Identifier: GPL-2.0
/* hybridctl stop: writes a device's dirty data back, and removes it. */
#include "command.h"
#include "device/draining.h"
#include "device/users.h"
#include "output/report.h"
#include "pair/layers.h"
#include "pair/mark.h"
#include "util/waiting.h"

/* To outwait a passing opener, such as udev. */
#define OPENER_MS	5000

static int refuse_in_use(const struct hybrid *hybrid)
{
	complain("%s is in use", hybrid->name.text);
	show_users(hybrid->mapping.number);
	return FAILED;
}

/* A stop that is going to be refused must not wake the disk. */
static int check_unused(struct hybrid *hybrid)
{
	u64 deadline = now_ms() + OPENER_MS;

	for (; now_ms() < deadline; poll_pause()) {
		if (hybrid_refresh(hybrid))
			return FAILED;
		if (!hybrid->mapping.open_count)
			return 0;
	}
	return refuse_in_use(hybrid);
}

static int remove_running(struct hybrid *hybrid)
{
	int error = mapper_remove(hybrid->name.kernel, true);

	if (error == -EBUSY)
		return refuse_in_use(hybrid);
	if (error)
		return mapper_fail("cannot stop %s", hybrid->name.text);
	mark_hold(hybrid->name.kernel, "");
	drain_say_what_remains(hybrid, "Stopped");
	return 0;
}

static int drain_and_remove(struct hybrid *hybrid)
{
	if (check_unused(hybrid))
		return FAILED;
	catch_interrupts();
	if (drain_to_stop(hybrid, now_ms() + DRAIN_PATIENCE_MS) || remove_running(hybrid))
		return FAILED;
	mark_drained(hybrid);
	return 0;
}

static int stop_running(const char *name, bool drain)
{
	struct hybrid hybrid;
	bool lowered;
	int result;

	if (hybrid_open(&hybrid, name))
		return FAILED;
	lowered = hybrid.mapping.open_count;
	layers_lower(hybrid.mapping.number);
	lowered = lowered && !hybrid_refresh(&hybrid) && !hybrid.mapping.open_count;
	result = drain ? drain_and_remove(&hybrid) : remove_running(&hybrid);
	if (result && lowered)
		layers_raise(hybrid.name.kernel, hybrid.disk);
	hybrid_close(&hybrid);
	return result;
}

static int stop(const struct arguments *arguments)
{
	struct device_name name;
	enum presence presence;
	int result;

	result = device_name_parse(&name, arguments->words[0]) ?: device_presence(&name, &presence);
	if (result)
		return result;
	if (presence == DEVICE_FOREIGN) {
		complain("%s is not a hybrid device", name.text);
		advise("If it has been detached, 'dmsetup remove' removes it.");
		return FAILED;
	}
	if (presence != DEVICE_HALF_MADE)
		return stop_running(arguments->words[0], !option_given(arguments, "no-drain"));
	if (mapper_remove(name.kernel, true))
		return mapper_fail("cannot remove the half-made device %s", name.text);
	say("Removed %s, which had never started.", name.text);
	return 0;
}

const struct command stop_command = {
	.name = "stop",
	.synopsis = "NAME [--no-drain]",
	.summary = "drain, remove the device, and keep its cache for the next start",
	.help = "Writes all dirty data to the disk and removes a device that is not in use. The\n"
		"next start is warm. What the disk does not take within 10 minutes stays on the\n"
		"flash until then, and is reported. Ctrl-C leaves the device running.\n\n"
		"  --no-drain  leave the dirty data on the flash, and the disk asleep\n",
	.min_words = 1,
	.max_words = 1,
	.extras = { { .name = "no-drain" } },
	.run = stop,
};
