// SPDX-License-Identifier: GPL-2.0
/* hybridctl start: starts an existing cache. */
#include <fcntl.h>
#include <string.h>

#include "command.h"
#include "output/report.h"
#include "pair/erasure.h"
#include "pair/find.h"
#include "pair/locate.h"
#include "pair/pair.h"
#include "pair/profile.h"
#include "pair/record.h"
#include "pair/state.h"
#include "recovery/match.h"
#include "util/tunables.h"

static int find_recorded(struct pair *pair, struct fields *record)
{
	if (record_check(pair->name.kernel)) {
		if (!config_exists(pair->name.kernel))
			advise("Run 'hybridctl start NAME DISK FLASH'.");
		return FAILED;
	}
	record_load(pair->name.kernel, record);
	if (fields_find(record, RECORD_RETIRED)) {
		complain("the cache of %s is retired: %s", pair->name.text,
			 fields_text(record, RECORD_RETIRED));
		advise("'hybridctl create' makes a new one; 'hybridctl detach' frees the disk.");
		return FAILED;
	}
	return pair_free_name(pair) ?: pair_attach_recorded(pair, record) ?:
	       pair_find_recorded(pair, record);
}

static int find_given(struct pair *pair, struct fields *record, char * const *paths)
{
	record_load(pair->name.kernel, record);
	return pair_find(pair, paths[0], paths[1]) ?: pair_free_name(pair);
}

/* The kernel would format blank flash, and so hide that the real cache is missing. */
static int check_cache(const struct pair *pair)
{
	enum hy_verdict verdict = pair->cache.verdict;

	if (verdict == HY_FORMAT_OK)
		return 0;
	complain("%s: %s", pair->flash.path, hy_verdict_text(verdict));
	if (verdict == HY_FORMAT_BLANK || verdict == HY_FORMAT_FOREIGN)
		advise("Check that DISK comes before FLASH. 'hybridctl create' makes a new cache.");
	return FAILED;
}

/* A path may have an equals sign too, but then it has a slash before that. */
static bool is_assignment(const char *word)
{
	return word[strcspn(word, "=/")] == '=';
}

static int check_twin(const struct pair *pair)
{
	if (fields_is(&pair->tunables, "accept_disk", "on") ||
	    !is_other_usb_disk(&pair->cache, pair->disk.number))
		return 0;
	disk_match_check(DISK_IS_ANOTHER, &pair->cache, &pair->disk);
	advise("If it holds the same data, as after a move to another case, add accept_disk=on.");
	return FAILED;
}

static int start_pair(struct pair *pair, struct fields *record, char * const *words)
{
	bool given = words[1] && !is_assignment(words[1]);
	int result;

	if (given && (!words[2] || is_assignment(words[2])))
		return misuse("give both DISK and FLASH, or neither");
	result = device_name_parse(&pair->name, words[0]) ?:
		 tunables_parse(&pair->tunables, words + (given ? 3 : 1), true);
	if (result)
		return result;

	result = given ? find_given(pair, record, words + 1) : find_recorded(pair, record);
	if (result || pair_claim(pair, O_RDONLY) || check_cache(pair) || check_twin(pair))
		return FAILED;
	if (!fields_is(record, RECORD_UUID, pair->cache.uuid)) {
		fields_clear(record);
		result = erasure_check_start(pair);
	} else if (given) {
		result = record_check(pair->name.kernel);
	}
	if (result)
		return result;
	record_tunables(record, &pair->tunables);
	return require_target() ?: pair_start(pair) ?: profile_apply(pair->name.kernel, record);
}

static int start(const struct arguments *arguments)
{
	struct fields record = {};
	struct pair pair = {};
	int result = start_pair(&pair, &record, arguments->words);

	fields_clear(&record);
	pair_release(&pair);
	return result;
}

const struct command start_command = {
	.name = "start",
	.synopsis = "NAME [DISK FLASH] [KEY=VALUE...]",
	.summary = "start a device from an existing cache",
	.help = "Starts /dev/mapper/NAME from an existing cache; it never formats. Without DISK\n"
		"and FLASH, it finds the pair last started as NAME, even under new device names.\n"
		"Tunables given here join those that are remembered.\n",
	.min_words = 1,
	.max_words = ANY_NUMBER,
	.takes_tunables = true,
	.run = start,
};
