// SPDX-License-Identifier: GPL-2.0
/* Only /proc/locks tells of a lease without an open, which would break it. */
#include <string.h>
#include <sys/sysmacros.h>

#include "layout/leases.h"
#include "output/report.h"
#include "util/waiting.h"

/* Reading the list holds up all who lock files, so a long one is not read as often. */
#define LOCKS_PER_TRUSTED_MS	100

static struct lease {
	dev_t super;
	u64 inode;
} *leases;
static size_t lease_count;
static u64 trusted_until_ms;

/* "3: LEASE  ACTIVE    WRITE 812 fd:01:1234 0 EOF" */
static void add_line(const char *line)
{
	unsigned int major_number, minor_number;
	char kind[8];
	u64 inode;

	if (sscanf(line, "%*u: %7s %*s WRITE %*d %x:%x:%llu", kind, &major_number, &minor_number,
		   &inode) != 4 || (strcmp(kind, "LEASE") && strcmp(kind, "DELEG")))
		return;
	leases = need(reallocarray(leases, lease_count + 1, sizeof(*leases)));
	leases[lease_count++] = (struct lease) { makedev(major_number, minor_number), inode };
}

/* A kernel without the list has no leases. */
static void read_leases(void)
{
	FILE *file = fopen("/proc/locks", "re");
	char line[256];
	size_t locks;

	lease_count = 0;
	if (!file)
		return;
	for (locks = 0; fgets(line, sizeof(line), file); locks++)
		add_line(line);
	fclose(file);
	trusted_until_ms = now_ms() + locks / LOCKS_PER_TRUSTED_MS;
}

bool has_write_lease(dev_t super, u64 inode)
{
	size_t i;

	if (now_ms() >= trusted_until_ms)
		read_leases();
	for (i = 0; i < lease_count; i++)
		if (leases[i].inode == inode && leases[i].super == super)
			return true;
	return false;
}
