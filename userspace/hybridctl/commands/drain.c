// SPDX-License-Identifier: GPL-2.0
/* hybridctl drain: writes all dirty data to the disk. */
#include "command.h"
#include "device/draining.h"
#include "output/phrase.h"
#include "output/report.h"
#include "util/waiting.h"

static int drain_device(struct hybrid *hybrid)
{
	catch_interrupts();
	if (drain_once(hybrid))
		return FAILED;
	if (hybrid_is_clean(hybrid))
		say("Drained %s. All of its data is on the disk.", hybrid->name.text);
	else
		say("Drained %s. %s written since then is only on flash.", hybrid->name.text,
		    size_phrase(fields_number(&hybrid->status, "dirty_kib")).text);
	return 0;
}

static int drain(const struct arguments *arguments)
{
	return with_hybrid(arguments->words[0], drain_device);
}

const struct command drain_command = {
	.name = "drain",
	.synopsis = "NAME",
	.summary = "write all dirty data to the disk",
	.help = "Writes all dirty data to the disk, waking it if need be, and waits. The device\n"
		"stays usable and the cache stays warm. Ctrl-C cancels the drain.\n",
	.min_words = 1,
	.max_words = 1,
	.run = drain,
};
