// SPDX-License-Identifier: GPL-2.0
/* pkexec clears the environment, and sets PKEXEC_UID to the user who asked. */

#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/fsuid.h>
#include <unistd.h>

#include "lib/caller.h"
#include "lib/output.h"
#include "lib/system.h"

#define POLICY	"/usr/share/polkit-1/actions/io.dm-hybrid.policy"

void caller_elevate(const char *command, char **words)
{
	char found[PATH_MAX], program[PATH_MAX], **argv;
	size_t count;

	if (!geteuid() || state_override() || access(POLICY, F_OK) ||
	    !(find_program(".", "hybridctl", found) || find_program("../../sbin", "hybridctl", found)) ||
	    !realpath(found, program))
		return;
	for (count = 0; words[count]; count++)
		;
	/* The policy knows a command by the first argument. */
	argv = need(calloc(count + 5, sizeof(*argv)));
	memcpy(argv, (const char *[]) { "pkexec", "--keep-cwd", program, command }, 4 * sizeof(*argv));
	memcpy(argv + 4, words, count * sizeof(*argv));
	execvp(*argv, argv);
	free(argv);
}

static uid_t caller(void)
{
	return strtoul(getenv("PKEXEC_UID") ?: "0", NULL, 10);
}

bool caller_is_limited(void)
{
	return caller();
}

bool caller_owns(uid_t owner)
{
	return !caller() || owner == caller();
}

int caller_take_rights(void)
{
	const struct passwd *user;

	if (!caller())
		return 0;
	user = getpwuid(caller());
	if (!user || initgroups(user->pw_name, user->pw_gid))
		return fail("cannot act for user %u, whose groups are not known", caller());
	setfsgid(user->pw_gid);
	setfsuid(user->pw_uid);
	return 0;
}

void caller_leave_rights(void)
{
	setfsuid(geteuid());
	setfsgid(getegid());
}
