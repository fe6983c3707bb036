/* SPDX-License-Identifier: GPL-2.0 */
/* Finds the word that a slip of the fingers was meant to be. */
#ifndef HYBRIDCTL_SPELLING_H
#define HYBRIDCTL_SPELLING_H

/* Starts as all zeroes but for @typed. @best stays NULL until a word comes close. */
struct guess {
	const char *typed;
	const char *best;
	unsigned int slips;
};

void guess_consider(struct guess *guess, const char *word);

#endif
