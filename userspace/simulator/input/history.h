/* SPDX-License-Identifier: GPL-2.0 */
/* A history of a person's files. Documentation/reference.md has its format. */
#ifndef SIMULATOR_INPUT_HISTORY_H
#define SIMULATOR_INPUT_HISTORY_H

#include "input/map.h"
#include "input/trace.h"

/* Reads all of a trace of history_format, for trace_next() to give. @map starts as zeroes. */
int history_read(struct trace *trace, struct file_map *map);

#endif
