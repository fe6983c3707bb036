/* SPDX-License-Identifier: GPL-2.0 */
/* A line cut into fields, and the numbers in them. */
#ifndef SIMULATOR_ROW_H
#define SIMULATOR_ROW_H

#include "lines.h"

#define ROW_FIELDS	16

struct row {
	const struct lines *lines;
	int count;			/* without empty ones at the end */
	const char *field[ROW_FIELDS];	/* those past count are empty */
};

/* At spaces and tabs. */
void row_split_words(struct row *row, char *line);

/* At commas, semicolons or tabs, whichever comes first. Quotes and padding are dropped. */
void row_split_csv(struct row *row, char *line);

/* A number without a sign, times 10^@decimals; further decimals are dropped. */
bool parse_decimal(const char *text, int decimals, u64 *value);

/* These report a bad field, calling it @what. */
int row_integer(const struct row *row, int index, const char *what, u64 *value);
int row_decimal(const struct row *row, int index, const char *what, int decimals, u64 *value);

#endif
