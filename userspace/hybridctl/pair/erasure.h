/* SPDX-License-Identifier: GPL-2.0 */
/* What a new cache would destroy. */
#ifndef HYBRIDCTL_ERASURE_H
#define HYBRIDCTL_ERASURE_H

#include "device/signature.h"
#include "pair/pair.h"

struct erasure {
	/* What the flash holds, to follow "It holds". Empty for a file that is yet to be made. */
	char contents[SIGNATURE_TEXT_BYTES + 256];
	/* The pair of another disk that ends with it, or empty. */
	char owner[MAPPER_NAME_BYTES];
};

/* Writes nothing. Fails if data would be lost that @options do not give up. */
int erasure_check(const struct pair *pair, unsigned int options, struct erasure *erasure);

/* The same for an existing cache, which would take the place of one that is remembered. */
int erasure_check_start(const struct pair *pair);

#endif
