/* SPDX-License-Identifier: GPL-2.0 */
/* What doctor has found. Documentation/monitoring.md lists every ID. */
#ifndef HYBRIDCTL_FINDINGS_H
#define HYBRIDCTL_FINDINGS_H

#include <limits.h>
#include <linux/kernel.h>

enum level {
	LEVEL_RISK,	/* to data, or to the disk's life */
	LEVEL_AWAKE,	/* wakes the disk, or keeps it spinning */
	LEVEL_HINT,	/* could be better, but is not a fault */
	LEVELS,
};

struct finding {
	enum level level;
	const char *id;
	char *device;		/* NULL for the machine as a whole */
	char *problem, *fix;
};

struct findings {
	struct finding *items;
	size_t count;
	const char *device;	/* that the next ones are about */
};

/* Each found() is followed by one suggest(). */
__printf(4, 5) void found(struct findings *findings, enum level level, const char *id,
			  const char *format, ...);
__printf(2, 3) void suggest(struct findings *findings, const char *format, ...);

/* All but the hints. */
size_t findings_faults(const struct findings *findings);

/* The gravest come first. */
void findings_print_text(const struct findings *findings);
void findings_print_json(const struct findings *findings);
void findings_clear(struct findings *findings);

/* A name or a path as one word for a shell, since a fix is there to be pasted. */
struct shell_word {
	char text[PATH_MAX];
};

struct shell_word shell_word(const char *text);

#endif
