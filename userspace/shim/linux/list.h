/* SPDX-License-Identifier: GPL-2.0 */
/* Circular lists, whose head is a member like the others. */
#ifndef SHIM_LINUX_LIST_H
#define SHIM_LINUX_LIST_H

#include <linux/kernel.h>

struct list_head {
	struct list_head *next, *prev;
};

static inline void shim_list_join(struct list_head *earlier, struct list_head *later)
{
	earlier->next = later;
	later->prev = earlier;
}

static inline void INIT_LIST_HEAD(struct list_head *head)
{
	shim_list_join(head, head);
}

#define LIST_HEAD(name)	struct list_head name = { &(name), &(name) }

static inline bool list_empty(const struct list_head *head)
{
	return head->next == head;
}

static inline void list_add(struct list_head *member, struct list_head *after)
{
	shim_list_join(member, after->next);
	shim_list_join(after, member);
}

static inline void list_add_tail(struct list_head *member, struct list_head *head)
{
	list_add(member, head->prev);
}

static inline void list_del(struct list_head *member)
{
	shim_list_join(member->prev, member->next);
}

static inline void list_move_tail(struct list_head *member, struct list_head *head)
{
	list_del(member);
	list_add_tail(member, head);
}

static inline void list_splice_tail_init(struct list_head *from, struct list_head *to)
{
	if (list_empty(from))
		return;
	shim_list_join(to->prev, from->next);
	shim_list_join(from->prev, to);
	INIT_LIST_HEAD(from);
}

static inline void list_splice_init(struct list_head *from, struct list_head *to)
{
	list_splice_tail_init(from, to->next);
}

#define list_first_entry_or_null(head, type, member) \
	(list_empty(head) ? NULL : container_of((head)->next, type, member))

#define list_last_entry(head, type, member)	container_of((head)->prev, type, member)

#define list_for_each_entry(item, head, member) \
	for ((item) = container_of((head)->next, typeof(*(item)), member); \
	     (char *)(item) + offsetof(typeof(*(item)), member) != (char *)(head); \
	     (item) = container_of((item)->member.next, typeof(*(item)), member))

#endif
