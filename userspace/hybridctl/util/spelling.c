// SPDX-License-Identifier: GPL-2.0
/* A slip is a letter added, dropped or changed, or two swapped. Case, - and _ are not told apart. */
#include <linux/kernel.h>
#include <string.h>

#include "util/spelling.h"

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
