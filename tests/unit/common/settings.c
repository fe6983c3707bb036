// SPDX-License-Identifier: GPL-2.0
/* The table of tunables, and text to values and back. */
#include "fixture.h"

/* The result stays good until the case ends. */
static const char *shown(struct kunit *test, const struct hy_settings *settings, const char *key)
{
	char *text = allocate(HY_VALUE_BYTES);

	KUNIT_ASSERT_NOT_NULL(test, hy_tunable_find(key));
	hy_tunable_show(hy_tunable_find(key), settings, text);
	return text;
}

static struct hy_settings settings_with(struct kunit *test, const char *key, const char *text)
{
	char complaint[HY_COMPLAINT_BYTES] = "";
	struct hy_settings settings;

	hy_settings_init(&settings);
	KUNIT_ASSERT_EQ_MSG(test, hy_settings_set(&settings, key, text, true, complaint), 0,
			    "%s", complaint);
	return settings;
}

static void expect_round_trip(struct kunit *test, const char *key, const char *text)
{
	struct hy_settings settings = settings_with(test, key, text);

	KUNIT_EXPECT_STREQ(test, shown(test, &settings, key), text);
}

static void expect_refusal(struct kunit *test, const char *key, const char *text, bool starting,
			   const char *words)
{
	char complaint[HY_COMPLAINT_BYTES] = "";
	struct hy_settings settings = {}, before = {};

	KUNIT_EXPECT_EQ_MSG(test, hy_settings_set(&settings, key, text, starting, complaint),
			    -EINVAL, "%s \"%s\"", key, text);
	KUNIT_EXPECT_MEMEQ(test, &settings, &before, sizeof(before));
	KUNIT_EXPECT_NOT_NULL_MSG(test, strstr(complaint, words), "%s", complaint);
}

CASE(each_setting_has_one_tunable)
{
	u8 owners[sizeof(struct hy_settings) / sizeof(u32)] = {};
	const struct hy_tunable *tunable;

	hy_for_each_tunable(tunable) {
		KUNIT_EXPECT_PTR_EQ(test, hy_tunable_find(tunable->name), tunable);
		KUNIT_EXPECT_LT(test, tunable->max, HY_WORD(0));
		owners[tunable->offset / sizeof(u32)]++;
	}
	KUNIT_EXPECT_NULL(test, memchr_inv(owners, 1, sizeof(owners)));
}

CASE(every_default_parses_and_is_shown_as_written)
{
	const struct hy_tunable *tunable;
	struct hy_settings settings;

	memset(&settings, 0, sizeof(settings));
	hy_settings_init(&settings);
	hy_for_each_tunable(tunable) {
		expect_round_trip(test, tunable->name, tunable->preset);
		KUNIT_EXPECT_STREQ(test, shown(test, &settings, tunable->name), tunable->preset);
		KUNIT_EXPECT_NULL(test, hy_tunable_warning(tunable->name, &settings));
	}
}

CASE(defaults_keep_their_promises)
{
	struct hy_settings settings;

	hy_settings_init(&settings);
	KUNIT_EXPECT_LE(test, settings.dirty_limit, 75);
	KUNIT_EXPECT_EQ(test, settings.dirty_max_age, 24 * 3600);
	KUNIT_EXPECT_EQ(test, settings.wake_budget, 100);
	KUNIT_EXPECT_FALSE(test, settings.accept_disk);
}

CASE(every_word_round_trips)
{
	const struct hy_tunable *tunable;
	u32 index;

	hy_for_each_tunable(tunable)
		for (index = 0; tunable->words && tunable->words[index]; index++)
			expect_round_trip(test, tunable->name, tunable->words[index]);
}

CASE(words_mean_what_they_say)
{
	static const char * const write_policies[] = {
		[HY_WRITE_NVCACHE] = "nvcache",
		[HY_WRITE_READ_ONLY] = "read_only",
		[HY_WRITE_READ_WRITE] = "read_write",
		[HY_WRITE_THROUGH] = "through",
	};
	u32 policy;

	for (policy = 0; policy < ARRAY_SIZE(write_policies); policy++) {
		const char *word = write_policies[policy];

		KUNIT_EXPECT_EQ(test, settings_with(test, "write_policy", word).write_policy,
				policy);
	}
	KUNIT_EXPECT_EQ(test, settings_with(test, "spindown", "auto").spindown, HY_SPINDOWN_AUTO);
	KUNIT_EXPECT_EQ(test, settings_with(test, "spindown", "off").spindown, HY_SPINDOWN_OFF);
	KUNIT_EXPECT_TRUE(test, settings_with(test, "fill_blocks", "on").fill_blocks);
	KUNIT_EXPECT_FALSE(test, settings_with(test, "fill_blocks", "off").fill_blocks);
}

CASE(newline_from_echo_is_allowed)
{
	KUNIT_EXPECT_EQ(test, settings_with(test, "spindown", "600\n").spindown, 600);
	KUNIT_EXPECT_EQ(test, settings_with(test, "spindown", "off\n").spindown, HY_SPINDOWN_OFF);
}

static void check_number(struct kunit *test, const struct hy_tunable *tunable, s64 number)
{
	char text[24];

	snprintf(text, sizeof(text), "%lld", number);
	if (number >= tunable->min && number <= tunable->max)
		expect_round_trip(test, tunable->name, text);
	else
		expect_refusal(test, tunable->name, text, true, "must be");
}

CASE(every_range_ends_where_it_says)
{
	const struct hy_tunable *tunable;

	hy_for_each_tunable(tunable) {
		if (!tunable->max)
			continue;
		check_number(test, tunable, tunable->min - 1LL);
		check_number(test, tunable, tunable->min);
		check_number(test, tunable, tunable->max);
		check_number(test, tunable, tunable->max + 1LL);
		check_number(test, tunable, HY_WORD(0));
		check_number(test, tunable, tunable->max + (1LL << 32));
	}
}

CASE(nonsense_is_refused_by_every_tunable)
{
	static const char * const nonsense[] = { "", "\n", "of", "ON", "5x", " 5", "0x10", "1.5" };
	const struct hy_tunable *tunable;
	unsigned int index;

	hy_for_each_tunable(tunable)
		for (index = 0; index < ARRAY_SIZE(nonsense); index++)
			expect_refusal(test, tunable->name, nonsense[index], true, tunable->name);
}

CASE(complaint_names_the_cause)
{
	char endless[2 * HY_COMPLAINT_BYTES] = "";

	expect_refusal(test, "spin", "1", true, "unknown key \"spin\"");
	expect_refusal(test, "spindown", "0\n", true,
		       "spindown must be auto, off or 1 to 86400 seconds, not \"0\"");
	expect_refusal(test, "replacement", "1", true, "must be lru, rct, swt or srt");
	expect_refusal(test, "sector_size", "4096", false, "must be given in the table");
	expect_refusal(test, "accept_disk", "on", false, "must be given in the table");

	memset(endless, 'x', sizeof(endless) - 1);
	expect_refusal(test, endless, "1", true, "xx\"");
	expect_refusal(test, "write_policy", endless, true, "xx\"");
}

CASE(description_is_cut_to_its_buffer)
{
	char text[8];

	hy_tunable_describe(hy_tunable_find("spindown"), text, sizeof(text));
	KUNIT_EXPECT_STREQ(test, text, "auto, o");
}

static bool warns(struct kunit *test, const char *spindown)
{
	struct hy_settings settings = settings_with(test, "spindown", spindown);

	return hy_tunable_warning("spindown", &settings);
}

CASE(short_fixed_spindown_draws_a_warning)
{
	KUNIT_EXPECT_TRUE(test, warns(test, "179"));
	KUNIT_EXPECT_FALSE(test, warns(test, "180"));
	KUNIT_EXPECT_FALSE(test, warns(test, "off"));
}
