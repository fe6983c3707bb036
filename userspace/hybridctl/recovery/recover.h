/* SPDX-License-Identifier: GPL-2.0 */
/* Makes a disk complete without the module, and retires its cache. */
#ifndef HYBRIDCTL_RECOVER_H
#define HYBRIDCTL_RECOVER_H

#include "layout/extents.h"
#include "pair/pair.h"

#define RECOVER_ACCEPT_DISK	BIT(0)	/* write to a disk that has changed, or is a copy */
#define RECOVER_ACCEPT_LOSS	BIT(1)	/* give up what cannot be read */
#define RECOVER_DISCARD_DIRTY	BIT(2)	/* give up all dirty data, and write none */

/*
 * Takes a pair that is found but not claimed, and leaves it so. Without @flags it
 * succeeds only if nothing was lost; a cache that is retired already is a success.
 * Asks nothing and changes no record. Sets pair->cache.uuid, if it can be known.
 */
int recover_pair(struct pair *pair, unsigned int flags);

/*
 * The same, where @dirty may give the sectors that were dirty when the device
 * stopped. A flash with an empty path is one that is gone.
 */
int recover_pair_knowing(struct pair *pair, unsigned int flags, const struct extents *dirty);

#endif
