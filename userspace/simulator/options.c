// SPDX-License-Identifier: GPL-2.0
/* Sorts the words into options, tunables and the trace, and checks each. */
#include <string.h>
#include <unistd.h>

#include "figures.h"
#include "options.h"
#include "util/tunables.h"
#include "util/units.h"

#define DAY_SECONDS	86400
#define NOT_GIVEN	(~0U)

/* The sizes are judged later, because their range depends on --paper. */
static int set_flash(struct options *options, const char *name, char *list)
{
	while (list) {
		if (options->flash_sizes == MAX_FLASH_SIZES)
			return misuse("%s takes at most %d sizes", name, MAX_FLASH_SIZES);
		options->flash_texts[options->flash_sizes++] = strsep(&list, ",");
	}
	return 0;
}

static int set_buffer(struct options *options, const char *name, char *text)
{
	options->buffer_text = text;
	return 0;
}

static int set_paper(struct options *options, const char *name, char *text)
{
	options->paper = paper_find(text);
	return options->paper ? 0 : misuse("%s must be " PAPER_NAMES ", not \"%s\"", name, text);
}

static int set_number(const char *name, const char *text, u32 low, u32 high, u32 *value)
{
	if (kstrtou32(text, 10, value) || *value < low || *value > high)
		return misuse("%s must be %u to %u, not \"%s\"", name, low, high, text);
	return 0;
}

static int set_format(struct options *options, const char *name, char *text)
{
	options->trace.format = format_find(text);
	if (!options->trace.format)
		return misuse("%s must be native, blkparse, fio, msr or spc, not \"%s\"", name, text);
	return 0;
}

static int set_device(struct options *options, const char *name, char *text)
{
	options->trace.device = text;
	return 0;
}

static int set_event(struct options *options, const char *name, char *text)
{
	if (strlen(text) != 1 || !strchr("QDC", *text))
		return misuse("%s must be Q, D or C, not \"%s\"", name, text);
	options->trace.event = *text;
	return 0;
}

static int set_drive(struct options *options, const char *name, char *text)
{
	options->drive_file = text;
	return 0;
}

static int set_files(struct options *options, const char *name, char *text)
{
	options->map_file = text;
	return 0;
}

static int set_bare_timer(struct options *options, const char *name, char *text)
{
	return seconds_parse(name, text, 0, DAY_SECONDS, &options->setup.bare_timer);
}

static int set_cached_timer(struct options *options, const char *name, char *text)
{
	return seconds_parse(name, text, 0, DAY_SECONDS, &options->setup.cached_timer);
}

static int set_depth(struct options *options, const char *name, char *text)
{
	return set_number(name, text, 1, MAX_DEPTH, &options->setup.depth);
}

static int set_align(struct options *options, const char *name, char *text)
{
	if (strcmp(text, "512") && strcmp(text, "4096"))
		return misuse("%s must be 512 or 4096, not \"%s\"", name, text);
	return kstrtou32(text, 10, &options->shaper.align);
}

static int set_flush_after(struct options *options, const char *name, char *text)
{
	u32 seconds;

	if (seconds_parse(name, text, 0, DAY_SECONDS, &seconds))
		return MISUSED;
	options->shaper.flush_delay = seconds * SECOND;
	options->shaper.always_flush = true;
	return 0;
}

static int set_iolog_target(struct options *options, const char *name, char *text)
{
	const char *next = text;

	/* fio reads a name with "%256s". */
	while ((u8)*next > ' ' && *next != 0x7f)
		next++;
	if (*next || next == text || next - text > 255)
		return misuse("%s must be a path of 1 to 255 bytes without spaces, not \"%s\"", name,
			      text);
	options->iolog_target = text;
	return 0;
}

static const struct {
	const char *name;
	int (*set)(struct options *options, const char *name, char *text);
} with_values[] = {
	{ "--flash", set_flash },
	{ "--buffer", set_buffer },
	{ "--paper", set_paper },
	{ "--format", set_format },
	{ "--device", set_device },
	{ "--event", set_event },
	{ "--drive", set_drive },
	{ "--files", set_files },
	{ "--bare-timer", set_bare_timer },
	{ "--cached-timer", set_cached_timer },
	{ "--depth", set_depth },
	{ "--align", set_align },
	{ "--flush-after", set_flush_after },
	{ "--iolog-target", set_iolog_target },
};

/* Moves *words on to the option's value, if that is a word of its own. */
static int take_option(struct options *options, char ***words)
{
	char *word = **words;
	size_t length = strcspn(word, "="), i;

	if (!strcmp(word, "--emit-iolog")) {
		options->emit_iolog = true;
		return 0;
	}
	for (i = 0; i < ARRAY_SIZE(with_values); i++) {
		const char *name = with_values[i].name;
		char *value;

		if (strlen(name) != length || strncmp(name, word, length))
			continue;
		value = word[length] ? word + length + 1 : *++*words;
		return value ? with_values[i].set(options, name, value) :
			       misuse("%s needs a value", name);
	}
	return misuse("unknown option \"%s\"", word);
}

/* A path with "=" in it can be given as ./PATH. */
static bool is_tunable(const char *word)
{
	return word[strcspn(word, "=/")] == '=';
}

static int set_tunable(struct options *options, char *word)
{
	const char *key = strsep(&word, "=");
	char complaint[HY_COMPLAINT_BYTES];

	if (options->paper && paper_compares(options->paper, key))
		caution("--paper %s sets %s for its contenders, so %s=%s is ignored",
			options->paper->name, key, key, word);
	if (tunables_set(&options->setup.settings, key, word, true, complaint))
		return misuse("%s", complaint);
	return 0;
}

/* Gathers the tunables at the start of @words. */
static int sort_words(struct options *options, char **words)
{
	char **tunables = words;

	for (; *words; words++) {
		if (!strncmp(*words, "--", 2)) {
			if (take_option(options, &words))
				return MISUSED;
		} else if (is_tunable(*words)) {
			*tunables++ = *words;
		} else if (options->path) {
			return misuse("one trace at a time: \"%s\" follows \"%s\"", *words,
				      options->path);
		} else {
			options->path = *words;
		}
	}
	*tunables = NULL;
	return 0;
}

static int check_combination(const struct options *options)
{
	if (!options->path && isatty(STDIN_FILENO))
		return misuse("name a trace, or pipe one in");
	if (options->emit_iolog && options->json)
		return misuse("--emit-iolog and --json exclude each other");
	if (options->emit_iolog && options->map_file)
		return misuse("--emit-iolog and --files exclude each other");
	if (!strcmp(options->map_file ?: "", "-") && !strcmp(options->path ?: "-", "-"))
		return misuse("the trace and the map cannot both be standard input");
	if (options->iolog_target && !options->emit_iolog)
		return misuse("--iolog-target needs --emit-iolog");
	return 0;
}

static int check_paper(const struct options *options)
{
	const struct paper *paper = options->paper;

	if (options->buffer_text && (!paper || !paper->buffer.max))
		return misuse("--buffer needs --paper pb-pdc or dwb; the target's is buffer_mib=N");
	if (!paper)
		return 0;
	if (options->emit_iolog)
		return misuse("--emit-iolog and --paper exclude each other");
	if (options->flash_sizes > 1)
		return misuse("--paper has a column for each contender, so give --flash one size");
	if (paper->needs_files && !options->map_file)
		return misuse("--paper %s places files, so it needs --files MAP", paper->name);
	return 0;
}

static int take_sizes(struct options *options)
{
	static const struct size_range usual = TARGET_FLASH(1 << 20);
	sector_t *flash = options->flash_sectors, *buffer = &options->setup.buffer_sectors;
	const struct paper *paper = options->paper;
	int i;

	options->flash_sizes = options->flash_sizes ?: 1;
	for (i = 0; i < options->flash_sizes; i++)
		if (size_take("--flash", options->flash_texts[i], paper ? &paper->flash : &usual,
			      &flash[i]))
			return MISUSED;
	if (!paper || !paper->buffer.max)
		return 0;
	if (size_take("--buffer", options->buffer_text, &paper->buffer, buffer))
		return MISUSED;
	if (!paper->nvram_percent)
		return 0;
	if (!*flash)
		*flash = round_up(*buffer * paper->nvram_percent / 100, PAGE_SECTORS);
	if (*flash >= *buffer)
		return misuse("under --paper %s, --flash is part of --buffer, so it must be smaller",
			      paper->name);
	return 0;
}

/* These depend on the paper. None of them has flushes. */
static void take_defaults(struct options *options)
{
	const struct paper *paper = options->paper;
	struct setup *setup = &options->setup;

	if (setup->depth == NOT_GIVEN)
		setup->depth = paper ? paper->depth : 32;
	if (setup->cached_timer == NOT_GIVEN)
		setup->cached_timer = paper ? paper->drive_timer : 0;
	if (!paper && !options->shaper.always_flush)
		options->shaper.flush_delay = 5 * SECOND;
	if (paper) {
		options->shaper.reach_tib = PAPER_REACH_TIB;
		paper_preset(paper, setup);
	}
}

int options_parse(struct options *options, char **words)
{
	options->trace.event = 'Q';
	options->shaper.align = 4096;
	options->setup.depth = NOT_GIVEN;
	options->setup.cached_timer = NOT_GIVEN;
	options->setup.bare_timer = 15;
	figures_init(&options->setup);

	if (sort_words(options, words) || check_combination(options) || check_paper(options) ||
	    take_sizes(options))
		return MISUSED;
	take_defaults(options);
	if (options->drive_file && figures_read(&options->setup, options->drive_file))
		return FAILED;
	for (; *words; words++)
		if (set_tunable(options, *words))
			return MISUSED;
	figures_follow_tunables(&options->setup);

	options->path = options->path ?: "-";
	options->iolog_target = options->iolog_target ?: "replay.img";
	return 0;
}
