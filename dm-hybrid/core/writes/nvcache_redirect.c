// SPDX-License-Identifier: GPL-2.0
/* NVCache write redirection. The first rule that matches wins. */
#include "nvcache_redirect.h"

enum hy_redirection hy_redirect(const struct hy_settings *settings,
				const struct hy_write_facts *facts)
{
	/* Crash rule 3: such a slot cannot be removed to make way. */
	if (facts->dirty)
		return HY_WRITE_TO_FLASH;
	/* Nothing new may turn dirty, so this write waits for a busy slot. */
	if (facts->emptying)
		return HY_WRITE_MUST_USE_DISK;
	if (facts->busy || facts->pinned)
		return HY_WRITE_TO_FLASH;

	if (facts->full || settings->write_policy == HY_WRITE_READ_ONLY)
		return HY_WRITE_MUST_USE_DISK;
	if (!facts->spinning || settings->write_policy == HY_WRITE_READ_WRITE)
		return HY_WRITE_TO_FLASH;

	if (facts->write_hot)
		return HY_WRITE_MAY_USE_DISK;
	if (facts->reads_first)
		return HY_WRITE_TO_FLASH;
	if (facts->sequential)
		return HY_WRITE_MAY_USE_DISK;
	/* The paper drops the copy and fetches it again; updating it is cheaper. */
	if (facts->cached)
		return HY_WRITE_TO_FLASH;
	if (!facts->queued_pages || facts->queued_pages >= settings->peak_pages)
		return HY_WRITE_TO_FLASH;
	return HY_WRITE_MAY_USE_DISK;
}
