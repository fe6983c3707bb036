// SPDX-License-Identifier: GPL-2.0
/* Loads kernel modules. */
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/module.h"

void module_load(const char *name)
{
	char * const command[] = { "modprobe", (char *)name, NULL };
	pid_t child;

	if (!posix_spawnp(&child, command[0], NULL, NULL, command, environ) ||
	    !posix_spawn(&child, "/sbin/modprobe", NULL, NULL, command, environ))
		waitpid(child, NULL, 0);
}
