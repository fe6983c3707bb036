// SPDX-License-Identifier: GPL-2.0
/* What the target is not told of, it compares with the disk at each start. */
#include <linux/string.h>
#include <unistd.h>

#include "boot/vouch.h"
#include "device/lineage.h"
#include "device/sysfs.h"
#include "dm-hybrid/store/witness.h"
#include "layout/layout.h"
#include "layout/stack.h"
#include "output/report.h"

#define ENDS_FIRST_PAGE	(~0U)

static const struct contents {
	const char *type, *message;
	u32 witness;
} witnessed[] = {
	/* Each writable mount counts itself in the superblock. */
	{ "ext2", "vouch", 2 },
	{ "ext3", "vouch", 2 },
	{ "ext4", "vouch", 2 },
	/* Nothing counts until a superblock points to it. */
	{ "btrfs", "vouch", HY_BTRFS_SUPER_SECTOR },
	/* Its superblock is written late, so after a crash only the log tells. */
	{ "xfs", "vouch_log", 0 },
	/* Nothing outlasts a boot but a hibernation image, which changes the signature. */
	{ "swap", "vouch", ENDS_FIRST_PAGE },
	{ "swsuspend", "vouch", ENDS_FIRST_PAGE },
};

static bool udev_says(const char *key, const char *value)
{
	return !strcmp(getenv(key) ?: "", value);
}

static int tell(const struct stack *stack, const char *verb, const struct extents *extents)
{
	struct volume volume = {};

	strscpy(volume.hybrid.name.kernel, stack->hybrid, sizeof(volume.hybrid.name.kernel));
	if (extents_send(&volume, verb, verb, extents))
		return mapper_fail("cannot tell %s what it holds", stack->hybrid);
	return 0;
}

static int tell_contents(const struct stack *stack)
{
	const struct contents *contents;
	struct extents place = {};
	char verb[64] = "doubt";
	int result;

	for (contents = witnessed; contents < witnessed + ARRAY_SIZE(witnessed); contents++) {
		u32 sector = contents->witness == ENDS_FIRST_PAGE ?
			     getpagesize() / HY_SECTOR_BYTES - 1 : contents->witness;

		if (udev_says("ID_FS_TYPE", contents->type) && stack_map(stack, sector, 1, &place))
			scnprintf(verb, sizeof(verb), "%s %llu", contents->message, place.items->sector);
	}
	/* It may stay locked in this boot. What it holds speaks for itself; what it replaced is gone. */
	if (udev_says("ID_FS_TYPE", "crypto_LUKS")) {
		stack_map(stack, 0, 1, &place);
		result = tell(stack, verb, &place);
	} else {
		result = tell(stack, verb, &stack->segments);
	}
	extents_clear(&place);
	return result;
}

static bool has_holders(dev_t device)
{
	struct fields holders = {};
	bool any;

	sysfs_folder(device, "holders", &holders);
	any = holders.count;
	fields_clear(&holders);
	return any;
}

/* Under a layer that cannot be seen through, such as a thin pool, all is @opaque. */
static int describe(dev_t device, bool opaque)
{
	struct stack *stack;
	dev_t *beneath, *each;
	int result = 0;

	if (!lineage_find(device, sysfs_is_hybrid))
		return 0;
	if (!stack_read(device, 0, "a volume", &stack)) {
		if (opaque)
			result = tell(stack, "doubt", &stack->segments);
		else if (!has_holders(device))
			result = tell_contents(stack);
		stack_free(stack);
		return result;
	}
	/* A loop device is part of its file system. */
	if (sysfs_is_loop(device))
		return 0;
	beneath = lineage_beneath(device);
	for (each = beneath; *each; each++)
		result = describe(*each, true) ?: result;
	free(beneath);
	return result;
}

int vouch_for(dev_t device)
{
	return describe(device, false);
}
