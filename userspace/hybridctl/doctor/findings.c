// SPDX-License-Identifier: GPL-2.0
/* Collects findings, and prints them. */
#include <string.h>

#include "doctor/findings.h"
#include "output/json.h"
#include "output/report.h"

#define for_each_finding(each, all) \
	for ((each) = (all)->items; \
	     (each) && (each) != (all)->items + (all)->count; (each)++)

static const char * const level_names[LEVELS] = {
	[LEVEL_RISK] = "risk",
	[LEVEL_AWAKE] = "awake",
	[LEVEL_HINT] = "hint",
};

static __printf(1, 0) char *sentence(const char *format, va_list arguments)
{
	char *text;

	return need(vasprintf(&text, format, arguments) < 0 ? NULL : text);
}

void found(struct findings *findings, enum level level, const char *id, const char *format, ...)
{
	va_list arguments;

	findings->items = need(reallocarray(findings->items, findings->count + 1,
					    sizeof(*findings->items)));
	va_start(arguments, format);
	findings->items[findings->count++] = (struct finding) {
		.level = level,
		.id = id,
		.device = findings->device ? need(strdup(findings->device)) : NULL,
		.problem = sentence(format, arguments),
	};
	va_end(arguments);
}

void suggest(struct findings *findings, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	findings->items[findings->count - 1].fix = sentence(format, arguments);
	va_end(arguments);
}

size_t findings_faults(const struct findings *findings)
{
	const struct finding *finding;
	size_t count = 0;

	for_each_finding(finding, findings)
		count += finding->level != LEVEL_HINT;
	return count;
}

static void print_each(const struct findings *findings, void (*print)(const struct finding *finding))
{
	const struct finding *finding;
	enum level level;

	for (level = 0; level < LEVELS; level++)
		for_each_finding(finding, findings)
			if (finding->level == level)
				print(finding);
}

static void print_text(const struct finding *finding)
{
	say("%-5s  %s%s%s [%s]", level_names[finding->level], finding->device ?: "",
	    finding->device ? ": " : "", finding->problem, finding->id);
	say("       Fix: %s", finding->fix);
	putchar('\n');
}

void findings_print_text(const struct findings *findings)
{
	print_each(findings, print_text);
}

static void print_json(const struct finding *finding)
{
	json_open(NULL, '{');
	json_string("id", finding->id);
	json_string("level", level_names[finding->level]);
	json_string("device", finding->device);
	json_string("problem", finding->problem);
	json_string("fix", finding->fix);
	json_close('}');
}

void findings_print_json(const struct findings *findings)
{
	json_open(NULL, '[');
	print_each(findings, print_json);
	json_close(']');
}

void findings_clear(struct findings *findings)
{
	struct finding *finding;

	for_each_finding(finding, findings) {
		free(finding->device);
		free(finding->problem);
		free(finding->fix);
	}
	free(findings->items);
	*findings = (struct findings) {};
}

struct shell_word shell_word(const char *text)
{
	struct shell_word word;
	const char *next = text;
	size_t used;

	while (isalnum((u8)*next) || (*next && strchr("+-./:=@_", *next)))
		next++;
	if (!*next) {
		scnprintf(word.text, sizeof(word.text), "%s", text);
		return word;
	}
	used = scnprintf(word.text, sizeof(word.text), "'");
	for (; *text; text++)
		used += scnprintf(word.text + used, sizeof(word.text) - used,
				  *text == '\'' ? "'\\%c'" : "%c", *text);
	scnprintf(word.text + used, sizeof(word.text) - used, "'");
	return word;
}
