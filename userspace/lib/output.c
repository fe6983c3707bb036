// SPDX-License-Identifier: GPL-2.0
/* All that the programs print: messages, amounts, progress and JSON. */

#include <limits.h>
#include <linux/kernel.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "lib/output.h"
#include "lib/system.h"

/*
 * Messages to the user.
 */

static FILE *held;
static char *held_text;
static size_t held_size;

static const char *owed_advice;

static const struct remedy {
	int error;
	const char *advice;
} remedies[] = {
	{ ENOENT, "Check the path. For a drive, 'lsblk -p' lists the names." },
	{ ENOTDIR, "Check the path: a part of it is not a folder." },
	{ EISDIR, "Give a file, not a folder." },
	{ EILSEQ, "Save the file as UTF-8." },
	{ EACCES, "Run it as root, with sudo." },
	{ EPERM, "Run it as root, with sudo." },
	{ ENOSPC, "Free some room in that file system, and retry." },
	{ EROFS, "Remount that file system writable, and retry." },
	{ EBUSY, "Stop what is using it, and retry; 'fuser -vm' shows that." },
	{ ENOMEM, "Free some memory, and retry." },
	{ ENXIO, "See with 'lsblk' whether the drive is still attached." },
	{ EIO, "A drive may be failing: see 'dmesg', and check its cable." },
};

static const char *remedy_for(const char *line)
{
	const char *cause = strrchr(line, ':');
	const struct remedy *remedy;

	for (remedy = remedies; cause && remedy < remedies + ARRAY_SIZE(remedies); remedy++) {
		if (cause[1] != ' ' || strcmp(cause + 2, strerror(remedy->error)))
			continue;
		if ((remedy->error == EACCES || remedy->error == EPERM) && !geteuid())
			return "Even root was refused: look for a container's limits, or a security policy.";
		return remedy->advice;
	}
	return NULL;
}

/* Returns the usual advice for the errno that the line ends with, or NULL. */
static __printf(3, 0) const char *print_line(FILE *stream, const char *prefix, const char *format,
					     va_list arguments)
{
	char line[3 * PATH_MAX];
	const char *next;

	vsnprintf(line, sizeof(line), format, arguments);
	if (held)
		stream = held;
	fputs(prefix, stream);
	for (next = line; *next; next++) {
		if (iscntrl((unsigned char)*next))
			fprintf(stream, "\\x%02x", *next);
		else
			fputc(*next, stream);
	}
	fputc('\n', stream);
	fflush(stream);
	return remedy_for(line);
}

void say(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	print_line(stdout, "", format, arguments);
	va_end(arguments);
}

void complain(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	owed_advice = print_line(stderr, "hybridctl: ", format, arguments);
	va_end(arguments);
}

void caution(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	print_line(stderr, "hybridctl: warning: ", format, arguments);
	va_end(arguments);
}

void advise(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	print_line(stderr, "  ", format, arguments);
	va_end(arguments);
	owed_advice = NULL;
}

void advise_if_none(void)
{
	if (owed_advice)
		advise("%s", owed_advice);
}

void report_hold(void)
{
	held = need(open_memstream(&held_text, &held_size));
}

void report_release(void)
{
	fclose(held);
	held = NULL;
	fputs(held_text, stderr);
	free(held_text);
}

void report_discard(void)
{
	fclose(held);
	held = NULL;
	owed_advice = NULL;
	free(held_text);
}

void *need(void *memory)
{
	if (!memory) {
		fputs("hybridctl: out of memory\n", stderr);
		exit(EXIT_FAILURE);
	}
	return memory;
}

/*
 * Amounts in words.
 */

#define MINUTE	60
#define HOUR	(60 * MINUTE)
#define DAY	(24 * HOUR)

static __printf(1, 2) struct phrase phrase_of(const char *format, ...)
{
	struct phrase phrase;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(phrase.text, sizeof(phrase.text), format, arguments);
	va_end(arguments);
	return phrase;
}

struct phrase size_phrase(u64 kib)
{
	static const char * const units[] = { "KiB", "MiB", "GiB", "TiB", "PiB" };
	double amount = kib;
	size_t unit;

	for (unit = 0; amount >= 1024 && unit < ARRAY_SIZE(units) - 1; unit++)
		amount /= 1024;
	return phrase_of("%.*f %s", unit && amount < 100, amount, units[unit]);
}

static struct phrase two_units(u64 large, const char *unit, u64 small, const char *small_unit)
{
	return small ? phrase_of("%llu %s %llu %s", large, unit, small, small_unit) :
		       phrase_of("%llu %s", large, unit);
}

struct phrase duration_phrase(u64 seconds)
{
	if (seconds < 2 * MINUTE)
		return phrase_of("%llu s", seconds);
	if (seconds < HOUR)
		return two_units(seconds / MINUTE, "min", seconds % MINUTE, "s");
	if (seconds < 2 * DAY)
		return two_units(seconds / HOUR, "h", seconds % HOUR / MINUTE, "min");
	return two_units(seconds / DAY, "days", seconds % DAY / HOUR, "h");
}

struct phrase energy_phrase(u64 joules)
{
	double watt_hours = (double)joules / HOUR;

	if (watt_hours < 1)
		return phrase_of("%llu J", joules);
	if (watt_hours < 1000)
		return phrase_of("%.1f Wh", watt_hours);
	return phrase_of("%.2f kWh", watt_hours / 1000);
}

struct phrase count_phrase(u64 count, const char *noun)
{
	return phrase_of("%llu %s%s", count, noun, count == 1 ? "" : "s");
}

struct phrase time_phrase(u64 unix_time)
{
	time_t time = unix_time;
	struct phrase phrase;
	struct tm local;

	tzset();
	if (!localtime_r(&time, &local) ||
	    !strftime(phrase.text, sizeof(phrase.text), "%F %T", &local))
		return phrase_of("%llu", unix_time);
	return phrase;
}

/*
 * The progress of long work.
 */

#define PLAIN_LINE_MS	5000
#define TERMINAL_MS	50
#define COUNT_MS	200

/* Before this, the rate shows mostly the disk's spin-up. */
#define ESTIMATE_MS	5000

#define ERASE_LINE	"\r\033[K"

void progress_show(struct progress *progress, u64 left_kib)
{
	bool terminal = isatty(STDOUT_FILENO);
	bool first = !progress->most_kib;
	u64 now = now_ms();
	u64 done_kib, spent_ms;

	if (!left_kib)
		return;
	if (first)
		progress->started_ms = now;
	progress->most_kib = max(progress->most_kib, left_kib);
	if (!first && now - progress->shown_ms < (terminal ? TERMINAL_MS : PLAIN_LINE_MS))
		return;
	progress->shown_ms = now;

	done_kib = progress->most_kib - left_kib;
	spent_ms = now - progress->started_ms;
	printf("%s%s: %llu%%, %s left", terminal ? ERASE_LINE : "",
	       progress->activity ?: "Draining", 100 * done_kib / progress->most_kib,
	       size_phrase(left_kib).text);
	if (done_kib && spent_ms >= ESTIMATE_MS)
		printf(", about %s",
		       duration_phrase(DIV_ROUND_UP(left_kib * spent_ms / done_kib, 1000)).text);
	if (!terminal)
		putchar('\n');
	fflush(stdout);
}

void progress_count(struct progress *progress, const char *activity, u64 done)
{
	u64 now = now_ms(), quiet_ms;
	bool terminal;

	if (!progress->started_ms)
		progress->started_ms = now;
	quiet_ms = now - max(progress->started_ms, progress->shown_ms);
	if (quiet_ms < COUNT_MS)
		return;
	terminal = isatty(STDOUT_FILENO);
	if (!terminal && quiet_ms < PLAIN_LINE_MS)
		return;
	progress->shown_ms = now;
	printf("%s%s: %llu files and folders so far%s", terminal ? ERASE_LINE : "", activity, done,
	       terminal ? "" : "\n");
	fflush(stdout);
}

void progress_end(const struct progress *progress)
{
	if (progress->shown_ms && isatty(STDOUT_FILENO)) {
		fputs(ERASE_LINE, stdout);
		fflush(stdout);
	}
}

/*
 * JSON output that is valid whatever bytes it is given.
 */

static int depth;
static bool follows_value;

/* iconv_open() and setlocale() look for files in /usr, which may be on a sleeping disk. */
int utf8_length(const char *string)
{
	static const u32 least[] = { [2] = 0x80, [3] = 0x800, [4] = 0x10000 };
	const u8 *text = (const u8 *)string;
	int length, i;
	u32 code;

	if (*text < 0x80)
		return 1;
	if (*text < 0xc0 || *text >= 0xf8)
		return 0;
	length = *text >= 0xf0 ? 4 : *text >= 0xe0 ? 3 : 2;
	code = *text & (0x7f >> length);
	for (i = 1; i < length; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (text[i] & 0x3f);
	}
	if (code < least[length] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
		return 0;
	return length;
}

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
