// SPDX-License-Identifier: GPL-2.0
/* JSON output that is valid whatever bytes it is given. */
#include <linux/kernel.h>

#include "output/json.h"
#include "output/utf8.h"

static int depth;
static bool follows_value;

static void print_quoted(const char *text)
{
	putchar('"');
	while (*text) {
		int length = utf8_length(text);

		if (!length)
			fputs("\\ufffd", stdout);
		else if (*text == '"' || *text == '\\')
			printf("\\%c", *text);
		else if (iscntrl((unsigned char)*text))
			printf("\\u%04x", *text);
		else
			fwrite(text, 1, length, stdout);
		text += length ?: 1;
	}
	putchar('"');
}

static void begin_value(const char *key)
{
	if (depth)
		printf("%s\n%*s", follows_value ? "," : "", 2 * depth, "");
	if (key) {
		print_quoted(key);
		fputs(": ", stdout);
	}
	follows_value = true;
}

void json_open(const char *key, char bracket)
{
	begin_value(key);
	putchar(bracket);
	depth++;
	follows_value = false;
}

void json_close(char bracket)
{
	depth--;
	if (follows_value)
		printf("\n%*s", 2 * depth, "");
	putchar(bracket);
	follows_value = true;
	if (!depth)
		putchar('\n');
}

void json_string(const char *key, const char *text)
{
	begin_value(key);
	if (text)
		print_quoted(text);
	else
		fputs("null", stdout);
}

void json_number(const char *key, u64 number)
{
	begin_value(key);
	printf("%llu", number);
}

void json_signed(const char *key, s64 number)
{
	begin_value(key);
	printf("%lld", number);
}

void json_boolean(const char *key, bool value)
{
	begin_value(key);
	fputs(value ? "true" : "false", stdout);
}

void json_word(const char *key, const char *text)
{
	u64 number;

	if (text && !kstrtou64(text, 10, &number))
		json_number(key, number);
	else
		json_string(key, text);
}
