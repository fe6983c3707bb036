/* SPDX-License-Identifier: GPL-2.0 */
/* A list of keys with values, in the order given: status words, counters or tunables. */
#ifndef LIB_FIELDS_H
#define LIB_FIELDS_H

#include <linux/types.h>

struct field {
	char *key;
	char *value;
};

/* Starts as all zeroes, and owns its strings. */
struct fields {
	struct field *items;
	size_t count;
};

#define for_each_field(field, fields) \
	for ((field) = (fields)->items; \
	     (field) && (field) != (fields)->items + (fields)->count; (field)++)

/* Replaces the value if the key is there already. */
void fields_set(struct fields *fields, const char *key, const char *value);
void fields_set_number(struct fields *fields, const char *key, u64 value);
void fields_remove(struct fields *fields, const char *key);
void fields_merge(struct fields *fields, const struct fields *newer);

/* Takes "KEY=VALUE". Returns false, and does nothing, if there is no equals sign. */
bool fields_assign(struct fields *fields, const char *assignment);

/* For a key that is missing, these give NULL, "", 0 and false. */
const char *fields_find(const struct fields *fields, const char *key);
const char *fields_text(const struct fields *fields, const char *key);
u64 fields_number(const struct fields *fields, const char *key);
bool fields_is(const struct fields *fields, const char *key, const char *value);

/* Frees the contents, and leaves an empty list. */
void fields_clear(struct fields *fields);

#endif
