// SPDX-License-Identifier: GPL-2.0
/* The command line: finds the command, sorts out its options and runs it. */

#include <getopt.h>
#include <string.h>
#include <unistd.h>

#include "dm-hybrid/core/common/settings.h"
#include "dm-hybrid/core/format/format.h"
#include "lib/caller.h"
#include "lib/command.h"
#include "lib/output.h"
#include "lib/system.h"
#include "lib/text.h"

#define VERSION		"0.2.0"
#define EXIT_USAGE	2

/* getopt_long() returns this plus an OPTION_ bit, clear of every letter. */
#define LONG_OPTION	0x10000
/* For an extra option, it returns this plus the option's index. */
#define EXTRA_OPTION	0x100

#define SHORT_OPTIONS	"-:hVy"

static const struct option shared_options[] = {
	{ "yes", no_argument, NULL, LONG_OPTION | OPTION_YES },
	{ "force", no_argument, NULL, LONG_OPTION | OPTION_FORCE },
	{ "discard-dirty", no_argument, NULL, LONG_OPTION | OPTION_DISCARD_DIRTY },
	{ "json", no_argument, NULL, LONG_OPTION | OPTION_JSON },
	{ "help", no_argument, NULL, 'h' },
	{ "version", no_argument, NULL, 'V' },
};

static void print_overview(const struct task *tasks, FILE *stream)
{
	const struct command * const *each;
	const struct task *task;

	fputs("Usage: hybridctl COMMAND [ARGUMENT...]\n\n"
	      "Puts flash over a hard disk, so that the disk can stay asleep.\n", stream);
	for (task = tasks; task->title; task++) {
		fprintf(stream, "\n%s:\n", task->title);
		for (each = task->commands; *each; each++)
			fprintf(stream, "  %-8s %s\n", (*each)->name, (*each)->summary ?: (*each)->synopsis);
	}
	fputs("\nIn place of the NAME of an existing pair, a mount point on it will do.\n"
	      "'hybridctl COMMAND --help' explains a command, and --version shows the release.\n"
	      "The exit status is 0 for success, 1 for a failure and 2 for a bad command line.\n",
	      stream);
}

static void print_help(const struct command *command)
{
	const struct hy_tunable *tunable;
	char takes[HY_COMPLAINT_BYTES];

	printf("Usage: hybridctl %s %s\n\n%s", command->name, command->synopsis, command->help);
	if (!command->takes_tunables)
		return;
	printf("\n  %-18s %-8s %s\n", "KEY", "DEFAULT", "VALUES");
	hy_for_each_tunable(tunable) {
		hy_tunable_describe(tunable, takes, sizeof(takes));
		printf("  %-18s %-8s %s%s\n", tunable->name, tunable->preset, takes,
		       tunable->start_only ? " (create and start only)" : "");
	}
}

char *option_value(const struct arguments *arguments, const char *name)
{
	const struct extra_option *extras = arguments->command->extras;
	size_t i;

	for (i = 0; i < MAX_EXTRA_OPTIONS && extras[i].name; i++)
		if (!strcmp(extras[i].name, name))
			return arguments->extras[i];
	return NULL;
}

bool option_given(const struct arguments *arguments, const char *name)
{
	return option_value(arguments, name);
}

/* Follows the command's words down to a step, if it has steps, and counts the rest. */
static int check_and_run(struct arguments arguments)
{
	const struct option *option, *end = shared_options + ARRAY_SIZE(shared_options);
	const struct command *command = arguments.command, *step;

	for (option = shared_options; option < end; option++)
		if (option->val & LONG_OPTION && option->val & arguments.options & ~command->options)
			return misuse("%s does not take --%s", command->name, option->name);
	if (arguments.count < command->min_words)
		return misuse("%s needs more arguments", command->name);
	if (arguments.count > command->max_words)
		return misuse("unexpected argument \"%s\"", arguments.words[command->max_words]);
	if (!command->steps)
		return command->run(&arguments);

	for (step = command->steps; step->name; step++) {
		if (strcmp(step->name, *arguments.words))
			continue;
		arguments.command = step;
		arguments.words++;
		arguments.count--;
		return check_and_run(arguments);
	}
	return misuse("unknown step \"%s\"", *arguments.words);
}

static int unknown_option(const struct command *command, const struct option *option,
			  const char *word)
{
	struct guess guess = { .typed = word + strspn(word, "-") };

	for (; option->name; option++)
		guess_consider(&guess, option->name);
	complain("unknown option \"%s\"", word);
	if (guess.best)
		advise("Did you mean --%s?", guess.best);
	else
		advise("'hybridctl %s --help' lists the options.", command->name);
	return MISUSED;
}

/* getopt_long() would take --accept for --accept-loss, or --flush for --flush-after. */
static bool is_spelt_out(const struct option *option, const char *name)
{
	size_t length = strcspn(name, "=");

	while (option->name && (strlen(option->name) != length || memcmp(option->name, name, length)))
		option++;
	return option->name || !*name;
}

static void take_extra(struct arguments *arguments, int index, const char *value)
{
	char **kept = &arguments->extras[index], *text;

	if (!*kept || !arguments->command->extras[index].is_list)
		text = strdup(value);
	else if (asprintf(&text, "%s,%s", *kept, value) < 0)
		text = NULL;
	free(*kept);
	*kept = need(text);
}

void arguments_clear(struct arguments *arguments)
{
	int i;

	for (i = 0; i < MAX_EXTRA_OPTIONS; i++)
		free(arguments->extras[i]);
	free(arguments->words);
}

int arguments_parse(struct arguments *arguments, const struct command *command, char **argv)
{
	struct option options[ARRAY_SIZE(shared_options) + MAX_EXTRA_OPTIONS + 1] = {};
	int argc, letter, i;

	for (argc = 0; argv[argc]; argc++)
		;
	*arguments = (struct arguments) { command, .words = need(calloc(argc, sizeof(char *))) };
	memcpy(options, shared_options, sizeof(shared_options));
	for (i = 0; i < MAX_EXTRA_OPTIONS; i++)
		options[ARRAY_SIZE(shared_options) + i] = (struct option) {
			.name = command->extras[i].name,
			.has_arg = command->extras[i].has_value ? required_argument : no_argument,
			.val = EXTRA_OPTION + i,
		};

	/* An empty line resets getopt_long(), so that optind is right from the first word on. */
	optind = 0;
	getopt_long(1, argv, SHORT_OPTIONS, options, NULL);
	while (optind < argc) {
		char *word = argv[optind];

		/* A negative number is a bad value for some tunable, not an option. */
		if (word[0] == '-' && isdigit((unsigned char)word[1])) {
			arguments->words[arguments->count++] = argv[optind++];
			continue;
		}
		letter = strncmp(word, "--", 2) || is_spelt_out(options, word + 2) ?
			getopt_long(argc, argv, SHORT_OPTIONS, options, NULL) : '?';
		if (letter == -1)
			break;
		if (letter == '?')
			return unknown_option(command, options, word);
		if (letter == ':')
			return misuse("%s needs a value", word);
		if (letter == 1)
			arguments->words[arguments->count++] = optarg;
		else if (letter == 'y')
			arguments->options |= OPTION_YES;
		else if (letter & LONG_OPTION)
			arguments->options |= letter & ~LONG_OPTION;
		else if (letter >= EXTRA_OPTION)
			take_extra(arguments, letter - EXTRA_OPTION, optarg ?: "");
		else
			arguments->query = letter;
	}
	while (optind < argc)
		arguments->words[arguments->count++] = argv[optind++];
	return 0;
}

static int find_command(const struct task *tasks, const char *name, const struct command **found)
{
	struct guess guess = { .typed = name };
	const struct command * const *each;
	const struct task *task;

	for (task = tasks; task->title; task++) {
		for (each = task->commands; *each; each++) {
			*found = *each;
			if (!strcmp((*each)->name, name))
				return 0;
			guess_consider(&guess, (*each)->name);
		}
	}
	complain("unknown command \"%s\"; --help lists the commands", name);
	if (guess.best)
		advise("Did you mean %s?", guess.best);
	return MISUSED;
}

/* It lies beside hybridctl in a build tree, and under the same prefix once installed. */
static int run_program(const struct command *command, char **argv)
{
	char path[PATH_MAX];

	if (!find_program(".", command->program, path) &&
	    !find_program(INSTALLED_PROGRAMS, command->program, path)) {
		complain("%s needs the program %s, which is missing", command->name, path);
		advise("An initramfs never has it. Elsewhere, install the package again, or run 'make install'.");
		return FAILED;
	}
	execv(path, argv);
	return fail("cannot run %s: %m", path);
}

/* Options that come before a command's name take no value. */
static char **next_word(char **argv)
{
	while (*++argv && **argv == '-')
		;
	return argv;
}

static void take_out(char **word)
{
	for (; *word; word++)
		word[0] = word[1];
}

static int dispatch(const struct task *tasks, char **argv)
{
	static const struct command none = { .name = "COMMAND" };
	char **first = next_word(argv);
	bool help = *first && !strcmp(*first, "help");
	char **name = help ? next_word(first) : first;
	const struct command *command = &none;
	struct arguments arguments;
	int result;

	if (*name && find_command(tasks, *name, &command))
		return MISUSED;
	if (command->program)
		return run_program(command, argv);
	take_out(name);
	result = arguments_parse(&arguments, command, argv);
	if (result)
		goto out;

	help |= arguments.query == 'h';
	if (arguments.query == 'V') {
		say("hybridctl %s (cache format %d)", VERSION, HY_FORMAT_VERSION);
	} else if (command == &none) {
		print_overview(tasks, help ? stdout : stderr);
		result = help ? 0 : MISUSED;
	} else if (help) {
		print_help(command);
	} else {
		if (command->for_users)
			caller_elevate(command->name, argv + 1);
		result = check_and_run(arguments);
		if (result == MISUSED)
			advise("Usage: hybridctl %s %s", command->name, command->synopsis);
	}
out:
	arguments_clear(&arguments);
	return result;
}

int run_command_line(const struct task *tasks, char **argv)
{
	int result = dispatch(tasks, argv);

	if (!result && (fflush(stdout) || ferror(stdout)))
		result = fail("cannot write to standard output; check where it is redirected");
	if (result)
		advise_if_none();
	if (result == MISUSED)
		return EXIT_USAGE;
	return result ? EXIT_FAILURE : EXIT_SUCCESS;
}
