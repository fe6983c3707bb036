// SPDX-License-Identifier: GPL-2.0
/* The clock, signals, other programs, and the folders that hold state. */

#include <fcntl.h>
#include <libgen.h>
#include <linux/string.h>
#include <signal.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "lib/output.h"
#include "lib/system.h"

/*
 * The clock and signals.
 */

#define POLL_MICROSECONDS	200000

static sig_atomic_t caught;
static sigset_t usual_mask;

u64 now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000ULL + now.tv_nsec / 1000000;
}

void poll_pause(void)
{
	usleep(POLL_MICROSECONDS);
}

static void note_signal(int number)
{
	__atomic_store_n(&caught, number, __ATOMIC_RELAXED);
}

void catch_interrupts(void)
{
	struct sigaction action = { .sa_handler = note_signal, .sa_flags = SA_RESTART };

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	/* Under nohup, a hangup stays ignored. */
	if (signal(SIGHUP, SIG_IGN) != SIG_IGN)
		sigaction(SIGHUP, &action, NULL);
	/* Losing the reader of the progress lines is no reason to stop halfway. */
	signal(SIGPIPE, SIG_IGN);
}

bool interrupted(void)
{
	return __atomic_load_n(&caught, __ATOMIC_RELAXED);
}

void signals_block(void)
{
	sigset_t all;

	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, &usual_mask);
}

void signals_unblock(void)
{
	sigprocmask(SIG_SETMASK, &usual_mask, NULL);
}

/*
 * Other programs.
 */

void module_load(const char *name)
{
	char * const command[] = { "modprobe", (char *)name, NULL };
	pid_t child;

	if (!posix_spawnp(&child, command[0], NULL, NULL, command, environ) ||
	    !posix_spawn(&child, "/sbin/modprobe", NULL, NULL, command, environ))
		waitpid(child, NULL, 0);
}

bool find_program(const char *folder, const char *name, char path[PATH_MAX])
{
	char self[PATH_MAX];
	bool known = realpath("/proc/self/exe", self);

	scnprintf(path, PATH_MAX, "%s/%s/%s", known ? dirname(self) : "/proc/self/exe", folder, name);
	return known && !access(path, X_OK);
}

/*
 * The folders of state and of configuration.
 */

#define STATE_FOLDER	"/var/lib/dm-hybrid"

/* Boot needs it before /var is mounted. */
#define CONFIG_FOLDER	"/etc/dm-hybrid"

const char *state_override(void)
{
	const char *folder = getenv("HYBRIDCTL_STATE_DIR");

	return folder && *folder ? folder : NULL;
}

const char *state_folder(void)
{
	return state_override() ?: STATE_FOLDER;
}

const char *config_folder(void)
{
	return state_override() ?: CONFIG_FOLDER;
}

void config_path(const char *name, char path[PATH_MAX])
{
	scnprintf(path, PATH_MAX, "%s/%s%s", config_folder(), name, CONFIG_SUFFIX);
}

void state_path(const char *name, const char *suffix, char path[PATH_MAX])
{
	scnprintf(path, PATH_MAX, "%s/%s%s", state_folder(), name, suffix);
}

static void make_folders_of(char *path)
{
	char *slash;

	for (slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
		*slash = '\0';
		mkdir(path, 0755);
		*slash = '/';
	}
}

void state_make_folder(void)
{
	char path[PATH_MAX];

	state_path("", "", path);
	make_folders_of(path);
}

static bool sync_folder_of(const char *path)
{
	char copy[PATH_MAX];
	bool synced;
	int fd;

	strscpy(copy, path, sizeof(copy));
	fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0)
		return errno == ENOENT;
	/* Some file systems have no way to sync a folder, and no need. */
	synced = !fsync(fd) || errno == EINVAL;
	close(fd);
	return synced;
}

static bool write_file(const char *path, mode_t mode,
		       void (*print)(FILE *file, const void *contents), const void *contents)
{
	bool written;
	FILE *file;
	int fd;

	/* A draft that was left behind would keep its own mode. */
	unlink(path);
	fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
	if (fd < 0)
		return false;
	file = need(fdopen(fd, "w"));
	print(file, contents);
	written = !fflush(file) && !ferror(file) && !fsync(fd);
	return !fclose(file) && written;
}

bool file_replace(const char *path, mode_t mode, void (*print)(FILE *file, const void *contents),
		  const void *contents)
{
	char draft[PATH_MAX];
	int error;

	scnprintf(draft, sizeof(draft), "%s.new", path);
	if (write_file(draft, mode, print, contents) && !rename(draft, path))
		return true;
	error = errno;
	unlink(draft);
	errno = error;
	return false;
}

bool state_store(const char *path, mode_t mode, void (*print)(FILE *file, const void *contents),
		 const void *contents)
{
	char copy[PATH_MAX];

	strscpy(copy, path, sizeof(copy));
	make_folders_of(copy);
	return file_replace(path, mode, print, contents) && sync_folder_of(path);
}

bool config_exists(const char *name)
{
	char path[PATH_MAX];

	config_path(name, path);
	return !access(path, F_OK);
}

bool state_remove(const char *path)
{
	/* An earlier removal may have been cut short before its sync. */
	return (access(path, F_OK) ? errno == ENOENT : !unlink(path)) && sync_folder_of(path);
}

bool config_remove(const char *name)
{
	char path[PATH_MAX];

	config_path(name, path);
	return state_remove(path);
}
