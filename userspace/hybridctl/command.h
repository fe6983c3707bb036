/* SPDX-License-Identifier: GPL-2.0 */
/* What a command is, and what it is given. */
#ifndef HYBRIDCTL_COMMAND_H
#define HYBRIDCTL_COMMAND_H

#include <limits.h>
#include <linux/kernel.h>

/* Options that several commands share. */
#define OPTION_YES		BIT(0)
#define OPTION_FORCE		BIT(1)
#define OPTION_DISCARD_DIRTY	BIT(2)
#define OPTION_JSON		BIT(3)

#define ANY_NUMBER		INT_MAX
#define MAX_EXTRA_OPTIONS	12

/* A long option that a command declares for itself. */
struct extra_option {
	const char *name;
	bool has_value;		/* as --name VALUE or --name=VALUE */
};

struct arguments {
	const struct command *command;
	char **words;		/* all but the command and the options, then NULL */
	int count;
	unsigned int options;
	const char *extras[MAX_EXTRA_OPTIONS];	/* each one's value, "" for a flag, or NULL */
};

struct command {
	const char *name;
	const char *synopsis;
	const char *summary;
	const char *help;
	int min_words, max_words;
	unsigned int options;	/* those that it takes */
	struct extra_option extras[MAX_EXTRA_OPTIONS];
	bool own_options;	/* other long options reach it as words */
	bool takes_tunables;	/* its help lists them */
	int (*run)(const struct arguments *arguments);
};

/* These take the name of one of the command's extra options, without the dashes. */
bool option_given(const struct arguments *arguments, const char *name);
const char *option_value(const struct arguments *arguments, const char *name);	/* or NULL */

#define COMMAND(name)	name##_command
extern const struct command
#include "commands/list.h"
;
#undef COMMAND

#endif
