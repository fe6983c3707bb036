// SPDX-License-Identifier: GPL-2.0
/* Runs the script that speaks to the rest of the system. */
#include <libgen.h>
#include <signal.h>
#include <spawn.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>
#include <unistd.h>

#include "boot/notify.h"
#include "output/report.h"
#include "pair/state.h"

/* From hybridctl's own folder, so that one build serves any prefix. */
#define SCRIPT		"../lib/dm-hybrid/notify"

static bool find_script(char path[PATH_MAX])
{
	char program[PATH_MAX];

	/* Boot never looks at records that are kept elsewhere. */
	if (state_override() || !realpath("/proc/self/exe", program))
		return false;
	scnprintf(path, PATH_MAX, "%s/%s", dirname(program), SCRIPT);
	return !access(path, X_OK);
}

bool boot_is_installed(void)
{
	char path[PATH_MAX];

	return find_script(path);
}

int boot_notify(const char *event, const char *argument)
{
	char path[PATH_MAX];
	char * const command[] = { path, (char *)event, (char *)argument, NULL };
	posix_spawnattr_t attributes;
	int error, status = 0;
	sigset_t none;
	pid_t child;

	if (!find_script(path))
		return 0;
	sigemptyset(&none);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, &none);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
	error = posix_spawn(&child, path, NULL, &attributes, command, environ);
	posix_spawnattr_destroy(&attributes);
	while (!error && waitpid(child, &status, 0) < 0 && errno == EINTR)
		;
	return error || status ? fail("'%s %s' failed", path, event) : 0;
}

int boot_notify_change(dev_t disk)
{
	char path[PATH_MAX];

	scnprintf(path, sizeof(path), "/sys/dev/block/%u:%u", major(disk), minor(disk));
	if (!boot_notify("changed", disk ? path : NULL))
		return 0;
	advise("The initramfs may not know of this change. Rebuild it before you reboot.");
	return FAILED;
}
