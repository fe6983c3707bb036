// SPDX-License-Identifier: GPL-2.0
/* Drains a device and waits, showing progress. */
#include "device/block.h"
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

/* In a reload, the new table shows no drain until it has loaded and taken over the old one's. */
static bool has_ended(const struct hybrid *hybrid, bool leased)
{
	if (hybrid_mode_is(hybrid, "inactive") || drain_is(hybrid, "running"))
		return false;
	return !leased || hybrid_is_clean(hybrid);
}

/* Polls until the drain has ended, one way or another. */
static int follow(struct hybrid *hybrid, bool leased, u64 deadline_ms)
{
	struct progress progress = {};
	u64 renewed_ms = now_ms();
	int result;

	if (hybrid_request(hybrid, leased ? LEASE_MESSAGE : "drain"))
		return FAILED;
	while (!(result = hybrid_refresh(hybrid)) && !interrupted() && !has_failed(hybrid) &&
	       !has_ended(hybrid, leased) && now_ms() < deadline_ms) {
		/* A suspended device refuses, and is asked again. */
		if (leased && !hybrid->mapping.suspended && now_ms() - renewed_ms >= RENEW_MS &&
		    !mapper_message(hybrid->name.kernel, LEASE_MESSAGE, NULL))
			renewed_ms = now_ms();
		progress_show(&progress, dirty_kib(hybrid));
		poll_pause();
	}
	progress_end(&progress);
	return result;
}

static int drain(struct hybrid *hybrid, bool leased)
{
	const char *outcome;

	if (follow(hybrid, leased, U64_MAX))
		return FAILED;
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

/* Empties the DRAM buffer, and commits the table. A failure shows in the status. */
static void flush(const struct hybrid *hybrid)
{
	struct block_device device;

	if (block_peek(&device, hybrid->mapping.number))
		block_flush(&device);
	block_close(&device);
}

int drain_to_stop(struct hybrid *hybrid, u64 deadline_ms)
{
	if (hybrid->mapping.suspended || !hybrid_mode_is(hybrid, "rw"))
		return 0;
	flush(hybrid);
	if (hybrid_refresh(hybrid) ||
	    (!hybrid_mode_is(hybrid, "failed") && follow(hybrid, true, deadline_ms)))
		return FAILED;
	if (interrupted()) {
		drain_cancel(hybrid);
		return fail("the drain of %s was interrupted, and it goes on running",
			    hybrid->name.text);
	}
	if (has_failed(hybrid) && !hybrid_is_clean(hybrid)) {
		caution("the drain of %s failed", hybrid->name.text);
		kernel_log_show();
	} else if (!hybrid_is_clean(hybrid)) {
		caution("the time for draining %s has run out; nothing is lost", hybrid->name.text);
	} else {
		flush(hybrid);
	}
	return hybrid_refresh(hybrid);
}

bool drain_left_disk_whole(const struct hybrid *hybrid)
{
	/* Failed flash takes no more writes, and leaves the count in RAM right. */
	return hybrid_is_clean(hybrid) && !hybrid->mapping.suspended &&
	       (hybrid_mode_is(hybrid, "rw") || fields_is(&hybrid->status, "fault", "flash"));
}

void drain_say_what_remains(const struct hybrid *hybrid, const char *verb)
{
	const char *name = hybrid->name.text;

	if (drain_left_disk_whole(hybrid)) {
		say("%s %s. All of its data is on the disk.", verb, name);
		return;
	}
	if (hybrid_mode_is(hybrid, "rw") && !hybrid_is_clean(hybrid))
		say("%s %s. %s of dirty data remains only on the flash, %s.", verb, name,
		    size_phrase(dirty_kib(hybrid)).text, hybrid->flash_path);
	else
		say("%s %s. Dirty data may remain only on the flash, %s.", verb, name,
		    hybrid->flash_path);
	say("Do not use %s by itself; 'hybridctl recover %s' makes it complete.",
	    hybrid->disk_path, name);
}
