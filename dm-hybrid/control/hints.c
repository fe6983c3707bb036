// SPDX-License-Identifier: GPL-2.0
/* Parses the messages about files and pins. Documentation/file-messages.md is their reference. */
#include <linux/sched/mm.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "hints.h"

static int attach_table(struct hybrid *h)
{
	unsigned int noio;
	void *memory;

	if (h->cache.files)
		return 0;
	/* A suspend may be holding back writes while it waits for this message. */
	noio = memalloc_noio_save();
	memory = vzalloc(hy_files_bytes(&h->cache));
	memalloc_noio_restore(noio);
	if (!memory)
		return -ENOMEM;
	spin_lock_irq(&h->lock);
	hy_files_attach(&h->cache, memory);
	spin_unlock_irq(&h->lock);
	return 0;
}

/* There may be something to fetch, or to record. */
void hy_hints_changed(struct hybrid *h)
{
	hy_commit_when_due(h);
	if (h->cache.prefetch.files.budget || h->cache.files->pins.count)
		hy_disk_kick(h);
}

static const struct kind {
	const char *name, *word;	/* the second word, if it is fixed */
	int (*handle)(struct hybrid *h, struct hy_hint *hint);
	u8 numbers;
	u16 min_extents, max_extents;
	bool passive;			/* it needs no file table, and starts no work */
} kinds[] = {
	{ "file", NULL, hy_on_file, 4, 0, HY_HINT_EXTENTS },
	{ "file_more", NULL, hy_on_file_more, 1, 1, HY_HINT_EXTENTS },
	{ "file_open", NULL, hy_on_file_open, 1 },
	{ "file_forget", NULL, hy_on_file_forget, 1 },
	{ "file_at", NULL, hy_on_file_at, 1, .passive = true },
	{ "file_list", NULL, hy_on_file_list, 1, .passive = true },
	{ "cached", NULL, hy_on_cached, 0, 1, HY_HINT_EXTENTS, .passive = true },
	{ "dirty_list", NULL, hy_on_dirty_list, 1, .passive = true },
	{ "pin", NULL, hy_on_pin, 0, 1, HY_HINT_EXTENTS },
	{ "pin_later", NULL, hy_on_pin_later, 0, 1, HY_HINT_EXTENTS },
	{ "unpin", "all", hy_on_unpin_all },
	{ "unpin", NULL, hy_on_unpin, 0, 1, HY_HINT_EXTENTS },
	{ "vouch", NULL, hy_on_vouch, 1, 1, HY_HINT_EXTENTS, .passive = true },
	{ "vouch_log", NULL, hy_on_vouch_log, 1, 1, HY_HINT_EXTENTS, .passive = true },
	{ "doubt", NULL, hy_on_doubt, 0, 1, HY_HINT_EXTENTS, .passive = true },
};

static bool parse_extent(struct hybrid *h, char *word, struct hy_extent *extent)
{
	char *plus = strchr(word, '+');
	bool good;

	if (!plus)
		return false;
	*plus = '\0';
	good = !kstrtou64(word, 10, &extent->start) && !kstrtou32(plus + 1, 10, &extent->count);
	*plus = '+';
	return good && extent->count && extent->start < h->ti->len &&
	       extent->count <= h->ti->len - extent->start;
}

static int parse(struct hybrid *h, const struct kind *kind, unsigned int argc, char **argv,
		 struct hy_hint *hint)
{
	unsigned int i;

	if (argc < kind->numbers + kind->min_extents || argc > kind->numbers + kind->max_extents) {
		DMERR_LIMIT("%s: wrong number of arguments for %s", hy_name(h), kind->name);
		return -EINVAL;
	}
	for (i = 0; i < argc; i++) {
		bool number = i < kind->numbers;

		if (number ? !kstrtou64(argv[i], 10, &hint->numbers[i]) :
			     parse_extent(h, argv[i], &hint->extents[hint->nr_extents++]))
			continue;
		DMERR_LIMIT("%s: %s: \"%.48s\" must be %s", hy_name(h), kind->name, argv[i],
			    number ? "a number" : "SECTOR+COUNT, within the device");
		return -EINVAL;
	}
	return 0;
}

static int run(struct hybrid *h, const struct kind *kind, struct hy_hint *hint)
{
	int outcome = -EBUSY;

	mutex_lock(&h->control);
	if (h->running && !kind->passive)
		hy_sleep_rouse(h);
	if (h->running)
		outcome = (kind->passive ? 0 : attach_table(h)) ?: kind->handle(h, hint);
	mutex_unlock(&h->control);
	return outcome;
}

int hy_hint_message(struct hybrid *h, unsigned int argc, char **argv, char *result,
		    unsigned int maxlen)
{
	struct hy_hint *hint;
	const struct kind *kind;
	unsigned int fixed;
	int outcome;

	for (kind = kinds; kind < kinds + ARRAY_SIZE(kinds); kind++)
		if (!strcmp(argv[0], kind->name) &&
		    (!kind->word || (argc > 1 && !strcmp(argv[1], kind->word))))
			break;
	if (kind == kinds + ARRAY_SIZE(kinds)) {
		DMERR("%s: unknown message \"%.40s\"", hy_name(h), argv[0]);
		return -EINVAL;
	}

	hint = kzalloc(sizeof(*hint), GFP_NOIO);
	if (!hint)
		return -ENOMEM;
	hint->result = result;
	hint->maxlen = maxlen;
	fixed = kind->word ? 2 : 1;
	outcome = parse(h, kind, argc - fixed, argv + fixed, hint) ?: run(h, kind, hint);
	kfree(hint);
	return outcome;
}
