// SPDX-License-Identifier: GPL-2.0
/* hybridctl pin and unpin: keep files and folders on flash, and let them go. */

#include <fcntl.h>
#include <linux/string.h>
#include <unistd.h>

#include "dm-hybrid/core/common/units.h"
#include "lib/caller.h"
#include "lib/command.h"
#include "lib/output.h"
#include "lib/system.h"
#include "watch/pins.h"

struct job {
	struct fields paths;	/* canonical, as keys */
	struct volume volume;
	struct pins pins;
	int lock;
};

static u64 status_kib(const struct job *job, const char *key)
{
	return fields_number(&job->volume.hybrid.status, key) * HY_BLOCK_KIB;
}

static int add_path(struct job *job, const char *word, u64 *mount_id)
{
	char path[PATH_MAX];
	struct statx status;

	if (!realpath(word, path) || statx(AT_FDCWD, path, 0, STATX_TYPE | STATX_UID | STATX_MNT_ID, &status))
		return fail("%s: %m", word);
	if (!caller_owns(status.stx_uid))
		return fail("%s is not yours; only its owner or root may pin and unpin it", word);
	if (!S_ISREG(status.stx_mode) && !S_ISDIR(status.stx_mode))
		return fail("%s is neither a file nor a folder; only those can be pinned", word);
	if (job->paths.count && status.stx_mnt_id != *mount_id)
		return misuse("%s and %s are in different mounts; give them one mount at a time",
			      job->paths.items[0].key, path);
	*mount_id = status.stx_mnt_id;
	fields_set(&job->paths, path, "");
	return 0;
}

static int with_pins(struct job *job, int (*action)(struct job *job))
{
	int result = volume_open(&job->volume, job->paths.items[0].key);

	if (result)
		return result;
	catch_interrupts();
	result = pins_lock(&job->volume, &job->lock) ?: pins_load(&job->pins, &job->volume) ?:
		 action(job);
	if (job->lock >= 0)
		close(job->lock);
	pins_clear(&job->pins);
	volume_close(&job->volume);
	return result;
}

static int with_paths(const struct arguments *arguments, int (*action)(struct job *job))
{
	struct job job = { .lock = -1 };
	u64 mount_id = 0;
	int i, result = caller_take_rights();

	for (i = 0; !result && i < arguments->count; i++)
		result = add_path(&job, arguments->words[i], &mount_id);
	caller_leave_rights();
	if (!result)
		result = with_pins(&job, action);
	fields_clear(&job.paths);
	return result;
}

/* Removes the pins at or beneath @top, or if that is NULL, those that are gone. Counts them. */
static size_t remove_pins(struct pins *pins, const char *top)
{
	size_t before = pins->count, i;

	for (i = before; i--;) {
		struct pin *pin = &pins->items[i];

		if (top ? pin->path && path_is_within(pin->path, top) : pin->gone)
			pins_remove(pins, pin);
	}
	return before - pins->count;
}

static int check_room(struct job *job, const struct extents *slots)
{
	struct hybrid *hybrid = &job->volume.hybrid;
	u64 cached, pinned, needed_kib, used_kib, room_kib;

	if (hybrid_refresh(hybrid))
		return FAILED;
	if (extents_cached(&job->volume, slots, &cached, &pinned))
		return mapper_fail("%s does not say what is cached", hybrid->name.text);
	needed_kib = DIV_ROUND_UP(extents_sectors(slots) - pinned, HY_BLOCK_SECTORS) * HY_BLOCK_KIB;
	used_kib = status_kib(job, "pinned");
	room_kib = max(status_kib(job, "pin_room"), used_kib) - used_kib;
	if (needed_kib <= room_kib)
		return 0;

	complain("this needs %s of flash, but %s has room to pin %s", size_phrase(needed_kib).text,
		 hybrid->name.text, size_phrase(room_kib).text);
	advise("Nothing new was pinned. Pins take %s now, and pin_limit allows them %s%% of %s.",
	       size_phrase(used_kib).text, fields_text(&hybrid->tunables, "pin_limit"),
	       size_phrase(status_kib(job, "slots")).text);
	return FAILED;
}

static int walk_all(struct walk *walk, const struct pins *wanted)
{
	const struct pin *pin;

	for_each_pin(pin, wanted)
		if (!pin_walk(walk, pin))
			return walk_interrupted();
	return 0;
}

/* Finds each pin again as watch does at its start, which must wake nothing either. */
static int keep_metadata(struct job *job, const struct pins *wanted)
{
	struct walk walk = {
		.volume = &job->volume,
		.visit = metadata_of_contents,
		.activity = "Loading metadata",
	};
	struct hybrid *hybrid = &job->volume.hybrid;
	int result;

	if (metadata_begin(&job->volume))
		return FAILED;
	result = pins_load(&job->pins, &job->volume) ?: walk_all(&walk, wanted) ?:
		 hybrid_refresh(hybrid);
	metadata_end(&job->volume);
	if (!result)
		metadata_note_limits(&job->volume);
	if (!result && metadata_is_full(hybrid)) {
		caution("metadata has filled its share of %s, so opening a pinned file may wake it",
			hybrid->name.text);
		advise("Raise metadata_share, which is %s, and pin again.",
		       fields_text(&hybrid->tunables, "metadata_share"));
	}
	return result;
}

/* A folder's pin stands in for all that are beneath it. */
static int add_pins(struct pins *pins, const struct job *job)
{
	const struct field *path;

	for_each_field(path, &job->paths) {
		if (pins_covering(pins, path->key))
			continue;
		remove_pins(pins, path->key);
		if (pins_add(pins, &job->volume, path->key))
			return FAILED;
	}
	return 0;
}

static int fetch_wanted(struct job *job, const struct pins *wanted, const struct extents *slots)
{
	/* watch must be able to follow other files meanwhile. */
	close(job->lock);
	job->lock = -1;
	if (!fetch_and_pin(&job->volume, slots) && !keep_metadata(job, wanted))
		return 0;
	advise("The pin is recorded, but not complete. Run pin again to finish, or else unpin.");
	return FAILED;
}

static int sum_up(const struct job *job, const struct walk *walk, const struct extents *slots)
{
	say("Pinned %s, in %s of flash. Pins on %s now take %s of the %s allowed.",
	    count_phrase(walk->files, "file").text, size_phrase(extents_sectors(slots) / 2).text,
	    job->volume.hybrid.name.text, size_phrase(status_kib(job, "pinned")).text,
	    size_phrase(status_kib(job, "pin_room")).text);
	if (walk->withheld) {
		caution("%llu of them cannot be opened now, and may not be on flash", walk->withheld);
		advise("watch fetches them once they are free; without it, run pin again.");
	}
	return walk_check_unreadable(walk);
}

static int pin_paths(struct job *job)
{
	struct extents slots = {};
	struct pins wanted = {};
	struct walk walk = {
		.volume = &job->volume,
		.visit = gather_extents,
		.context = &slots,
		.activity = "Measuring",
		.warns = !caller_is_limited(),
	};
	int result;

	remove_pins(&job->pins, NULL);
	result = add_pins(&wanted, job) ?: walk_all(&walk, &wanted);
	round_to_slots(&job->volume, &slots);
	/* The sweep frees what deleted and rewritten files have left behind. */
	if (!result)
		result = pins_sweep(&job->pins, &(struct pins) {}, &job->volume) ?:
			 check_room(job, &slots) ?: add_pins(&job->pins, job) ?:
			 pins_save(&job->pins, &job->volume) ?: fetch_wanted(job, &wanted, &slots) ?:
			 sum_up(job, &walk, &slots);
	extents_clear(&slots);
	pins_clear(&wanted);
	return result;
}

/* A pinned file that has moved to another folder is known only by its handle. */
static void name_pin(struct job *job, const char *path)
{
	char *handle = handle_at(&job->volume, path);
	struct pin *pin = handle ? pins_find(&job->pins, handle) : NULL;

	if (pin) {
		free(pin->path);
		pin->path = need(strdup(path));
	}
	free(handle);
}

static bool is_within_another(const struct job *job, const char *path)
{
	const struct field *other;

	for_each_field(other, &job->paths)
		if (strcmp(other->key, path) && path_is_within(path, other->key))
			return true;
	return false;
}

static int remove_path(struct job *job, const char *path)
{
	const struct pin *above;
	size_t removed;

	if (is_within_another(job, path))
		return 0;
	name_pin(job, path);
	removed = remove_pins(&job->pins, path);
	above = pins_covering(&job->pins, path);
	if (above)
		return fail("%s is pinned as part of %s, which can only be unpinned whole", path,
			    above->path);
	if (removed || !strcmp(path, job->volume.mount_point))
		return 0;
	return fail("%s is not pinned, and holds nothing that is; 'hybridctl files' lists the pins",
		    path);
}

/* The record still has the pins that are being removed. */
static int release_slots(struct job *job)
{
	struct pins earlier = {};
	int result = pins_load(&earlier, &job->volume) ?:
		     pins_sweep(&job->pins, &earlier, &job->volume);

	pins_clear(&earlier);
	return result;
}

static int unpin_paths(struct job *job)
{
	struct hybrid *hybrid = &job->volume.hybrid;
	u64 before_kib = status_kib(job, "pinned"), after_kib;
	const struct field *path;

	for_each_field(path, &job->paths)
		if (remove_path(job, path->key))
			return FAILED;
	remove_pins(&job->pins, NULL);
	/* In this order, a failure leaves the record as it was, so unpin can be run again. */
	if (release_slots(job) || pins_save(&job->pins, &job->volume) || hybrid_refresh(hybrid))
		return FAILED;
	after_kib = status_kib(job, "pinned");
	say("Unpinned %s. Pins on %s now take %s of the %s allowed.",
	    size_phrase(max(before_kib, after_kib) - after_kib).text, hybrid->name.text,
	    size_phrase(after_kib).text, size_phrase(status_kib(job, "pin_room")).text);
	return 0;
}

static int pin(const struct arguments *arguments)
{
	return with_paths(arguments, pin_paths);
}

static int unpin(const struct arguments *arguments)
{
	return with_paths(arguments, unpin_paths);
}

const struct command pin_command = {
	.name = "pin",
	.synopsis = "PATH...",
	.help = "Copies files, and folders with all that they hold, to flash and keeps them\n"
		"there, so that reading them never wakes the disk. It stays within one mount\n"
		"and follows no symlink in a folder. If they do not fit within pin_limit, it\n"
		"pins nothing. It empties the page cache, to have their metadata read again.\n"
		"\n"
		"Pins last across restarts. While watch runs, they follow files that are\n"
		"rewritten, and take in new files; otherwise run pin again after a change.\n",
	.min_words = 1,
	.max_words = ANY_NUMBER,
	.for_users = true,
	.run = pin,
};

const struct command unpin_command = {
	.name = "unpin",
	.synopsis = "PATH...",
	.help = "Removes the pins at and beneath each PATH. The data stays cached until its\n"
		"room is needed. It also frees what deleted files have left pinned.\n",
	.min_words = 1,
	.max_words = ANY_NUMBER,
	.for_users = true,
	.run = unpin,
};
