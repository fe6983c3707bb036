// SPDX-License-Identifier: GPL-2.0
/* The state folder. */
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "output/report.h"
#include "pair/state.h"

#define STATE_FOLDER	"/var/lib/dm-hybrid"

const char *state_folder(void)
{
	const char *folder = getenv("HYBRIDCTL_STATE_DIR");

	return folder && *folder ? folder : STATE_FOLDER;
}

void state_path(const char *name, const char *suffix, char path[PATH_MAX])
{
	scnprintf(path, PATH_MAX, "%s/%s%s", state_folder(), name, suffix);
}

void state_make_folder(void)
{
	char path[PATH_MAX], *slash;

	state_path("", "", path);
	for (slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
		*slash = '\0';
		mkdir(path, 0755);
		*slash = '/';
	}
}

static void sync_folder(void)
{
	int fd = open(state_folder(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (fd >= 0) {
		fsync(fd);
		close(fd);
	}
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
	state_make_folder();
	if (write_file(draft, mode, print, contents) && !rename(draft, path)) {
		sync_folder();
		return true;
	}
	error = errno;
	unlink(draft);
	errno = error;
	return false;
}
