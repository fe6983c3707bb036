// SPDX-License-Identifier: GPL-2.0
/* The iolog has no FUA, so such a write is followed by a sync. */
#include "dm-hybrid/map/units.h"
#include "engine/clock.h"
#include "iolog.h"
#include "output/report.h"

/* fio keeps a length in 32 bits. */
#define MAX_SECTORS	(1024 * HY_MIB_SECTORS)

static void print_action(const struct iolog *iolog, enum operation operation, sector_t sector,
			 sector_t count)
{
	static const char * const actions[OPERATIONS] = {
		[OP_READ] = "read", [OP_WRITE] = "write", [OP_FLUSH] = "sync", [OP_DISCARD] = "trim",
	};

	printf("%lld %s %s %llu %llu\n", iolog->microseconds, iolog->target, actions[operation],
	       sector * HY_SECTOR_BYTES, count * HY_SECTOR_BYTES);
}

int iolog_write(void *context, const struct request *request)
{
	struct iolog *iolog = context;
	sector_t done = 0;

	if (!iolog->started)
		printf("fio version 3 iolog\n1 %s add\n1 %s open\n", iolog->target, iolog->target);
	iolog->started = true;
	/* fio skips the pause that follows a time of 0. */
	iolog->microseconds = max(request->time / MICROSECOND, 1LL);
	do {
		print_action(iolog, request->operation, request->sector + done,
			     min(request->count - done, MAX_SECTORS));
		done += MAX_SECTORS;
	} while (done < request->count);
	if (request->durable)
		print_action(iolog, OP_FLUSH, 0, 0);
	return ferror(stdout) ? fail("cannot write to standard output: %m") : 0;
}

void iolog_end(const struct iolog *iolog)
{
	if (iolog->started)
		printf("%lld %s close\n", iolog->microseconds, iolog->target);
}
