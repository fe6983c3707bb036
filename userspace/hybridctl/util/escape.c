// SPDX-License-Identifier: GPL-2.0
/* Any text as one harmless word, and back. */
#include <string.h>

#include "output/report.h"
#include "util/escape.h"

/* Of both \xNN and \NNN. */
#define ESCAPE_LENGTH	4

char *escape(const char *text, const char *also_plain)
{
	char *escaped = need(malloc(ESCAPE_LENGTH * strlen(text) + 1));
	char *end = escaped;

	for (; *text; text++) {
		if (isalnum((unsigned char)*text) || strchr("#+-.:=@_", *text) ||
		    strchr(also_plain, *text))
			*end++ = *text;
		else
			end += sprintf(end, "\\x%02x", (unsigned char)*text);
	}
	*end = '\0';
	return escaped;
}

static char *decode(char *text, const char *prefix, const char *digits, int base)
{
	size_t skip = strlen(prefix), width = ESCAPE_LENGTH - skip;
	const char *from = text;
	char *to = text;

	while (*from) {
		char number[ESCAPE_LENGTH] = "";
		u8 byte;

		if (!strncmp(from, prefix, skip) && strspn(from + skip, digits) >= width)
			memcpy(number, from + skip, width);
		byte = strtoul(number, NULL, base);
		*to++ = byte ?: (u8)*from;
		from += byte ? ESCAPE_LENGTH : 1;
	}
	*to = '\0';
	return text;
}

char *unescape(char *text)
{
	return decode(text, "\\x", "0123456789abcdefABCDEF", 16);
}

char *unescape_octal(char *text)
{
	return decode(text, "\\", "01234567", 8);
}
