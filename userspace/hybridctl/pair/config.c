// SPDX-License-Identifier: GPL-2.0
/* The syntax of a configuration file. Values are escaped, so all that matters is ASCII. */
#include <string.h>

#include "output/report.h"
#include "pair/config.h"
#include "pair/state.h"
#include "util/escape.h"

#define MOST_BYTES	(64 * 1024)
#define REMARK		'#'

/* The last three are a no-break space, a zero-width space and a byte order mark. */
static const char * const blanks[] = {
	" ", "\t", "\x1a", "\xc2\xa0", "\xe2\x80\x8b", "\xef\xbb\xbf",
};

static char *trim(char *text)
{
	size_t length = strlen(text), before, i;

	do {
		before = length;
		for (i = 0; i < ARRAY_SIZE(blanks); i++) {
			size_t width = strlen(blanks[i]);

			if (length >= width && !memcmp(text, blanks[i], width)) {
				text += width;
				length -= width;
			}
			if (length >= width && !memcmp(text + length - width, blanks[i], width))
				length -= width;
		}
	} while (length != before);
	text[length] = '\0';
	return text;
}

static char *unquote(char *text)
{
	size_t length = strlen(text);

	if (length < 2 || !strchr("\"'", text[0]) || text[length - 1] != text[0])
		return text;
	text[length - 1] = '\0';
	return text + 1;
}

/* Returns the new length. An initramfs has no iconv modules, and ASCII needs none. */
static size_t narrow_utf16(char *text, size_t length)
{
	bool big_endian = length >= 2 && !memcmp(text, "\xfe\xff", 2);
	size_t from, to = 0;

	if (!big_endian && (length < 2 || memcmp(text, "\xff\xfe", 2)))
		return length;
	for (from = 2; from + 1 < length; from += 2)
		text[to++] = text[from + !big_endian] ? '?' : text[from + big_endian];
	return to;
}

/* The caller frees the text, in which a zero byte has become one that no line may have. */
static char *read_text(const char *path)
{
	FILE *file = fopen(path, "re");
	size_t length, i;
	char *text;
	int error;

	if (!file)
		return NULL;
	text = need(malloc(MOST_BYTES + 1));
	length = fread(text, 1, MOST_BYTES + 1, file);
	error = ferror(file) ? errno : length > MOST_BYTES ? EFBIG : 0;
	fclose(file);
	if (error) {
		free(text);
		errno = error;
		return NULL;
	}
	length = narrow_utf16(text, length);
	for (i = 0; i < length; i++)
		text[i] = text[i] ?: '\1';
	text[length] = '\0';
	return text;
}

/* A line ends with LF, CR LF or CR. */
static char *next_line(char **rest)
{
	char *end = *rest ? strpbrk(*rest, "\r\n") : NULL;
	bool both = end && end[0] == '\r' && end[1] == '\n';
	char *line = strsep(rest, "\r\n");

	if (both)
		++*rest;
	return line;
}

static char *find_comment(char *line)
{
	char *mark;

	for (mark = strchr(line, REMARK); mark; mark = strchr(mark + 1, REMARK))
		if (mark == line || isblank((unsigned char)mark[-1]))
			return mark;
	return line + strlen(line);
}

static bool parse_entry(char *value, config_judge *judge, struct fields *entries,
			char complaint[HY_COMPLAINT_BYTES])
{
	char *key = trim(strsep(&value, "="));

	if (!value || !*key)
		scnprintf(complaint, HY_COMPLAINT_BYTES, "expected KEY=VALUE, not \"%s\"",
			  value ?: key);
	else if (fields_find(entries, key))
		scnprintf(complaint, HY_COMPLAINT_BYTES, "%s is given twice", key);
	else
		return judge(entries, key, unescape(unquote(trim(value))), complaint);
	return false;
}

static void parse_line(char *line, unsigned int number, config_judge *judge,
		       struct fields *entries, struct fields *faults)
{
	char complaint[HY_COMPLAINT_BYTES], key[16], *remark = find_comment(line);
	char *entry = need(strndup(line, remark - line));

	scnprintf(key, sizeof(key), "%c%u", REMARK, number);
	if (*entry && !parse_entry(entry, judge, entries, complaint)) {
		fields_set(faults, key + 1, complaint);
		remark = line;
	}
	if (*remark)
		fields_set(entries, key, remark);
	free(entry);
}

bool config_load(const char *path, config_judge *judge, struct fields *entries,
		 struct fields *faults)
{
	char *text = read_text(path), *rest = text, *line;
	unsigned int number = 0;

	if (!text)
		return false;
	while ((line = next_line(&rest)))
		parse_line(trim(line), ++number, judge, entries, faults);
	free(text);
	return true;
}

bool config_is_remark(const struct field *entry)
{
	return entry->key[0] == REMARK;
}

/* A bad line that is kept must not come to pass for the mark of UTF-16. */
static void print_entries(FILE *file, const struct fields *entries)
{
	const struct field *entry;

	for_each_field(entry, entries) {
		char *value = escape(entry->value, "/");

		if (config_is_remark(entry))
			fprintf(file, "%s%s\n", (u8)*entry->value >= 0xfe ? " " : "", entry->value);
		else
			fprintf(file, "%s=%s\n", entry->key, value);
		free(value);
	}
}

static void print_text(FILE *file, const void *text)
{
	fputs(text, file);
}

bool config_store(const char *path, const struct fields *entries)
{
	bool stored;
	size_t length;
	char *text;
	FILE *stream = need(open_memstream(&text, &length));

	print_entries(stream, entries);
	fclose(stream);
	/* Escapes make a file grow, and one that is too long would not be read again. */
	errno = EFBIG;
	stored = length <= MOST_BYTES && state_store(path, 0644, print_text, need(text));
	free(text);
	return stored;
}
