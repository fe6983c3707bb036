// SPDX-License-Identifier: GPL-2.0
/* The input's first line is the table's arguments from <#args> on, and each other a message. */
#include "input.h"
#include "target.h"

#include "dm-hybrid/control/hybrid.h"

#define SLOTS		64
#define CACHED_BLOCKS	48
#define DISK_SECTORS	100000
#define MOST_WORDS	300
/* Shorter than some replies, as dmsetup's first try may be. */
#define REPLY_BYTES	64

void log_line(const char *format, ...)
{
	va_list arguments;
	char line[1024];

	va_start(arguments, format);
	vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
}

void hy_show_wake_log(struct hy_engine *engine, char *result, unsigned int maxlen)
{
}

void hy_show_disks(struct hy_engine *engine, char *result, unsigned int maxlen)
{
}

void hy_show_scrub(struct hy_engine *engine, char *result, unsigned int maxlen)
{
}

void hy_show_timeline(struct hy_engine *engine, char *result, unsigned int maxlen)
{
}

/* The array is no longer than the words, so that reading past them shows. */
static char **split(char *line, unsigned int *count)
{
	char *words[MOST_WORDS], *word;

	for (*count = 0; *count < MOST_WORDS && (word = strtok_r(line, " \t", &line)); ++*count)
		words[*count] = word;
	return *count ? memcpy(malloc(*count * sizeof(*words)), words, *count * sizeof(*words)) :
			NULL;
}

/* What "dmsetup table" shows must load again, as the same value. */
static void check_settings(struct hybrid *h)
{
	char text[HY_VALUE_BYTES], complaint[HY_COMPLAINT_BYTES];
	struct hy_settings again = h->engine.core.settings;
	const struct hy_tunable *tunable;

	hy_for_each_tunable(tunable) {
		hy_get(h, tunable, text);
		assert(!hy_settings_set(&again, tunable->name, text, true, complaint));
	}
	assert(!memcmp(&again, &h->engine.core.settings, sizeof(again)));
}

static void send_messages(struct hybrid *h, char *lines)
{
	char reply[REPLY_BYTES];
	unsigned int count;

	while (lines) {
		char **words = split(strsep(&lines, "\n"), &count);
		struct hy_settings before = h->engine.core.settings;

		if (words && hy_message(h->engine.ti, count, words, reply, sizeof(reply)) < 0)
			assert(!memcmp(&before, &h->engine.core.settings, sizeof(before)));
		assert(!h->engine.lock.held && !h->control.held && !h->setting.held);
		free(words);
	}
}

static void run(struct hybrid *h, char *lines)
{
	void *index = calloc(1, hy_map_bytes((struct hy_shape) { .slots = SLOTS }));
	struct hy_core *core = &h->engine.core;
	void *pages[HY_CORE_PAGES] = {};
	u32 i;

	hy_core_init(core, pages, hy_now());
	hy_core_empty(core, index, (struct hy_shape) { .slots = SLOTS }, DISK_SECTORS, hy_now());
	for (i = 0; i < CACHED_BLOCKS; i++)
		assert(hy_cache_restore(&core->cache, &(struct hy_restored) {
			.slot = to_slot(i), .block = to_block(2 * i), .valid = HY_WHOLE_BLOCK >> i,
			.dirty = i % 4 == 0,
		}));
	core->state.mode = HY_MODE_RW;
	hy_core_resume(core, hy_now());
	send_messages(h, lines);
	check_settings(h);
	assert(core->cache.map.nr_dirty == CACHED_BLOCKS / 4);
	free(core->files);
	free(index);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct hybrid *h = calloc(1, sizeof(*h));
	struct dm_target target = { .len = DISK_SECTORS, .private = &h->engine };
	char *text = strndup((const char *)data, size), *rest = text;
	unsigned int count;
	char **words = split(strsep(&rest, "\n"), &count);

	h->engine.ti = &target;
	hy_settings_init(&h->engine.core.settings);
	if (words && !hy_parse_arguments(h, count, words))
		run(h, rest);
	free(words);
	free(text);
	free(h);
	return 0;
}
