// SPDX-License-Identifier: GPL-2.0
/* hybridctl-watch: the daemon, and the commands that share its knowledge of files. */
#include "lib/command.h"

extern const struct command watch_command, pin_command, unpin_command, warm_command,
	files_command, why_command, record_command;

static const struct task tasks[] = {
	{ "hybridctl runs this program for", {
		&watch_command, &pin_command, &unpin_command, &warm_command, &files_command,
		&why_command, &record_command,
	} },
	{}
};

int main(int argc, char **argv)
{
	return run_command_line(tasks, argv);
}
