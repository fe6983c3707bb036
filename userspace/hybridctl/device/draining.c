// SPDX-License-Identifier: GPL-2.0
/* Drains a device and waits, showing progress. */
#include "device/draining.h"
#include "device/kernel_log.h"
#include "output/phrase.h"
#include "output/progress.h"
#include "output/report.h"
#include "util/waiting.h"

/* A lease, so that the device goes back to caching writes even if hybridctl is killed. */
#define LEASE_MESSAGE	"drain 30"
#define RENEW_MS	5000

void drain_cancel(struct hybrid *hybrid)
{
	mapper_message(hybrid->name.kernel, "drain cancel", NULL);
}

static bool drain_is(const struct hybrid *hybrid, const char *state)
{
	return fields_is(&hybrid->status, "drain", state);
}

static bool has_failed(const struct hybrid *hybrid)
{
	return drain_is(hybrid, "failed") || hybrid_mode_is(hybrid, "failed");
}

static u64 dirty_kib(const struct hybrid *hybrid)
{
	return fields_number(&hybrid->status, "dirty_kib");
}

/* Polls until the drain has ended, one way or another. */
static int follow(struct hybrid *hybrid, bool leased, struct progress *progress)
{
	u64 renewed_ms = now_ms();

	for (;;) {
		if (hybrid_refresh(hybrid))
			return FAILED;
		if (interrupted() || has_failed(hybrid))
			return 0;
		if (!drain_is(hybrid, "running") && (!leased || hybrid_is_clean(hybrid)))
			return 0;
		if (leased && now_ms() - renewed_ms >= RENEW_MS) {
			if (hybrid_request(hybrid, LEASE_MESSAGE))
				return FAILED;
			renewed_ms = now_ms();
		}
		progress_show(progress, dirty_kib(hybrid));
		poll_pause();
	}
}

static int drain(struct hybrid *hybrid, bool leased)
{
	struct progress progress = {};
	const char *outcome;
	int result;

	if (hybrid_request(hybrid, leased ? LEASE_MESSAGE : "drain"))
		return FAILED;
	result = follow(hybrid, leased, &progress);
	progress_end(&progress);
	if (result)
		return result;

	if (has_failed(hybrid))
		outcome = "failed";
	else if (interrupted())
		outcome = "was interrupted";
	else if (!drain_is(hybrid, "done") && !hybrid_is_clean(hybrid))
		outcome = "was cancelled from elsewhere";
	else
		return 0;

	complain("the drain of %s %s; %s is still only on flash", hybrid->name.text, outcome,
		 size_phrase(dirty_kib(hybrid)).text);
	if (has_failed(hybrid))
		kernel_log_show();
	advise("%s", has_failed(hybrid) ? "'hybridctl doctor' says what to do." :
					  "Nothing is lost. Run the command again to finish.");
	/* A drain that failed has ended, and its status should go on saying so. */
	if (interrupted() || (leased && has_failed(hybrid)))
		drain_cancel(hybrid);
	return FAILED;
}

int drain_once(struct hybrid *hybrid)
{
	return drain(hybrid, false);
}

int drain_and_keep_clean(struct hybrid *hybrid)
{
	return drain(hybrid, true);
}
