// SPDX-License-Identifier: GPL-2.0
/* hybridctl-simulate. */
#include "simulate.h"

static const struct task tasks[] = {
	{ "hybridctl runs this program for", { &simulate_command } },
	{}
};

int main(int argc, char **argv)
{
	return run_command_line(tasks, argv);
}
