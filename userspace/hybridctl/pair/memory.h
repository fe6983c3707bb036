/* SPDX-License-Identifier: GPL-2.0 */
/* The RAM that a new cache takes. */
#ifndef HYBRIDCTL_MEMORY_H
#define HYBRIDCTL_MEMORY_H

#include "pair/pair.h"

/* Refuses what the module would, while the flash is still as it was. */
int memory_check(const struct pair *pair);

void memory_say(const struct pair *pair);

#endif
