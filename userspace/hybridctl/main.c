// SPDX-License-Identifier: GPL-2.0
/* Every command, in the order of --help. Those that deal in files or traces are other programs'. */
#include "lib/command.h"

extern const struct command create_command, start_command, stop_command, grow_command,
	detach_command, attach_command, replace_command, resize_command, scrub_command, monitor_command,
	status_command, doctor_command, drain_command, sleep_command, wake_command,
	get_command, set_command, config_command, check_command, recover_command, lost_command,
	boot_command;

#define ELSEWHERE(file, word, text) \
	(&(const struct command) { .name = (word), .summary = (text), .program = (file) })
#define WATCHER(word, text)	ELSEWHERE("hybridctl-watch", word, text)
#define SIMULATOR(word, text)	ELSEWHERE("hybridctl-simulate", word, text)

static const struct task tasks[] = {
	{ "Set a cache up, and take it down", {
		&create_command,
		&start_command,
		&stop_command,
		&grow_command,
		&replace_command,
		&resize_command,
		&detach_command,
		&attach_command,
	} },
	{ "See how it is doing", {
		&status_command,
		WATCHER("why", "list the disk's wakes, and what caused each"),
		&doctor_command,
		&monitor_command,
		&scrub_command,
		WATCHER("files", "list pinned and hot files, and how much of each is on flash"),
	} },
	{ "Keep files on flash", {
		WATCHER("pin", "keep files and folders on flash"),
		WATCHER("unpin", "let pinned files and folders leave flash"),
		WATCHER("warm", "keep every folder and inode on flash"),
		WATCHER("watch", "hoard files, and follow them as they are opened"),
	} },
	{ "Control the disk", {
		&drain_command,
		&sleep_command,
		&wake_command,
	} },
	{ "Change settings", {
		&get_command,
		&set_command,
		&config_command,
	} },
	{ "Recover from a failure", {
		&check_command,
		&recover_command,
		&lost_command,
	} },
	{ "Estimate the savings beforehand", {
		WATCHER("record", "record requests and files for the simulator"),
		SIMULATOR("simulate", "estimate from a block trace what a cache would save"),
	} },
	{ "For the system's own use", {
		&boot_command,
	} },
	{}
};

int main(int argc, char **argv)
{
	return run_command_line(tasks, argv);
}
