// SPDX-License-Identifier: GPL-2.0
/* hybridctl scrub: has the target scrub its cache, and follows that. */

#include <string.h>

#include "hybridctl/recovery.h"
#include "lib/command.h"
#include "lib/output.h"
#include "lib/system.h"

#define PLACE_SUFFIX	".scrub"
#define SAVE_MS		60000

struct scrub {
	struct hybrid *hybrid;
	char path[PATH_MAX];		/* of the file that has the slot to go on from */
	struct fields state;		/* the target's */
	u64 next;
	u64 checked_kib, disk_repairs, flash_repairs;
	struct extents lost;
};

static void recall_place(struct scrub *scrub)
{
	FILE *file = fopen(scrub->path, "re");

	if (file && fscanf(file, "%llu", &scrub->next) == 1 && scrub->next <= U32_MAX)
		say("Going on with the scrub of %s.", scrub->hybrid->name.text);
	else
		scrub->next = 0;
	if (file)
		fclose(file);
}

static void print_place(FILE *file, const void *slot)
{
	fprintf(file, "%llu\n", *(const u64 *)slot);
}

/* Never past a loss, so that the run that ends the scrub names all of them. */
static void save_place(const struct scrub *scrub)
{
	if (!scrub->lost.count && !state_store(scrub->path, 0644, print_place, &scrub->next))
		caution("cannot note in %s how far the scrub has come: %m", scrub->path);
}

/* The target stops at a loss, so that none is missed. */
static int ask(struct scrub *scrub)
{
	char *reply, *rest, *line;
	u64 sectors;
	u32 block;

	if (mapper_message(scrub->hybrid->name.kernel, "scrub_log", &reply))
		return mapper_fail("cannot follow the scrub of %s", scrub->hybrid->name.text);
	rest = reply;
	for (line = strsep(&rest, "\n"); line;)
		fields_assign(&scrub->state, strsep(&line, " "));
	while (!fields_is(&scrub->state, "scrub", "running") && (line = strsep(&rest, "\n")))
		if (sscanf(line, "%u %llx", &block, &sectors) == 2)
			extents_add_mask(&scrub->lost, to_block(block), sectors);
	free(reply);
	if (!fields_is(&scrub->state, "scrub", "none"))
		scrub->next = fields_number(&scrub->state, "next");
	return 0;
}

/* Until the target stops. One that an earlier hybridctl began is taken over. */
static int follow(struct scrub *scrub, struct progress *progress)
{
	const char *name = scrub->hybrid->name.kernel;
	u64 saved_ms = now_ms(), end = fields_number(&scrub->hybrid->status, "slots");
	char message[32];
	int error;

	scnprintf(message, sizeof(message), "scrub %llu", scrub->next);
	error = mapper_message(name, message, NULL);
	if (error && error != -EALREADY)
		return mapper_fail("cannot scrub %s", scrub->hybrid->name.text);
	while (!(error = ask(scrub)) && fields_is(&scrub->state, "scrub", "running")) {
		progress_show(progress, (end - min(scrub->next, end)) * HY_BLOCK_KIB);
		if (interrupted())
			mapper_message(name, "scrub cancel", NULL);
		if (now_ms() - saved_ms > SAVE_MS) {
			save_place(scrub);
			saved_ms = now_ms();
		}
		poll_pause();
	}
	scrub->checked_kib += fields_number(&scrub->state, "checked_kib");
	scrub->disk_repairs += fields_number(&scrub->state, "disk_repairs");
	scrub->flash_repairs += fields_number(&scrub->state, "flash_repairs");
	return error;
}

static int go_through(struct scrub *scrub)
{
	struct progress progress = { .activity = "Scrubbing" };
	u64 lost;
	int result;

	do {
		lost = extents_sectors(&scrub->lost);
		result = follow(scrub, &progress);
	} while (!result && !interrupted() && !fields_is(&scrub->state, "scrub", "done") &&
		 (extents_sectors(&scrub->lost) > lost || fields_is(&scrub->state, "scrub", "none")));
	progress_end(&progress);
	if (fields_is(&scrub->state, "scrub", "done")) {
		state_remove(scrub->path);
		return 0;
	}
	save_place(scrub);
	if (result)
		return result;
	complain("the scrub of %s %s", scrub->hybrid->name.text,
		 interrupted() ? "was interrupted" : "has stopped: it was cancelled, or a drive keeps failing");
	advise("The same command goes on from there.");
	return FAILED;
}

static int report_loss(struct scrub *scrub)
{
	const struct extent *range;

	extents_round(&scrub->lost, 1, U64_MAX);
	for_each_extent(range, &scrub->lost)
		say("No good copy is left of sectors %llu to %llu.", range->sector, range->sector + range->count - 1);
	names_say_mounted(scrub->hybrid->mapping.number, &scrub->lost);
	complain("%s of %s cannot be repaired", size_phrase(DIV_ROUND_UP(extents_sectors(&scrub->lost), 2)).text,
		 scrub->hybrid->name.text);
	advise("Restore those files from a backup, by writing over them.");
	return FAILED;
}

static int scrub_device(struct hybrid *hybrid)
{
	struct scrub scrub = { .hybrid = hybrid };
	int result;

	state_path(hybrid->name.kernel, PLACE_SUFFIX, scrub.path);
	recall_place(&scrub);
	catch_interrupts();
	result = go_through(&scrub);
	/* The disk is mended by write-back. */
	if (!result && scrub.disk_repairs)
		result = drain_once(hybrid);
	say("Checked %s of %s: %s to repair on the disk, and %s on flash.%s",
	    size_phrase(scrub.checked_kib).text, hybrid->name.text,
	    count_phrase(scrub.disk_repairs, "place").text, count_phrase(scrub.flash_repairs, "place").text,
	    !result && scrub.disk_repairs + scrub.flash_repairs ? " They have been repaired." : "");
	if (scrub.lost.count)
		result = report_loss(&scrub);
	extents_clear(&scrub.lost);
	fields_clear(&scrub.state);
	return result;
}

static int run_scrub(const struct arguments *arguments)
{
	return with_hybrid(arguments->words[0], scrub_device);
}

const struct command scrub_command = {
	.name = "scrub",
	.synopsis = "NAME",
	.summary = "check the cached data on flash and on the disk, and repair either",
	.help = "Reads all that is cached, and the disk under it, which no other scrub reaches.\n"
		"Where the checksum shows one copy to be right, it repairs the other. It names what\n"
		"it cannot repair, and then ends with status 1. It wakes the disk, yields to other\n"
		"requests, and after an interruption goes on from where it was.\n\n"
		"For once a month: systemctl enable --now dm-hybrid-scrub@NAME.timer\n",
	.min_words = 1,
	.max_words = 1,
	.run = run_scrub,
};
