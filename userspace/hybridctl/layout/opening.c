// SPDX-License-Identifier: GPL-2.0
/* Opens that cannot be led astray, do not wait, and break no lease. */
#include <fcntl.h>
#include <linux/openat2.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "layout/leases.h"
#include "layout/opening.h"
#include "output/report.h"

struct fd_link fd_link(int fd)
{
	struct fd_link link;

	scnprintf(link.text, sizeof(link.text), "/proc/self/fd/%d", fd);
	return link;
}

int open_beneath(int folder_fd, const char *path, enum lookup lookup)
{
	struct open_how how = {
		.flags = O_PATH | O_NOFOLLOW | O_CLOEXEC,
		.resolve = RESOLVE_NO_SYMLINKS | RESOLVE_NO_XDEV |
			   (lookup == FROM_MEMORY ? RESOLVE_CACHED : 0),
	};

	return syscall(SYS_openat2, folder_fd, path, &how, sizeof(how));
}

static int reopen(int path_fd, int flags)
{
	struct fd_link link = fd_link(path_fd);
	int fd;

	flags |= O_RDONLY | O_NONBLOCK | O_CLOEXEC;
	fd = open(link.text, flags | O_NOATIME);
	/* That takes CAP_FOWNER. The sandbox has read-only mounts instead. */
	return fd < 0 && errno == EPERM ? open(link.text, flags) : fd;
}

int open_for_reading(const struct volume *volume, int path_fd)
{
	struct stat status;

	if (fstat(path_fd, &status))
		return -1;
	if (!S_ISREG(status.st_mode))
		return reopen(path_fd, O_DIRECTORY);
	/* O_NONBLOCK only spares us the wait: the lease would be broken all the same. */
	if (has_write_lease(volume->super, status.st_ino)) {
		errno = EAGAIN;
		return -1;
	}
	return reopen(path_fd, 0);
}

DIR *open_folder(int path_fd)
{
	int fd = reopen(path_fd, O_DIRECTORY);

	return fd < 0 ? NULL : need(fdopendir(fd));
}

bool is_same_inode(int one_fd, int other_fd)
{
	struct stat one, other;

	return !fstat(one_fd, &one) && !fstat(other_fd, &other) && one.st_dev == other.st_dev &&
	       one.st_ino == other.st_ino;
}
