// SPDX-License-Identifier: GPL-2.0
/* The progress of a drain. */
#include <unistd.h>

#include "output/phrase.h"
#include "output/progress.h"
#include "output/report.h"
#include "util/waiting.h"

#define PLAIN_LINE_MS	5000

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
	if (!terminal && !first && now - progress->shown_ms < PLAIN_LINE_MS)
		return;
	progress->shown_ms = now;

	done_kib = progress->most_kib - left_kib;
	spent_ms = now - progress->started_ms;
	printf("%sDraining: %llu%%, %s left", terminal ? ERASE_LINE : "",
	       100 * done_kib / progress->most_kib, size_phrase(left_kib).text);
	if (done_kib && spent_ms >= ESTIMATE_MS)
		printf(", about %s",
		       duration_phrase(DIV_ROUND_UP(left_kib * spent_ms / done_kib, 1000)).text);
	if (!terminal)
		putchar('\n');
	fflush(stdout);
}

void progress_end(const struct progress *progress)
{
	if (progress->most_kib && isatty(STDOUT_FILENO)) {
		fputs(ERASE_LINE, stdout);
		fflush(stdout);
	}
}
