/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Other programs' configuration files. Each path is taken below @root. Line ends,
 * a byte order mark, comments and stray spaces make no difference.
 */
#ifndef HYBRIDCTL_SETTINGS_H
#define HYBRIDCTL_SETTINGS_H

#include "util/fields.h"

#define BLANKS	" \t"

/* Gives each path that matches @pattern as a key, in order. */
void settings_find(const char *root, const char *pattern, struct fields *paths);
bool settings_exist(const char *root, const char *pattern);

/* Calls @visit for each line, joined to the next if it ends in a backslash. False if there is no file. */
bool settings_each_line(const char *root, const char *path,
			void (*visit)(char *line, void *context), void *context);

/* Takes KEY=VALUE, KEY="VALUE" and KEY+=VALUE. */
void settings_assign(char *line, void *fields);
bool settings_read(const char *root, const char *path, struct fields *fields);

/* Whether @path is @node, or a link to it. */
bool settings_names(const char *root, const char *path, const char *node);

/* Takes the next word off *@rest, or gives NULL. */
char *next_word(char **rest);

#endif
