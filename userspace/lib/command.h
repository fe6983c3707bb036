/* SPDX-License-Identifier: GPL-2.0 */
/* The one dispatcher and option parser: what a command is, and what it is given. */
#ifndef LIB_COMMAND_H
#define LIB_COMMAND_H

#include <limits.h>
#include <linux/kernel.h>

/* Options that several commands share. */
#define OPTION_YES		BIT(0)
#define OPTION_FORCE		BIT(1)
#define OPTION_DISCARD_DIRTY	BIT(2)
#define OPTION_JSON		BIT(3)

#define ANY_NUMBER		INT_MAX
#define MAX_EXTRA_OPTIONS	16
#define MAX_TASK_COMMANDS	8

/* A long option that a command declares for itself. */
struct extra_option {
	const char *name;
	bool has_value;		/* as --name VALUE or --name=VALUE */
	bool is_list;		/* given again, it adds to its values, after a comma */
};

struct arguments {
	const struct command *command;
	char **words;		/* all but the command and the options, then NULL */
	int count;
	char query;		/* 'h' for --help, 'V' for --version */
	unsigned int options;
	char *extras[MAX_EXTRA_OPTIONS];	/* each one's value, "" for a flag, or NULL */
};

struct command {
	const char *name;
	const char *synopsis;
	const char *summary;
	const char *help;
	int min_words, max_words;
	unsigned int options;	/* those that it takes */
	struct extra_option extras[MAX_EXTRA_OPTIONS];
	bool for_users;		/* polkit lets them run it, as in lib/caller.h */
	bool takes_tunables;	/* its help lists them */
	int (*run)(const struct arguments *arguments);

	/* In place of @run, one of these. */
	const struct command *steps;	/* the next word names one; the last is empty */
	const char *program;		/* it has the command, and gets the whole command line */
};

/* A heading of --help, with its commands. */
struct task {
	const char *title;
	const struct command *commands[MAX_TASK_COMMANDS + 1];
};

/* All of a program's main(). The last of @tasks is empty. */
int run_command_line(const struct task *tasks, char **argv);

/* Sorts all but the first of @argv. Needs arguments_clear() even if it fails. */
int arguments_parse(struct arguments *arguments, const struct command *command, char **argv);
void arguments_clear(struct arguments *arguments);

/* These take the name of one of the command's extra options, without the dashes. */
bool option_given(const struct arguments *arguments, const char *name);
char *option_value(const struct arguments *arguments, const char *name);	/* or NULL */

#endif
