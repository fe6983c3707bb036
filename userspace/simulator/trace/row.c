// SPDX-License-Identifier: GPL-2.0
/* Cuts lines up in place. This runs for every request, so it does without scanf(). */
#include <math.h>
#include <string.h>

#include "output/report.h"
#include "row.h"

static bool is_blank(char byte)
{
	return byte == ' ' || byte == '\t';
}

static bool is_digit(char byte)
{
	return byte >= '0' && byte <= '9';
}

static void clear(struct row *row)
{
	int i;

	row->count = 0;
	for (i = 0; i < ROW_FIELDS; i++)
		row->field[i] = "";
}

void row_split_words(struct row *row, char *line)
{
	clear(row);
	while (row->count < ROW_FIELDS) {
		while (is_blank(*line))
			line++;
		if (!*line)
			return;
		row->field[row->count++] = line;
		while (*line && !is_blank(*line))
			line++;
		if (*line)
			*line++ = '\0';
	}
}

static char *trim(char *start, char *end)
{
	while (start < end && (is_blank(*start) || *start == '"'))
		start++;
	while (start < end && (is_blank(end[-1]) || end[-1] == '"'))
		end--;
	*end = '\0';
	return start;
}

void row_split_csv(struct row *row, char *line)
{
	char separator = line[strcspn(line, ",;\t")];
	bool more = true;
	int i;

	clear(row);
	for (i = 0; i < ROW_FIELDS && more; i++) {
		bool quoted = false;
		char *end;

		for (end = line; *end && (quoted || *end != separator); end++)
			quoted ^= *end == '"';
		more = *end;
		row->field[i] = trim(line, end);
		if (*row->field[i])
			row->count = i + 1;
		line = end + 1;
	}
}

static bool append_digit(u64 *value, unsigned int digit)
{
	if (*value >= U64_MAX / 10)
		return false;
	*value = *value * 10 + digit;
	return true;
}

/* Returns where the digits end; NULL if there are none, or too many. */
static const char *parse_digits(const char *text, u64 *result)
{
	const char *next;
	u64 value = 0;

	for (next = text; is_digit(*next); next++)
		if (!append_digit(&value, *next - '0'))
			return NULL;
	*result = value;
	return next == text ? NULL : next;
}

/* Scripts print small times as 1e-05. */
static bool parse_exponential(const char *text, int decimals, u64 *value)
{
	long double scaled;
	char *end;

	scaled = roundl(strtold(text, &end) * powl(10, decimals));
	if (*end || scaled >= (long double)(U64_MAX / 2))
		return false;
	*value = scaled;
	return true;
}

bool parse_decimal(const char *text, int decimals, u64 *value)
{
	const char *start = text;
	int place;

	*value = 0;
	if (*text != '.' || !is_digit(text[1]))
		text = parse_digits(text, value);
	if (!text)
		return false;
	text += *text == '.';
	for (place = 0; place < decimals; place++)
		if (!append_digit(value, is_digit(*text) ? *text++ - '0' : 0))
			return false;
	while (is_digit(*text))
		text++;
	if (*text == 'e' || *text == 'E')
		return parse_exponential(start, decimals, value);
	return !*text;
}

static int bad_number(const struct row *row, int index, const char *what, const char *kind)
{
	const char *text = row->field[index];

	if (!*text)
		return bad_line(row->lines, "the %s is missing", what);
	if (!text[strspn(text, "0123456789")])
		return bad_line(row->lines, "the %s %.40s is too large", what, text);
	return bad_line(row->lines, "the %s must be %s, not \"%.40s\"", what, kind, text);
}

int row_integer(const struct row *row, int index, const char *what, u64 *value)
{
	const char *end = parse_digits(row->field[index], value);

	return end && !*end ? 0 : bad_number(row, index, what, "a whole number from 0");
}

int row_decimal(const struct row *row, int index, const char *what, int decimals, u64 *value)
{
	return parse_decimal(row->field[index], decimals, value) ? 0 :
	       bad_number(row, index, what, "a number such as 1.5");
}
