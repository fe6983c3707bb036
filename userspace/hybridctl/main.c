// SPDX-License-Identifier: GPL-2.0
/* The command line: finds the command, sorts out its options and runs it. */
#include <getopt.h>
#include <string.h>

#include "command.h"
#include "dm-hybrid/control/tunables.h"
#include "dm-hybrid/store/format.h"
#include "output/report.h"
#include "util/spelling.h"

#define VERSION		"0.1.0"
#define EXIT_USAGE	2

static const struct command * const commands[] = {
#define COMMAND(name)	(&name##_command)
#include "commands/list.h"
#undef COMMAND
};

/* getopt_long() returns this plus an OPTION_ bit, clear of every letter. */
#define LONG_OPTION	0x10000
/* For an extra option, it returns this plus the option's index. */
#define EXTRA_OPTION	0x100

static const struct option shared_options[] = {
	{ "yes", no_argument, NULL, LONG_OPTION | OPTION_YES },
	{ "force", no_argument, NULL, LONG_OPTION | OPTION_FORCE },
	{ "discard-dirty", no_argument, NULL, LONG_OPTION | OPTION_DISCARD_DIRTY },
	{ "json", no_argument, NULL, LONG_OPTION | OPTION_JSON },
	{ "help", no_argument, NULL, 'h' },
	{ "version", no_argument, NULL, 'V' },
};

static void print_overview(FILE *stream)
{
	size_t i;

	fputs("Usage: hybridctl COMMAND [ARGUMENT...]\n\n"
	      "Puts flash over a hard disk, so that the disk can stay asleep.\n\n", stream);
	for (i = 0; i < ARRAY_SIZE(commands); i++)
		fprintf(stream, "  %-8s %s\n", commands[i]->name, commands[i]->summary);
	fputs("\n'hybridctl COMMAND --help' explains a command, and --version shows the release.\n"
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

static const struct command *find_command(const char *name)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(commands); i++)
		if (!strcmp(commands[i]->name, name))
			return commands[i];
	return NULL;
}

const char *option_value(const struct arguments *arguments, const char *name)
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

static int check_arguments(const struct command *command, const struct arguments *arguments)
{
	const struct option *option, *end = shared_options + ARRAY_SIZE(shared_options);

	for (option = shared_options; option < end; option++)
		if (option->val & LONG_OPTION &&
		    option->val & arguments->options & ~command->options)
			return misuse("%s does not take --%s", command->name, option->name);
	if (arguments->count < command->min_words)
		return misuse("%s needs more arguments", command->name);
	if (arguments->count > command->max_words)
		return misuse("unexpected argument \"%s\"", arguments->words[command->max_words]);
	return 0;
}

static int run(const struct command *command, const struct arguments *arguments)
{
	int result = check_arguments(command, arguments) ?: command->run(arguments);

	if (result == MISUSED)
		advise("Usage: hybridctl %s %s", command->name, command->synopsis);
	return result;
}

static bool is_own_option(const struct arguments *arguments, const char *word)
{
	return arguments->command && arguments->command->own_options && word[1] == '-';
}

/* Extra options are known from the command's name on, which is the first word. */
static void add_word(struct arguments *arguments, char *word, struct option *extra_options)
{
	const struct extra_option *extra;
	int i;

	if (!arguments->count)
		arguments->command = find_command(word);
	arguments->words[arguments->count++] = word;
	for (i = 0; arguments->command && i < MAX_EXTRA_OPTIONS; i++) {
		extra = &arguments->command->extras[i];
		extra_options[i] = (struct option) {
			.name = extra->name,
			.has_arg = extra->has_value ? required_argument : no_argument,
			.val = EXTRA_OPTION + i,
		};
	}
}

static int unknown_option(const struct arguments *arguments, const struct option *option,
			  const char *word)
{
	struct guess guess = { .typed = word + strspn(word, "-") };

	for (; option->name; option++)
		guess_consider(&guess, option->name);
	complain("unknown option \"%s\"", word);
	if (guess.best)
		advise("Did you mean --%s?", guess.best);
	else
		advise("'hybridctl %s --help' lists the options.",
		       arguments->command ? arguments->command->name : "COMMAND");
	return MISUSED;
}

static int unknown_command(const char *name)
{
	struct guess guess = { .typed = name };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(commands); i++)
		guess_consider(&guess, commands[i]->name);
	complain("unknown command \"%s\"; --help lists the commands", name);
	if (guess.best)
		advise("Did you mean %s?", guess.best);
	return MISUSED;
}

/* Leaves the words that are not options in @arguments, the command first. */
static int parse_options(int argc, char **argv, struct arguments *arguments, int *query)
{
	struct option options[ARRAY_SIZE(shared_options) + MAX_EXTRA_OPTIONS + 1] = {};
	struct option *extra_options = options + ARRAY_SIZE(shared_options);

	memcpy(options, shared_options, sizeof(shared_options));
	opterr = 0;
	arguments->words = argv + 1;
	for (;;) {
		const char *word = argv[optind];
		int letter;

		/* A negative number is a bad value for some tunable, not an option. */
		if (word && word[0] == '-' && isdigit((unsigned char)word[1])) {
			arguments->words[arguments->count++] = argv[optind++];
			continue;
		}
		letter = getopt_long(argc, argv, "-:hVy", options, NULL);
		if (letter == -1)
			break;
		if (letter == '?' && is_own_option(arguments, word)) {
			arguments->words[arguments->count++] = argv[optind - 1];
			continue;
		}
		if (letter == '?')
			return unknown_option(arguments, options, word);
		if (letter == ':')
			return misuse("%s needs a value", word);
		if (letter == 1)
			add_word(arguments, optarg, extra_options);
		else if (letter == 'y')
			arguments->options |= OPTION_YES;
		else if (letter & LONG_OPTION)
			arguments->options |= letter & ~LONG_OPTION;
		else if (letter >= EXTRA_OPTION)
			arguments->extras[letter - EXTRA_OPTION] = optarg ?: "";
		else
			*query = letter;
	}
	while (optind < argc)
		add_word(arguments, argv[optind++], extra_options);
	arguments->words[arguments->count] = NULL;
	return 0;
}

static const char *take_word(struct arguments *arguments)
{
	if (!arguments->count)
		return NULL;
	arguments->count--;
	return *arguments->words++;
}

static int dispatch(int argc, char **argv)
{
	struct arguments arguments = {};
	const struct command *command;
	const char *name;
	int query = 0;

	if (parse_options(argc, argv, &arguments, &query))
		return MISUSED;
	if (query == 'V') {
		say("hybridctl %s (cache format %d)", VERSION, HY_FORMAT_VERSION);
		return 0;
	}
	name = take_word(&arguments);
	if (name && !strcmp(name, "help")) {
		query = 'h';
		name = take_word(&arguments);
	}
	if (!name) {
		print_overview(query ? stdout : stderr);
		return query ? 0 : MISUSED;
	}
	command = find_command(name);
	if (!command)
		return unknown_command(name);
	if (!query)
		return run(command, &arguments);
	print_help(command);
	return 0;
}

int main(int argc, char **argv)
{
	int result = dispatch(argc, argv);

	if (!result && (fflush(stdout) || ferror(stdout)))
		result = fail("cannot write to standard output; check where it is redirected");
	if (result)
		advise_if_none();
	if (result == MISUSED)
		return EXIT_USAGE;
	return result ? EXIT_FAILURE : EXIT_SUCCESS;
}
