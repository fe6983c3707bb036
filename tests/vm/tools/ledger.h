/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The reference that data is compared with: which version each sector must
 * show now, and which it may show after a power cut. It lives in a file, so it
 * is shared by threads and processes and lasts for a whole case.
 */
#ifndef TOOLS_LEDGER_H
#define TOOLS_LEDGER_H

#include <stdbool.h>

#define SECTOR_BYTES	512
#define PAGE_SECTORS	8
#define LEDGER_SECTORS	(128UL << 21)	/* 128 GiB */

struct range {
	unsigned long first, sectors;
};

void ledger_open(void);

/* Fills @data with a new version of @range, and returns that version. */
unsigned int ledger_begin_write(struct range range, void *data);
void ledger_end_write(struct range range, unsigned int version, bool durable);
void ledger_discard(struct range range);

/* A flush covers the writes that had ended when it began. */
unsigned long ledger_begin_flush(void);
void ledger_end_flush(unsigned long ticket);

/* Both print the first few wrong sectors, and return false if there was one. */
bool ledger_check(struct range range, const void *data);
bool ledger_check_after_cut(struct range range, const void *data);
void ledger_power_restored(void);

/* Ends overlapping writes, of which @first began first. @data, read after them, shows who won. */
bool ledger_end_race(struct range range, unsigned int first, const void *data);

/* Moves @range on to the next stretch that was ever used, with its surroundings. */
bool ledger_next_used(struct range *range, unsigned long max_sectors);

#endif
