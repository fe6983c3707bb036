// SPDX-License-Identifier: GPL-2.0
/* Text that people type or save: escapes, misspellings, and files of lines. */

#include <errno.h>
#include <iconv.h>
#include <linux/kernel.h>
#include <string.h>

#include "lib/output.h"
#include "lib/text.h"

/*
 * Any text as one harmless word, and back.
 */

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

/*
 * A slip is a letter added, dropped or changed, or two swapped. Case, - and _ are not told apart.
 */

#define MAX_SLIPS		2
#define LETTERS_FOR_A_SLIP	4

static bool alike(char one, char other)
{
	return tolower((u8)one) == tolower((u8)other) || (one == '-' && other == '_');
}

static bool is_within(const char *typed, const char *word, unsigned int slips)
{
	for (; *typed && alike(*typed, *word); word++)
		typed++;
	if (!*typed || !*word)
		return strlen(typed) + strlen(word) <= slips;
	if (!slips--)
		return false;
	return is_within(typed + 1, word, slips) || is_within(typed, word + 1, slips) ||
	       is_within(typed + 1, word + 1, slips) ||
	       (alike(typed[0], word[1]) && alike(typed[1], word[0]) &&
		is_within(typed + 2, word + 2, slips));
}

void guess_consider(struct guess *guess, const char *word)
{
	unsigned int most = clamp_t(size_t, strlen(word) / LETTERS_FOR_A_SLIP, 1, MAX_SLIPS), slips;

	for (slips = 0; slips <= most && (!guess->best || slips < guess->slips); slips++) {
		if (is_within(guess->typed, word, slips)) {
			guess->best = word;
			guess->slips = slips;
		}
	}
}

/*
 * Input is read in large pieces, and each is made plain before it is cut into lines.
 */

#define MAX_LINE_BYTES	8192

static const struct {
	const char *magic, *advice;
} binary_files[] = {
	{ "\x1f\x8b", "is compressed; pipe it through zcat" },
	{ "\3757zXZ", "is compressed; pipe it through xzcat" },
	{ "\x28\xb5\x2f\xfd", "is compressed; pipe it through zstdcat" },
	{ "BZh9", "is compressed; pipe it through bzcat" },
	{ "PK\3\4", "is a zip archive or a spreadsheet; extract it, or save it as CSV" },
	{ "\7tae", "is blktrace's binary output; pipe it through blkparse -i -" },
};

struct utf16 {
	FILE *file;
	iconv_t decoder;
	size_t held;
	char bytes[BUFSIZ];
};

static ssize_t utf16_read(void *cookie, char *text, size_t size)
{
	struct utf16 *from = cookie;
	char *next = from->bytes;
	size_t room = size;

	from->held += fread(next + from->held, 1, sizeof(from->bytes) - from->held, from->file);
	if (ferror(from->file))
		return -1;
	iconv(from->decoder, &next, &from->held, &text, &room);
	memmove(from->bytes, next, from->held);
	errno = EILSEQ;
	return room == size && from->held ? -1 : (ssize_t)(size - room);
}

static int utf16_close(void *cookie)
{
	struct utf16 *from = cookie;

	iconv_close(from->decoder);
	fclose(from->file);
	free(from);
	return 0;
}

FILE *text_stream(FILE *file)
{
	static const cookie_io_functions_t decoding = { .read = utf16_read, .close = utf16_close };
	struct utf16 from = { .file = file };

	/* UTF-16 announces itself with one of the two bytes that UTF-8 never has. */
	if (!file || ungetc(getc(file), file) < 0xfe)
		return file;
	from.decoder = iconv_open("UTF-8", "UTF-16");
	if (from.decoder != (iconv_t)-1)
		return need(fopencookie(memcpy(need(malloc(sizeof(from))), &from, sizeof(from)), "r",
					decoding));
	fclose(file);
	caution("this system's iconv cannot read UTF-16; save the file as UTF-8");
	errno = EILSEQ;
	return NULL;
}

int lines_open(struct lines *lines, const char *path)
{
	bool piped = !strcmp(path, "-");

	*lines = (struct lines) {
		.name = piped ? "standard input" : path,
		.file = text_stream(piped ? stdin : fopen(path, "re")),
	};
	if (!lines->file)
		return fail("cannot open %s: %m", path);
	lines->buffer = need(malloc(MAX_LINE_BYTES + LINES_BUFFER_BYTES + 1));
	lines->next = lines->buffer;
	lines->end = lines->buffer;
	return 0;
}

void lines_close(struct lines *lines)
{
	if (lines->file != stdin)
		fclose(lines->file);
	free(lines->buffer);
}

void lines_complain(const struct lines *lines, const char *format, ...)
{
	va_list arguments;
	char text[512];

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	complain("%s, line %llu: %s", lines->name, lines->number, text);
}

static bool begins(const char *text, size_t size, const char *prefix)
{
	return size >= strlen(prefix) && !memcmp(text, prefix, strlen(prefix));
}

static int inspect_start(struct lines *lines, const char *text, size_t size)
{
	size_t i;

	lines->started = true;
	for (i = 0; i < ARRAY_SIZE(binary_files); i++)
		if (begins(text, size, binary_files[i].magic))
			return fail("%s %s", lines->name, binary_files[i].advice);
	return 0;
}

static size_t unify_line_ends(struct lines *lines, char *text, size_t size)
{
	size_t i, kept = 0;

	for (i = 0; i < size; i++) {
		char byte = text[i];

		if (byte != '\n' || !lines->after_return)
			text[kept++] = byte == '\r' ? '\n' : byte;
		lines->after_return = byte == '\r';
	}
	return kept;
}

/* Keeps the unfinished line, and ends it if the input does. */
static int refill(struct lines *lines)
{
	size_t kept = lines->end - lines->next, size;
	char *fresh = lines->buffer + kept;

	memmove(lines->buffer, lines->next, kept);
	size = fread(fresh, 1, LINES_BUFFER_BYTES, lines->file);
	if (ferror(lines->file))
		return fail("cannot read %s: %m", lines->name);
	if (!lines->started && inspect_start(lines, fresh, size))
		return FAILED;
	if (lines->after_return || memchr(fresh, '\r', size))
		size = unify_line_ends(lines, fresh, size);
	if (!size && kept)
		fresh[size++] = '\n';
	lines->next = lines->buffer;
	lines->end = fresh + size;
	return 0;
}

static int take_line(struct lines *lines, char **line)
{
	char *newline;

	*line = NULL;
	lines->number++;
	while (!(newline = memchr(lines->next, '\n', lines->end - lines->next)) &&
	       lines->end - lines->next <= MAX_LINE_BYTES) {
		if (lines->next == lines->end && feof(lines->file))
			return 0;
		if (refill(lines))
			return FAILED;
	}
	if (memchr(lines->next, 0, (newline ?: lines->end) - lines->next))
		return bad_line(lines, "holds a zero byte, so this is not a text file");
	if (!newline || newline - lines->next > MAX_LINE_BYTES)
		return bad_line(lines, "is longer than %d bytes", MAX_LINE_BYTES);
	*newline = '\0';
	*line = lines->next;
	lines->next = newline + 1;
	return 0;
}

/* A spreadsheet's #N/A, #NAME? or #DIV/0! is a damaged field, not a comment. */
static bool is_comment(const char *line)
{
	size_t length;

	if (*line != '#')
		return false;
	length = strspn(++line, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
	return strncmp(line, "N/A", 3) && !(length && (line[length] == '!' || line[length] == '?'));
}

int lines_next(struct lines *lines, char **line)
{
	do {
		if (take_line(lines, line))
			return FAILED;
		if (!*line)
			return 0;
		/* On any line, since files get joined. */
		if (**line == '\xef' && !strncmp(*line, "\xef\xbb\xbf", 3))
			*line += 3;
		while (**line == ' ' || **line == '\t')
			++*line;
	} while (!**line || is_comment(*line));
	return 0;
}
