// SPDX-License-Identifier: GPL-2.0
/* The progress of long work. */
#include <unistd.h>

#include "output/phrase.h"
#include "output/progress.h"
#include "output/report.h"
#include "util/waiting.h"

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
