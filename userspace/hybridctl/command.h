/* SPDX-License-Identifier: GPL-2.0 */
/* What a command is, and what it is given. */
#ifndef HYBRIDCTL_COMMAND_H
#define HYBRIDCTL_COMMAND_H

#include <limits.h>
#include <linux/kernel.h>

#define OPTION_YES		BIT(0)
#define OPTION_FORCE		BIT(1)
#define OPTION_DISCARD_DIRTY	BIT(2)
#define OPTION_JSON		BIT(3)

#define ANY_NUMBER		INT_MAX

struct arguments {
	char **words;		/* all but the command and the options, then NULL */
	int count;
	unsigned int options;
};

struct command {
	const char *name;
	const char *synopsis;
	const char *summary;
	const char *help;
	int min_words, max_words;
	unsigned int options;	/* those that it takes */
	bool own_options;	/* other long options reach it as words */
	bool takes_tunables;	/* its help lists them */
	int (*run)(const struct arguments *arguments);
};

extern const struct command create_command;
extern const struct command start_command;
extern const struct command stop_command;
extern const struct command status_command;
extern const struct command why_command;
extern const struct command get_command;
extern const struct command set_command;
extern const struct command drain_command;
extern const struct command sleep_command;
extern const struct command wake_command;
extern const struct command pin_command;
extern const struct command unpin_command;
extern const struct command warm_command;
extern const struct command watch_command;
extern const struct command files_command;
extern const struct command detach_command;
extern const struct command record_command;
extern const struct command simulate_command;

#endif
