/* SPDX-License-Identifier: GPL-2.0 */
/* Puts right what has happened to a flash file since it was made. */
#ifndef HYBRIDCTL_MEND_H
#define HYBRIDCTL_MEND_H

#include "pair/pair.h"

/* Before a start, with the flash still claimed. It changes none of the file's contents. */
int mend_flash_file(const struct pair *pair);

#endif
