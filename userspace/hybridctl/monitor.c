// SPDX-License-Identifier: GPL-2.0
/* hybridctl monitor: tells the journal and a hook of what needs a person. */

#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "hybridctl/doctor.h"
#include "lib/command.h"
#include "lib/output.h"
#include "lib/system.h"

#define HOOK		"on-event"
#define HOOK_SECONDS	300
#define LOOK_SECONDS	30

/* A detach or a move suspends the device for a moment. */
#define SUSPENDED_MS	(2 * LOOK_SECONDS * 1000ULL)

static int run_hook(const char *id, const char *name, const char *problem, const char *fix)
{
	char path[PATH_MAX];
	int status = 0;
	pid_t child;

	scnprintf(path, sizeof(path), "%s/" HOOK, config_folder());
	if (access(path, F_OK))
		return 0;
	child = fork();
	if (!child) {
		alarm(HOOK_SECONDS);
		execl(path, path, id, name, problem, fix, NULL);
		complain("cannot run %s: %m", path);
		_exit(EXIT_FAILURE);
	}
	while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR)
		;
	return child > 0 && !status ? 0 : fail("%s failed on the event %s of %s", path, id, name);
}

static int tell(const struct finding *finding)
{
	/* The journal takes the level from this prefix. */
	const char *level = !getenv("JOURNAL_STREAM") ? "" : finding->level == LEVEL_RISK ? "<2>" : "<4>";

	say("%s%s: %s [%s] Fix: %s", level, finding->device, finding->problem, finding->id, finding->fix);
	return run_hook(finding->id, finding->device, finding->problem, finding->fix);
}

static bool may_be_passing(const struct finding *finding)
{
	return !strcmp(finding->id, "suspended") || !strcmp(finding->id, "half-detached");
}

/* @due has for each finding the time from which it is to be told: when it is new, and then daily. */
static int look(struct fields *due)
{
	struct snapshots snapshots = {};
	struct findings findings = {};
	const struct snapshot *snapshot;
	struct fields still_due = {};
	int result = snapshots_glance(&snapshots);
	char key[2 * MAPPER_NAME_BYTES];
	size_t i;

	for_each_snapshot(snapshot, &snapshots) {
		findings.device = snapshot->hybrid.name.text;
		check_health(snapshot, &findings);
	}
	for (i = 0; i < findings.count; i++) {
		const struct finding *finding = &findings.items[i];
		u64 now = now_ms(), time;

		scnprintf(key, sizeof(key), "%s %s", finding->id, finding->device);
		time = fields_number(due, key) ?: now + (may_be_passing(finding) ? SUSPENDED_MS : 0);
		if (time <= now) {
			result = tell(finding) ?: result;
			time = now + HY_DAY;
		}
		fields_set_number(&still_due, key, time);
	}
	fields_clear(due);
	*due = still_due;
	findings_clear(&findings);
	snapshots_clear(&snapshots);
	return result;
}

static int monitor(const struct arguments *arguments)
{
	struct fields due = {};
	int result;

	if (option_given(arguments, "test"))
		return tell(&(struct finding) { LEVEL_HINT, "test", "test", "This is only a test.", "None is needed." });
	/* Its code may be on the flash whose death it is to tell of. */
	mlockall(MCL_CURRENT);
	catch_interrupts();
	result = look(&due);
	while (!option_given(arguments, "once") && !interrupted()) {
		result = 0;
		if (!sleep(LOOK_SECONDS))
			look(&due);
	}
	fields_clear(&due);
	return result;
}

const struct command monitor_command = {
	.name = "monitor",
	.synopsis = "[--once | --test]",
	.summary = "tell the journal and a hook of what needs a person",
	.help = "Looks at every hybrid device twice a minute, without waking a disk. A failing\n"
		"drive, a degraded array, stuck write-back or a spent budget is printed when it\n"
		"begins and then daily, and given to the program /etc/dm-hybrid/" HOOK ", if\n"
		"there is one, as: ID NAME PROBLEM FIX. systemd starts this with the first device.\n\n"
		"  --once  look once, and end\n"
		"  --test  tell of a made-up event, and end\n",
	.extras = { { .name = "once" }, { .name = "test" } },
	.run = monitor,
};
