// SPDX-License-Identifier: GPL-2.0
/* Plain LRU and the three policies of the segmented LRU paper. */
#include "policies.h"

static bool lru_protects(const struct hy_use *use)
{
	return false;
}

/* Reference count targeted: a block used twice is likely to be used again. */
static bool rct_protects(const struct hy_use *use)
{
	return use->repeat;
}

/* Small write targeted: a dirty block is dear to evict. */
static bool swt_protects(const struct hy_use *use)
{
	return use->write || use->dirty || use->was_protected;
}

static bool srt_protects(const struct hy_use *use)
{
	return rct_protects(use) || swt_protects(use);
}

const struct hy_replacement hy_replacement_lru = { .protects = lru_protects };
const struct hy_replacement hy_replacement_rct = {
	.protects = rct_protects, .keeps_protecting = true,
};
const struct hy_replacement hy_replacement_swt = {
	.protects = swt_protects, .keeps_protecting = true,
};
const struct hy_replacement hy_replacement_srt = {
	.protects = srt_protects, .keeps_protecting = true,
};
