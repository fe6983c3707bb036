/* SPDX-License-Identifier: GPL-2.0 */
/* The counts file: handles and counts, and no names. Documentation/files.md has its format. */
#ifndef HYBRIDCTL_WATCH_COUNTS_H
#define HYBRIDCTL_WATCH_COUNTS_H

#include "watch/known.h"

enum counts_outcome {
	COUNTS_LOADED,
	COUNTS_ABSENT,
	COUNTS_DAMAGED,
	COUNTS_NEWER,
	COUNTS_UNREADABLE,	/* errno says why */
};

/* Neither reports anything. Only a sound file adds to @files. */
enum counts_outcome counts_load(const char *path, const struct volume *volume,
				struct known_files *files);

/* Replaces the file durably, or leaves the cause in errno. */
bool counts_save(const char *path, const struct known_files *files);

#endif
