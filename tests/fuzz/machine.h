/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A machine made of a fuzzer's input, in which each line "@NAME" begins an answer.
 * It serves any question that ends in NAME: a file's or folder's path, "table",
 * "status", "targets", a message's first word, "fiemap", or btrfs's "search". The
 * last four serve only once, so that a walk through devices or pages ends.
 */
#ifndef FUZZ_MACHINE_H
#define FUZZ_MACHINE_H

#include <linux/kernel.h>

void machine_make(const u8 *data, size_t size);
void machine_clear(void);

#endif
