/* SPDX-License-Identifier: GPL-2.0 */
/* NVCache write redirection: whether a write goes to flash or to the disk. */
#ifndef DM_HYBRID_NVCACHE_REDIRECT_H
#define DM_HYBRID_NVCACHE_REDIRECT_H

#include "../common/settings.h"

struct hy_write_facts {
	bool cached, dirty, busy, pinned;	/* of the block's slot */
	bool emptying;			/* a drain, or write_policy through */
	bool full;			/* at dirty_limit */
	bool sequential;
	bool write_hot;			/* its file, under PB-PDC */
	bool reads_first;		/* reads have been missing, and flash has room */
	bool spinning;
	u64 queued_pages;		/* foreground I/O at the disk */
};

enum hy_redirection {
	HY_WRITE_TO_FLASH,
	HY_WRITE_MAY_USE_DISK,
	HY_WRITE_MUST_USE_DISK,
};

enum hy_redirection hy_redirect(const struct hy_settings *settings,
				const struct hy_write_facts *facts);

#endif
