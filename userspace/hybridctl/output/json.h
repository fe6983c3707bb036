/* SPDX-License-Identifier: GPL-2.0 */
/* Writes one JSON value to standard output. @key is NULL except within an object. */
#ifndef HYBRIDCTL_JSON_H
#define HYBRIDCTL_JSON_H

#include <linux/types.h>

/* @bracket is one of {} and []. */
void json_open(const char *key, char bracket);
void json_close(char bracket);

/* NULL is written as null, and a byte that is not UTF-8 as U+FFFD. */
void json_string(const char *key, const char *text);
void json_number(const char *key, u64 number);
void json_signed(const char *key, s64 number);
void json_boolean(const char *key, bool value);

/* A number if @text is one, and otherwise as json_string(). */
void json_word(const char *key, const char *text);

#endif
