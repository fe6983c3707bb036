// SPDX-License-Identifier: GPL-2.0
/* hybridctl stop: removes a device, and leaves its cache as it is. */
#include "command.h"
#include "device/hybrid.h"
#include "device/users.h"
#include "output/phrase.h"
#include "output/report.h"

static void say_what_remains(const struct hybrid *hybrid)
{
	const char *name = hybrid->name.text;

	if (hybrid_is_clean(hybrid) && !hybrid_mode_is(hybrid, "failed")) {
		say("Stopped %s. All of its data is on the disk.", name);
		return;
	}
	if (hybrid_mode_is(hybrid, "rw"))
		say("Stopped %s. %s of dirty data remains only on the flash, %s.", name,
		    size_phrase(fields_number(&hybrid->status, "dirty_kib")).text,
		    hybrid->flash_path);
	else
		say("Stopped %s. Dirty data may remain only on the flash, %s.", name,
		    hybrid->flash_path);
	say("Do not use %s by itself; 'hybridctl recover %s' makes it complete.",
	    hybrid->disk_path, name);
}

static int stop_running(struct hybrid *hybrid)
{
	int error = mapper_remove(hybrid->name.kernel, true);

	if (error == -EBUSY) {
		complain("%s is in use", hybrid->name.text);
		show_users(hybrid->mapping.number);
		return FAILED;
	}
	if (error)
		return mapper_fail("cannot stop %s", hybrid->name.text);
	say_what_remains(hybrid);
	return 0;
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
		return with_hybrid(arguments->words[0], stop_running);
	if (mapper_remove(name.kernel, true))
		return mapper_fail("cannot remove the half-made device %s", name.text);
	say("Removed %s, which had never started.", name.text);
	return 0;
}

const struct command stop_command = {
	.name = "stop",
	.synopsis = "NAME",
	.summary = "remove the device, and keep its cache for the next start",
	.help = "Removes a device that is not in use. It does not drain: dirty data stays on the\n"
		"flash until the next start. To use the disk by itself, detach it instead.\n",
	.min_words = 1,
	.max_words = 1,
	.run = stop,
};
