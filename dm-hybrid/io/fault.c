// SPDX-License-Identifier: GPL-2.0
/* What the target does about errors that outlast a request. Documentation/failures.md lists them. */
#include "io.h"

void hy_cut_off(struct hybrid *h, const char *what)
{
	lockdep_assert_held(&h->lock);
	DMERR("%s: %s failed; every request is refused until the device is stopped and started",
	      hy_name(h), what);
	h->cut_off = true;
	h->mode = HY_MODE_FAILED;
	hy_writeback_halt(&h->cache.writeback);
	schedule_work(&h->event);
}
