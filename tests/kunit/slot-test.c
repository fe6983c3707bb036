// SPDX-License-Identifier: GPL-2.0
/* The life cycle of a slot, and the crash rules that it carries. */
#include "fixture.h"

#define REFUSED		HY_SLOT_STATES
#define ALL_FLAGS	(HY_SLOT_SHOWN_CLEAN | HY_SLOT_SNAPPED | HY_SLOT_RACED | HY_SLOT_HELD | \
			 HY_SLOT_UNUSED)

/* Every move there is. It needs the flags in @with and none in @without. */
static const struct move {
	enum hy_slot_state from;
	enum hy_slot_event event;
	enum hy_slot_state to;
	u8 with, without;
	bool only_idle;
} moves[] = {
	{ HY_SLOT_FREE, HY_EVENT_ALLOCATE, HY_SLOT_CLEAN },
	{ HY_SLOT_CLEAN, HY_EVENT_WRITE, HY_SLOT_DIRTY, .without = HY_SLOT_SHOWN_CLEAN },
	{ HY_SLOT_CLEAN, HY_EVENT_WRITE, HY_SLOT_DIRTYING, .with = HY_SLOT_SHOWN_CLEAN },
	{ HY_SLOT_CLEAN, HY_EVENT_EVICT, HY_SLOT_RETIRING, .only_idle = true },
	{ HY_SLOT_CLEAN, HY_EVENT_DISCARD, HY_SLOT_RETIRING, .only_idle = true },
	{ HY_SLOT_DIRTYING, HY_EVENT_WRITE, HY_SLOT_DIRTYING },
	{ HY_SLOT_DIRTYING, HY_EVENT_DISCARD, HY_SLOT_RETIRING, .only_idle = true },
	{ HY_SLOT_DIRTYING, HY_EVENT_COMMITTED, HY_SLOT_DIRTY, .with = HY_SLOT_SNAPPED },
	{ HY_SLOT_DIRTY, HY_EVENT_WRITE, HY_SLOT_DIRTY },
	{ HY_SLOT_DIRTY, HY_EVENT_COPY, HY_SLOT_CLEANING },
	{ HY_SLOT_DIRTY, HY_EVENT_DISCARD, HY_SLOT_RETIRING, .only_idle = true },
	{ HY_SLOT_CLEANING, HY_EVENT_WRITE, HY_SLOT_CLEANING },
	{ HY_SLOT_CLEANING, HY_EVENT_COPIED, HY_SLOT_CLEAN, .without = HY_SLOT_RACED },
	{ HY_SLOT_CLEANING, HY_EVENT_COPIED, HY_SLOT_DIRTY, .with = HY_SLOT_RACED },
	{ HY_SLOT_CLEANING, HY_EVENT_COPY_FAILED, HY_SLOT_DIRTY },
	{ HY_SLOT_RETIRING, HY_EVENT_COMMITTED, HY_SLOT_FREE, .with = HY_SLOT_SNAPPED },
};

static enum hy_slot_state expected_state(const struct hy_slot *slot, enum hy_slot_event event)
{
	const struct move *move;

	if (event == HY_EVENT_SNAPSHOT)
		return slot->state;
	for (move = moves; move < moves + ARRAY_SIZE(moves); move++)
		if (move->from == slot->state && move->event == event &&
		    (slot->flags & (move->with | move->without)) == move->with &&
		    !(move->only_idle && slot->users))
			return move->to;
	return REFUSED;
}

static void check_step(struct kunit *test, const struct hy_slot *before, enum hy_slot_event event)
{
	enum hy_slot_state expected = expected_state(before, event);
	struct hy_slot slot = *before;
	bool allowed = hy_slot_step(&slot, event);

	KUNIT_ASSERT_EQ_MSG(test, allowed ? slot.state : REFUSED, expected,
			    "state %u, flags %#x, %u users, event %u", before->state,
			    before->flags, before->users, event);
	if (!allowed) {
		KUNIT_ASSERT_MEMEQ(test, &slot, before, sizeof(slot));
		return;
	}
	/* A copy is one user, and a removed slot serves nothing. */
	KUNIT_ASSERT_EQ(test, slot.users - (slot.state == HY_SLOT_CLEANING),
			before->users - (before->state == HY_SLOT_CLEANING));
	KUNIT_ASSERT_EQ(test, slot.valid, slot.state == HY_SLOT_RETIRING ? 0 : before->valid);
}

static void check_state(struct kunit *test, enum hy_slot_state state, u8 flags, u32 requests)
{
	bool empty = state == HY_SLOT_FREE || state == HY_SLOT_RETIRING;
	const struct hy_slot slot = {
		.state = state,
		.flags = flags,
		.valid = empty ? 0 : SECTORS(8, 8),
		.users = requests + (state == HY_SLOT_CLEANING),
		.writers = requests / 2,
	};
	unsigned int event;

	/* Only a state that waits for a commit is ever marked as taken by one. */
	if (flags & HY_SLOT_SNAPPED && state != HY_SLOT_DIRTYING && state != HY_SLOT_RETIRING)
		return;
	for (event = 0; event <= HY_SLOT_EVENTS; event++)
		check_step(test, &slot, event);
}

static void every_state_meets_every_event(struct kunit *test)
{
	unsigned int state, flags, requests;

	for (state = 0; state < HY_SLOT_STATES; state++)
		for (flags = 0; flags <= ALL_FLAGS; flags++)
			for (requests = 0; requests <= 2; requests++)
				check_state(test, state, flags, requests);
}

static void step(struct kunit *test, struct hy_slot *slot, enum hy_slot_event event)
{
	KUNIT_ASSERT_TRUE_MSG(test, hy_slot_step(slot, event), "event %u", event);
}

static void allocation_forgets_the_last_block(struct kunit *test)
{
	struct hy_slot slot = { .state = HY_SLOT_FREE, .flags = ALL_FLAGS };

	step(test, &slot, HY_EVENT_ALLOCATE);
	KUNIT_EXPECT_EQ(test, slot.flags, 0);
}

static void sectors_shown_clean_wait_for_a_later_commit(struct kunit *test)
{
	struct hy_slot slot = { .state = HY_SLOT_CLEAN, .valid = SECTORS(0, 8) };

	KUNIT_EXPECT_TRUE(test, hy_slot_may_write(&slot, SECTORS(0, 8)));
	step(test, &slot, HY_EVENT_SNAPSHOT);
	step(test, &slot, HY_EVENT_WRITE);
	KUNIT_EXPECT_FALSE(test, hy_slot_may_write(&slot, SECTORS(7, 8)));
	KUNIT_EXPECT_TRUE(test, hy_slot_may_write(&slot, SECTORS(8, 8)));

	/* This commit is the one that shows them clean. */
	KUNIT_EXPECT_FALSE(test, hy_slot_step(&slot, HY_EVENT_COMMITTED));
	step(test, &slot, HY_EVENT_SNAPSHOT);
	step(test, &slot, HY_EVENT_WRITE);
	KUNIT_EXPECT_FALSE(test, hy_slot_may_write(&slot, SECTORS(0, 8)));
	step(test, &slot, HY_EVENT_COMMITTED);
	KUNIT_EXPECT_TRUE(test, hy_slot_may_write(&slot, HY_WHOLE_BLOCK));
}

static void empty_slot_is_not_shown_clean(struct kunit *test)
{
	struct hy_slot slot = { .state = HY_SLOT_CLEAN };

	step(test, &slot, HY_EVENT_SNAPSHOT);
	step(test, &slot, HY_EVENT_WRITE);
	KUNIT_EXPECT_EQ(test, slot.state, HY_SLOT_DIRTY);
}

static void removal_after_the_snapshot_needs_another_commit(struct kunit *test)
{
	struct hy_slot slot = { .state = HY_SLOT_DIRTYING, .valid = 1 };

	step(test, &slot, HY_EVENT_SNAPSHOT);
	step(test, &slot, HY_EVENT_DISCARD);
	KUNIT_EXPECT_FALSE(test, hy_slot_step(&slot, HY_EVENT_COMMITTED));
	step(test, &slot, HY_EVENT_SNAPSHOT);
	step(test, &slot, HY_EVENT_COMMITTED);
	KUNIT_EXPECT_EQ(test, slot.state, HY_SLOT_FREE);
}

static void any_overlapping_write_voids_a_copy(struct kunit *test)
{
	struct hy_slot slot = { .state = HY_SLOT_DIRTY, .valid = 1, .users = 1, .writers = 1 };

	step(test, &slot, HY_EVENT_COPY);
	slot.users--;
	slot.writers--;
	step(test, &slot, HY_EVENT_COPIED);
	KUNIT_EXPECT_EQ(test, slot.state, HY_SLOT_DIRTY);

	step(test, &slot, HY_EVENT_COPY);
	step(test, &slot, HY_EVENT_WRITE);
	step(test, &slot, HY_EVENT_COPIED);
	KUNIT_EXPECT_EQ(test, slot.state, HY_SLOT_DIRTY);

	/* A reader does not, nor does an earlier race. */
	slot.users++;
	step(test, &slot, HY_EVENT_COPY);
	step(test, &slot, HY_EVENT_COPIED);
	KUNIT_EXPECT_EQ(test, slot.state, HY_SLOT_CLEAN);
}

static void end_of_a_copy_lifts_the_hold(struct kunit *test)
{
	struct hy_slot copied = { .state = HY_SLOT_CLEANING, .flags = HY_SLOT_HELD, .users = 1 };
	struct hy_slot failed = copied;

	step(test, &copied, HY_EVENT_COPIED);
	step(test, &failed, HY_EVENT_COPY_FAILED);
	KUNIT_EXPECT_EQ(test, copied.flags, 0);
	KUNIT_EXPECT_EQ(test, failed.flags, 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(every_state_meets_every_event),
	KUNIT_CASE(allocation_forgets_the_last_block),
	KUNIT_CASE(sectors_shown_clean_wait_for_a_later_commit),
	KUNIT_CASE(empty_slot_is_not_shown_clean),
	KUNIT_CASE(removal_after_the_snapshot_needs_another_commit),
	KUNIT_CASE(any_overlapping_write_voids_a_copy),
	KUNIT_CASE(end_of_a_copy_lifts_the_hold),
	{}
};

PLAIN_SUITE(slot, cases);
