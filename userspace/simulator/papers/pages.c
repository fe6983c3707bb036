// SPDX-License-Identifier: GPL-2.0
/* A search tree of groups, and a queue for each size of group or one for all. */
#include <linux/kernel.h>
#include <search.h>

#include "output/report.h"
#include "pages.h"

static int compare_groups(const void *left, const void *right)
{
	const struct page_group *a = left, *b = right;

	return (a->number > b->number) - (a->number < b->number);
}

static struct page_group *find(const struct page_set *set, u64 number)
{
	const struct page_group key = { .number = number };
	struct page_group **node = tfind(&key, &set->tree, compare_groups);

	return node ? *node : NULL;
}

static struct page_queue *queue_of(struct page_set *set, const struct page_group *group)
{
	return &set->queues[set->by_size ? MAX_GROUP_PAGES - hweight64(group->pages) : 0];
}

static void dequeue(struct page_set *set, struct page_group *group)
{
	TAILQ_REMOVE(queue_of(set, group), group, link);
	set->count -= hweight64(group->pages);
}

void page_set_init(struct page_set *set, u32 group_pages, bool by_size)
{
	int i;

	*set = (struct page_set) { .group_pages = group_pages, .by_size = by_size };
	for (i = 0; i < MAX_GROUP_PAGES; i++)
		TAILQ_INIT(&set->queues[i]);
}

void page_set_free(struct page_set *set)
{
	tdestroy(set->tree, free);
}

bool page_set_has(const struct page_set *set, u64 page)
{
	const struct page_group *group = find(set, page / set->group_pages);

	return group && group->pages & BIT_ULL(page % set->group_pages);
}

void page_set_use(struct page_set *set, u64 page)
{
	struct page_group *group = find(set, page / set->group_pages);

	if (group) {
		dequeue(set, group);
	} else {
		group = need(calloc(1, sizeof(*group)));
		group->number = page / set->group_pages;
		need(tsearch(group, &set->tree, compare_groups));
	}
	group->pages |= BIT_ULL(page % set->group_pages);
	set->count += hweight64(group->pages);
	TAILQ_INSERT_TAIL(queue_of(set, group), group, link);
}

u64 page_set_take(struct page_set *set, u64 number)
{
	struct page_group *group = find(set, number);
	u64 pages;

	if (!group)
		return 0;
	pages = group->pages;
	dequeue(set, group);
	tdelete(group, &set->tree, compare_groups);
	free(group);
	return pages;
}

u64 page_set_victim(const struct page_set *set)
{
	const struct page_queue *queue = set->queues;

	while (TAILQ_EMPTY(queue))
		queue++;
	return TAILQ_FIRST(queue)->number;
}
