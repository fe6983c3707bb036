// SPDX-License-Identifier: GPL-2.0
/* Slow readers are read minutes ahead, and refilled before they run dry. */
#include "drive.h"

/* 1 Mbit/s, in blocks a second. */
#define MUSIC	4

struct player {
	u32 block, rate;
	u32 stalls;
};

static struct fixture *with_streams(struct kunit *test, u32 nr_slots)
{
	struct fixture *f = with_prefetch(test, nr_slots);

	tune(f, "stream_seconds", "120");
	tune(f, "stream_kibps", "512");
	return f;
}

static void play(struct fixture *f, struct player *players, u32 count, u32 seconds)
{
	struct player *player;

	while (seconds--) {
		hy_ms_t next = f->now + HY_SECOND;

		for (player = players; player < players + count; player++) {
			player->stalls += !drive_serve(f, at(player->block, 0),
						       player->rate * HY_BLOCK_SECTORS);
			player->block += player->rate;
		}
		run_for(f, max_t(hy_ms_t, next - f->now, 0));
	}
}

static u32 in_hand(struct fixture *f, const struct player *player)
{
	u32 blocks = 0;

	while (state_of(f, player->block + blocks) == HY_SLOT_CLEAN)
		blocks++;
	return blocks;
}

/* With the disk spinning, so that no spin-up distorts the rate. */
static void prove(struct fixture *f, struct player *players, u32 count)
{
	drive_read(f);
	play(f, players, count, 9);
	while (count--)
		players[count].stalls = 0;
}

static void expect_seconds_in_hand(struct fixture *f, const struct player *player, u32 seconds)
{
	KUNIT_EXPECT_LE(f->test, in_hand(f, player), seconds * player->rate);
	KUNIT_EXPECT_GE(f->test, in_hand(f, player), seconds * player->rate * 7 / 8);
}

CASE(six_seconds_after_the_first_step_prove_a_stream)
{
	struct fixture *f = with_streams(test, 4096);
	struct player player = { 1000, MUSIC };

	drive_read(f);
	play(f, &player, 1, 7);
	KUNIT_EXPECT_EQ(test, in_hand(f, &player), 0);
	play(f, &player, 1, 1);
	KUNIT_EXPECT_EQ(test, in_hand(f, &player), 120 * MUSIC);
}

CASE(read_ahead_follows_the_rate_and_the_tunable)
{
	struct fixture *f = with_streams(test, 8192);
	struct player players[] = { { 1000, 1 }, { 20000, 8 } };

	tune(f, "stream_seconds", "200");
	prove(f, players, 2);
	expect_seconds_in_hand(f, &players[0], 200);
	expect_seconds_in_hand(f, &players[1], 200);
}

CASE(filling_the_players_buffer_does_not_count_as_its_rate)
{
	struct fixture *f = with_streams(test, 4096);
	struct player player = { 1000, 100 };

	drive_read(f);
	play(f, &player, 1, 1);
	player.rate = MUSIC;
	play(f, &player, 1, 8);
	expect_seconds_in_hand(f, &player, 120);
}

CASE(streams_share_a_quarter_of_the_cache)
{
	struct fixture *f = with_streams(test, 2560);
	struct player players[] = { { 1000, MUSIC }, { 20000, MUSIC } };

	tune(f, "stream_seconds", "600");
	prove(f, players, 2);
	expect_seconds_in_hand(f, &players[0], 80);
	expect_seconds_in_hand(f, &players[1], 80);
}

CASE(dirty_data_leaves_streams_half_of_the_rest)
{
	struct fixture *f = with_streams(test, 2560);
	struct player player = { 10000, MUSIC };

	write_blocks(f, 0, 2560 - 2 * 80 * MUSIC);
	prove(f, &player, 1);
	expect_seconds_in_hand(f, &player, 80);
}

CASE(stream_is_refilled_before_it_runs_dry)
{
	struct fixture *f = with_streams(test, 2048);
	struct player player = { 1000, MUSIC };

	prove(f, &player, 1);
	play(f, &player, 1, 90);
	KUNIT_EXPECT_FALSE(test, f->drive.spinning);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 1);

	play(f, &player, 1, 510);
	KUNIT_EXPECT_EQ(test, player.stalls, 0);
	KUNIT_EXPECT_LE(test, f->drive.wakes, 1 + 600 / 100);
	KUNIT_EXPECT_EQ(test, f->core.stats.wakes_by_cause[HY_CAUSE_PREFETCH], f->drive.wakes - 1);
}

CASE(one_wake_refills_every_stream)
{
	struct fixture *f = with_streams(test, 4096);
	struct player players[] = { { 1000, MUSIC }, { 20000, 1 }, { 40000, 2 } };
	u32 i, wakes;

	/* Started apart, they would run dry apart. */
	for (i = 1; i <= 3; i++)
		play(f, players, i, 40);
	for (i = 0; i < 3; i++)
		players[i].stalls = 0;
	wakes = f->drive.wakes;
	play(f, players, 3, 400);
	KUNIT_EXPECT_LE(test, f->drive.wakes - wakes, 400 / 100);
	for (i = 0; i < 3; i++)
		KUNIT_EXPECT_EQ(test, players[i].stalls, 0);
}

CASE(stream_that_has_ended_gets_nothing_more)
{
	struct fixture *f = with_streams(test, 4096);
	struct player player = { 1000, MUSIC };
	u32 left;

	prove(f, &player, 1);
	play(f, &player, 1, 80);
	left = in_hand(f, &player);
	run_for(f, 30 * HY_SECOND);
	drive_read(f);
	run_for(f, HY_HOUR);
	KUNIT_EXPECT_EQ(test, in_hand(f, &player), left);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 2);
}

CASE(replay_of_cached_data_wakes_nothing)
{
	struct fixture *f = with_streams(test, 4096);
	struct player player = { 1000, MUSIC };

	write_blocks(f, 1000, 60 * MUSIC);
	play(f, &player, 1, 60);
	run_for(f, HY_MINUTE);
	KUNIT_EXPECT_EQ(test, f->drive.wakes, 0);
}

static bool continues_stream(struct fixture *f, u32 block)
{
	const struct hy_touch touch = { at(block, 0), 8, false, f->now };
	const struct hy_bounds bounds = { LARGE_DISK_BLOCKS, -1 };

	return hy_streams_touch(&f->core.reads, &touch, &bounds);
}

CASE(stream_survives_stray_reads_and_a_short_skip)
{
	struct fixture *f = with_streams(test, 4096);
	struct player player = { 1000, MUSIC };
	u32 i;

	prove(f, &player, 1);
	for (i = 0; i < 2 * HY_STREAMS; i++)
		KUNIT_EXPECT_FALSE(test, continues_stream(f, 50000 + i * 100));
	KUNIT_EXPECT_TRUE(test, continues_stream(f, player.block + 8));
}

static void expect_no_read_ahead(struct fixture *f, u32 rate)
{
	struct player player = { 1000, rate };

	prove(f, &player, 1);
	play(f, &player, 1, 10);
	KUNIT_EXPECT_EQ(f->test, player.stalls, 10);
	KUNIT_EXPECT_EQ(f->test, f->core.stats.prefetched_sectors, 0);
}

CASE(fast_reader_is_no_stream)
{
	expect_no_read_ahead(with_streams(test, 8192), 17);
}

CASE(less_than_a_minute_in_hand_is_not_worth_having)
{
	expect_no_read_ahead(with_streams(test, SLOTS), MUSIC);
}

CASE(stream_seconds_zero_is_off)
{
	expect_no_read_ahead(with_prefetch(test, 4096), MUSIC);
}

CASE(spent_flash_budget_stops_refills)
{
	struct fixture *f = with_streams(test, 4096);
	struct player player = { 1000, MUSIC };

	prove(f, &player, 1);
	tune(f, "flash_budget_mib", "1");
	play(f, &player, 1, 130);
	KUNIT_EXPECT_GT(test, player.stalls, 0);
	KUNIT_EXPECT_EQ(test, f->core.stats.wakes_by_cause[HY_CAUSE_PREFETCH], 0);
}

CASE(long_play_leaves_the_working_set_cached)
{
	struct fixture *f = with_streams(test, 1024);
	struct player player = { 1000, 2 };

	tune(f, "prefetch_backoff", "on");
	drive_serve(f, at(0, 0), 256 * HY_BLOCK_SECTORS);
	play(f, &player, 1, 1000);
	KUNIT_EXPECT_GT(test, f->core.stats.evictions, 1000);
	KUNIT_EXPECT_TRUE(test, drive_serve(f, at(0, 0), 256 * HY_BLOCK_SECTORS));
}
