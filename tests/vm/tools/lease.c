// SPDX-License-Identifier: GPL-2.0
/*
 * Holds a write lease as a file server does, from a moment after its open until
 * SIGTERM. Prints "held", and fails if the lease is refused or broken.
 */
#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#define OPEN_TO_LEASE_US	10000

int main(int argc, char **argv)
{
	sigset_t signals;
	int fd, caught;

	if (argc != 2)
		errx(2, "usage: lease FILE");
	sigemptyset(&signals);
	sigaddset(&signals, SIGIO);
	sigaddset(&signals, SIGTERM);
	sigprocmask(SIG_BLOCK, &signals, NULL);

	fd = open(argv[1], O_RDWR);
	if (fd < 0)
		err(1, "%s", argv[1]);
	usleep(OPEN_TO_LEASE_US);
	if (fcntl(fd, F_SETLEASE, F_WRLCK))
		err(1, "the lease on %s was refused", argv[1]);
	puts("held");
	fflush(stdout);
	sigwait(&signals, &caught);
	if (caught == SIGIO || fcntl(fd, F_GETLEASE) != F_WRLCK)
		errx(1, "the lease on %s was broken", argv[1]);
	return 0;
}
