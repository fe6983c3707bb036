/* SPDX-License-Identifier: GPL-2.0 */
/* The names that follow a file in its folder. */
#ifndef HYBRIDCTL_WATCH_FOLDER_H
#define HYBRIDCTL_WATCH_FOLDER_H

#include <linux/types.h>

#define MOST_NEIGHBOURS	512

struct neighbours {
	char *names[MOST_NEIGHBOURS + 1];	/* one more, for a name on its way in */
	size_t count;
	bool partial;				/* the folder has more */
};

/*
 * Lists what may be regular files, in the order of names from after @name round
 * to before it. @may_read is asked before each read; false means that it said no.
 */
bool neighbours_list(struct neighbours *neighbours, int folder_fd, const char *name,
		     bool (*may_read)(void *context), void *context);
void neighbours_clear(struct neighbours *neighbours);

#endif
