// SPDX-License-Identifier: GPL-2.0
/* A list of keys with values. */

#include <string.h>

#include "lib/fields.h"
#include "lib/output.h"

static struct field *find(const struct fields *fields, const char *key)
{
	struct field *field;

	for_each_field(field, fields)
		if (!strcmp(field->key, key))
			return field;
	return NULL;
}

void fields_set(struct fields *fields, const char *key, const char *value)
{
	struct field *field = find(fields, key);
	char *copy = need(strdup(value));

	if (field) {
		free(field->value);
	} else {
		fields->items = need(reallocarray(fields->items, fields->count + 1,
						  sizeof(*field)));
		field = &fields->items[fields->count++];
		field->key = need(strdup(key));
	}
	field->value = copy;
}

void fields_set_number(struct fields *fields, const char *key, u64 value)
{
	char text[24];

	snprintf(text, sizeof(text), "%llu", value);
	fields_set(fields, key, text);
}

void fields_remove(struct fields *fields, const char *key)
{
	struct field *field = find(fields, key);

	if (!field)
		return;
	free(field->key);
	free(field->value);
	fields->count--;
	memmove(field, field + 1, (fields->items + fields->count - field) * sizeof(*field));
}

void fields_merge(struct fields *fields, const struct fields *newer)
{
	const struct field *field;

	for_each_field(field, newer)
		fields_set(fields, field->key, field->value);
}

bool fields_assign(struct fields *fields, const char *assignment)
{
	const char *equals = strchr(assignment, '=');
	char *key;

	if (!equals)
		return false;
	key = need(strndup(assignment, equals - assignment));
	fields_set(fields, key, equals + 1);
	free(key);
	return true;
}

const char *fields_find(const struct fields *fields, const char *key)
{
	const struct field *field = find(fields, key);

	return field ? field->value : NULL;
}

const char *fields_text(const struct fields *fields, const char *key)
{
	return fields_find(fields, key) ?: "";
}

u64 fields_number(const struct fields *fields, const char *key)
{
	return strtoull(fields_text(fields, key), NULL, 10);
}

bool fields_is(const struct fields *fields, const char *key, const char *value)
{
	const char *found = fields_find(fields, key);

	return found && !strcmp(found, value);
}

void fields_clear(struct fields *fields)
{
	struct field *field;

	for_each_field(field, fields) {
		free(field->key);
		free(field->value);
	}
	free(fields->items);
	*fields = (struct fields) {};
}
