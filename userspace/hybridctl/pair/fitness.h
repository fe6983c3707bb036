/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a disk and a flash suit each other, by what each of them rests on. */
#ifndef HYBRIDCTL_FITNESS_H
#define HYBRIDCTL_FITNESS_H

#include "pair/pair.h"

/* The disk must be open. The flash may be a file that has yet to be made. */
int fitness_check(const struct pair *pair);

/* Warns of what will work, but will not let the disk sleep. */
void fitness_warn(const struct pair *pair);

#endif
