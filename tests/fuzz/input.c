// SPDX-License-Identifier: GPL-2.0
/* Turns a fuzzer's input into a file. */
#include <limits.h>
#include <sys/mman.h>
#include <unistd.h>

#include "input.h"

static char folder[PATH_MAX] = "/tmp/dm-hybrid-fuzz.XXXXXX", named[PATH_MAX];

const char *input_file(const void *data, size_t size)
{
	static char path[32];
	static int fd;

	if (!*path) {
		fd = memfd_create("input", 0);
		scnprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	}
	assert(!ftruncate(fd, 0) && pwrite(fd, data, size, 0) == (ssize_t)size);
	return path;
}

static void remove_folder(void)
{
	unlink(named);
	rmdir(folder);
}

const char *input_path(const char *name)
{
	if (!*named) {
		assert(mkdtemp(folder));
		setenv("HYBRIDCTL_STATE_DIR", folder, true);
		atexit(remove_folder);
	}
	scnprintf(named, sizeof(named), "%s/%s", folder, name);
	return named;
}

/* Nothing here has to last, and waiting for a drive would take most of the time. */
int fsync(int fd)
{
	return 0;
}
