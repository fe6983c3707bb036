/* SPDX-License-Identifier: GPL-2.0 */
/* What the fuzzers share. */
#ifndef FUZZ_INPUT_H
#define FUZZ_INPUT_H

#include <linux/kernel.h>

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

/* The path of a file in memory that holds these bytes until the next call. */
const char *input_file(const void *data, size_t size);

/* A path in a new folder, for parsers that find or replace their file by name. */
const char *input_path(const char *name);

#endif
