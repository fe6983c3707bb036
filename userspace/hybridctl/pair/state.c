// SPDX-License-Identifier: GPL-2.0
/* The folders of state and of configuration. */
#include <fcntl.h>
#include <libgen.h>
#include <linux/string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "output/report.h"
#include "pair/state.h"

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

bool state_store(const char *path, mode_t mode, void (*print)(FILE *file, const void *contents),
		 const void *contents)
{
	char draft[PATH_MAX];
	int error;

	scnprintf(draft, sizeof(draft), "%s.new", path);
	make_folders_of(draft);
	if (write_file(draft, mode, print, contents) && !rename(draft, path))
		return sync_folder_of(path);
	error = errno;
	unlink(draft);
	errno = error;
	return false;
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
