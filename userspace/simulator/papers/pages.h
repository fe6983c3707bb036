/* SPDX-License-Identifier: GPL-2.0 */
/* The baselines' bookkeeping: buffered pages in groups, which are kept in order of use. */
#ifndef SIMULATOR_PAGES_H
#define SIMULATOR_PAGES_H

#include <linux/types.h>
#include <sys/queue.h>

#define MAX_GROUP_PAGES	64

struct page_group {
	u64 number;
	u64 pages;		/* a bit for each */

	TAILQ_ENTRY(page_group) link;
};

struct page_set {
	u32 group_pages;
	bool by_size;		/* the fullest group goes first; or else just the oldest */
	u64 count;		/* of pages */
	void *tree;		/* of tsearch() */

	TAILQ_HEAD(page_queue, page_group) queues[MAX_GROUP_PAGES];
};

void page_set_init(struct page_set *set, u32 group_pages, bool by_size);
void page_set_free(struct page_set *set);

bool page_set_has(const struct page_set *set, u64 page);

/* Makes the page's group the most recently used. The page may be there already. */
void page_set_use(struct page_set *set, u64 page);

/* Takes out a whole group, and returns its pages: none, if it was not there. */
u64 page_set_take(struct page_set *set, u64 group);

/* The group that is to go next. There must be one. */
u64 page_set_victim(const struct page_set *set);

#endif
