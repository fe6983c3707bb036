/* SPDX-License-Identifier: GPL-2.0 */
/* What a new cache would destroy. */
#ifndef HYBRIDCTL_ERASURE_H
#define HYBRIDCTL_ERASURE_H

#include "device/signature.h"
#include "pair/pair.h"

struct erasure {
	/* What the flash holds, to follow "It holds". Empty for a file that is yet to be made. */
	char contents[SIGNATURE_TEXT_BYTES + 256];
};

/* Writes nothing. Fails if data would be lost that @options do not give up. */
int erasure_check(const struct pair *pair, unsigned int options, struct erasure *erasure);

/* Fails if the name's record is all that keeps another, incomplete disk from being used. */
int erasure_check_name(const struct pair *pair);

#endif
