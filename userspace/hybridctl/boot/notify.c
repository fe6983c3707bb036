// SPDX-License-Identifier: GPL-2.0
/* Runs the scripts that speak to the rest of the system. */
#include <libgen.h>
#include <signal.h>
#include <spawn.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>
#include <unistd.h>

#include "boot/notify.h"
#include "device/sysfs.h"
#include "output/report.h"
#include "pair/state.h"

/* From hybridctl's own folder, so that one build serves any prefix. */
#define SCRIPTS		"../lib/dm-hybrid"

static bool find_script(const char *name, char path[PATH_MAX])
{
	char program[PATH_MAX];

	/* Boot never looks at records that are kept elsewhere. */
	if (state_override() || !realpath("/proc/self/exe", program))
		return false;
	scnprintf(path, PATH_MAX, "%s/" SCRIPTS "/%s", dirname(program), name);
	return !access(path, X_OK);
}

bool boot_is_installed(void)
{
	char path[PATH_MAX];

	return find_script("notify", path);
}

static bool succeeds(char * const *command)
{
	posix_spawnattr_t attributes;
	int error, status = 0;
	sigset_t none;
	pid_t child;

	sigemptyset(&none);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, &none);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
	error = posix_spawn(&child, command[0], NULL, &attributes, command, environ);
	posix_spawnattr_destroy(&attributes);
	while (!error && waitpid(child, &status, 0) < 0 && errno == EINTR)
		;
	return !error && !status;
}

int boot_notify(const char *event, const char *argument)
{
	char path[PATH_MAX];
	char * const command[] = { path, (char *)event, (char *)argument, NULL };

	if (!find_script("notify", path) || succeeds(command))
		return 0;
	return fail("'%s %s' failed", path, event);
}

bool boot_confirms(const char *question)
{
	char path[PATH_MAX];
	char * const command[] = { path, (char *)question, NULL };

	return !find_script("notify", path) || succeeds(command);
}

bool boot_tell_lvm(const char *step, dev_t one, dev_t other)
{
	char path[PATH_MAX], first[PATH_MAX], second[PATH_MAX];
	char * const command[] = {
		path, (char *)step, one ? first : NULL, other ? second : NULL, NULL,
	};

	sysfs_node(one, first);
	sysfs_node(other, second);
	return !find_script("tell-lvm", path) || succeeds(command);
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
