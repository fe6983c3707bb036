// SPDX-License-Identifier: GPL-2.0
/* Follows a block device down through linear and crypt tables to a hybrid device. */
#include <linux/string.h>
#include <sys/sysmacros.h>

#include "device/hybrid.h"
#include "device/sysfs.h"
#include "layout/stack.h"
#include "output/report.h"

/* A range of one device, to be found on the hybrid device. */
struct descent {
	struct stack *stack;
	const char *subject;
	char name[SYSFS_TEXT_BYTES];
	char node[PATH_MAX];
	u64 from, to;
};

static int descend(struct stack *stack, const char *subject, dev_t device, u64 from, u64 to);

int caching_carries_on(void)
{
	advise("Block caching carries on; only what deals in files needs another layout.");
	return FAILED;
}

static int arrive(const struct descent *descent, u64 sector, u64 count)
{
	struct stack *stack = descent->stack;

	if (stack->hybrid[0] && strcmp(stack->hybrid, descent->name)) {
		complain("%s spans two hybrid devices, %s and %s, which is not supported",
			 descent->subject, stack->hybrid, descent->name);
		return caching_carries_on();
	}
	strscpy(stack->hybrid, descent->name, sizeof(stack->hybrid));
	extents_add(&stack->segments, sector, count);
	return 0;
}

static int follow_target(const struct mapper_target *target, void *context)
{
	const struct descent *descent = context;
	u64 from = max(descent->from, target->start);
	u64 to = min(descent->to, target->start + target->sectors);
	unsigned int major_number, minor_number;
	u64 offset;
	int words;

	if (from >= to)
		return 0;
	from -= target->start;
	to -= target->start;
	if (!strcmp(target->type, HYBRID_TARGET) && !descent->stack->base)
		return arrive(descent, from, to - from);

	if (!strcmp(target->type, HYBRID_TARGET)) {
		offset = 0;
		words = sscanf(target->line, "%u:%u", &major_number, &minor_number) == 2 ? 3 : 0;
	} else if (!strcmp(target->type, "linear")) {
		words = sscanf(target->line, "%u:%u %llu", &major_number, &minor_number, &offset);
	} else if (!strcmp(target->type, "crypt")) {
		/* Passes over the cipher, the key and the IV offset without a copy. */
		words = sscanf(target->line, "%*s %*s %*s %u:%u %llu", &major_number,
			       &minor_number, &offset);
		descent->stack->encrypted = true;
	} else {
		complain("%s is on %s, whose \"%s\" target is not supported; linear and crypt are",
			 descent->subject, descent->node, target->type);
		return caching_carries_on();
	}
	if (words != 3)
		return fail("cannot understand the table of %s", descent->node);
	return descend(descent->stack, descent->subject, makedev(major_number, minor_number),
		       offset + from, offset + to);
}

static int refuse_device(const struct descent *descent, dev_t device)
{
	char level[SYSFS_TEXT_BYTES];

	if (descent->stack->base)
		return fail("%s is on %s, which is not that disk; mount the file system that is",
			    descent->subject, descent->node);
	if (sysfs_text(sysfs_drive(device), "md/level", level)) {
		complain("%s is on %s, an md array (%s), which is not supported", descent->subject,
			 descent->node, level);
		return caching_carries_on();
	}
	if (!descent->stack->hybrid[0]) {
		complain("%s is on %s, which is not a hybrid device", descent->subject,
			 descent->node);
		advise("Give a path on one; 'hybridctl status' lists them, and 'create' makes one.");
		return FAILED;
	}
	complain("part of %s is on %s, which is not a hybrid device", descent->subject,
		 descent->node);
	return caching_carries_on();
}

static int descend(struct stack *stack, const char *subject, dev_t device, u64 from, u64 to)
{
	struct descent descent = { .stack = stack, .subject = subject, .from = from, .to = to };
	int result = 0;

	if (device == stack->base) {
		extents_add(&stack->segments, from, to - from);
		return 0;
	}
	sysfs_node(device, descent.node);
	if (!sysfs_text(device, "dm/name", descent.name))
		return refuse_device(&descent, device);
	if (mapper_each_target(descent.name, follow_target, &descent, &result))
		return mapper_fail("cannot read the table of %s", descent.node);
	return result;
}

int stack_read(dev_t top, dev_t base, const char *subject, struct stack **stack)
{
	struct stack *found = need(calloc(1, sizeof(*found)));
	int result;

	found->base = base;
	result = descend(found, subject, top, 0, sysfs_number(top, "size"));
	if (!result && !found->segments.count)
		result = fail("%s is on a device that has no table", subject);
	if (result)
		stack_free(found);
	else
		*stack = found;
	return result;
}

void stack_free(struct stack *stack)
{
	if (stack)
		extents_clear(&stack->segments);
	free(stack);
}

bool stack_map(const struct stack *stack, u64 sector, u64 count, struct extents *extents)
{
	const struct extent *segment;

	for_each_extent(segment, &stack->segments) {
		u64 skipped = min(sector, segment->count);
		u64 taken = min(count, segment->count - skipped);

		extents_add(extents, segment->sector + skipped, taken);
		sector -= skipped;
		count -= taken;
		if (!count)
			break;
	}
	return !count;
}
