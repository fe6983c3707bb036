/* SPDX-License-Identifier: GPL-2.0 */
/* The layers of device-mapper between a file system and the hybrid device, flattened. */
#ifndef HYBRIDCTL_STACK_H
#define HYBRIDCTL_STACK_H

#include "device/mapper.h"
#include "layout/extents.h"

struct stack {
	char hybrid[MAPPER_NAME_BYTES];	/* the kernel's name for it */
	dev_t base;			/* if not 0, it stands in for a hybrid device */
	bool encrypted;
	/* Laid end to end, these sectors of the hybrid device are the top device. */
	struct extents segments;
};

/* @subject is what a refusal calls the device's user. Needs no stack_free() if it fails. */
int stack_read(dev_t top, dev_t base, const char *subject, struct stack **stack);
void stack_free(struct stack *stack);

/* Appends where some sectors of the top device lie. False if they reach past its end. */
bool stack_map(const struct stack *stack, u64 sector, u64 count, struct extents *extents);

/* Follows the refusal of a layout, and returns FAILED. */
int caching_carries_on(void);

#endif
